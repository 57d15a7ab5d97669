"""Worlds drawn in characters."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from accrl_ros.util.errors import InputError
from accrl_ros.world.grid import check_size

WALL = "#"
FLOOR = "."


def read_layout(text: str, symbols: Collection[str] = ()) -> NDArray[np.str_]:
    """The character of each cell, as [row, column]. Spaces only set cells apart.

    Besides wall and floor, a layout may use letters, digits and the given `symbols`.
    """
    rows = ["".join(line.split()) for line in text.splitlines() if line.strip()]
    if not rows:
        raise InputError("the layout is empty")
    check_size(len(rows), len(rows[0]))
    for number, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise InputError(
                f"row {number} of the layout has {len(row)} cells, but row 0 has {len(rows[0])}; "
                f"draw floor as '{FLOOR}', since a space is not a cell"
            )
        for character in row:
            if not character.isalnum() and character not in (WALL, FLOOR, *symbols):
                raise InputError(
                    f"row {number} of the layout has '{character}', which is not a wall "
                    f"('{WALL}'), floor ('{FLOOR}'), or the char of a region"
                )
    if len(rows) == 1 and any(len(word) > 1 for word in text.split()) and len(text.split()) > 1:
        raise InputError("the layout's rows have run together; begin it with 'layout: |'")
    return np.array([list(row) for row in rows])
