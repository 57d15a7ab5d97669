"""The `.map` files of the MovingAI benchmarks."""

import re
from pathlib import Path

import numpy as np

from accrl_ros.util.errors import InputError
from accrl_ros.util.files import read_text
from accrl_ros.world.grid import Grid, check_size

_FLOOR = ".GS"  # ground and swamp
_BLOCKED = "@OTW"  # out of bounds, trees and water


def read_movingai(path: Path, cell_size: float) -> Grid:
    """Each character is a cell."""
    lines = read_text(path, "map").splitlines()
    first = next((n + 1 for n, line in enumerate(lines) if line.strip().lower() == "map"), 0)
    sizes = dict(re.findall(r"(height|width)\s+(\d{1,12})\b", "\n".join(lines[:first]).lower()))
    if len(sizes) < 2 or min(map(int, sizes.values())) == 0:
        raise InputError(f"{path} should begin with the lines 'height N', 'width N' and 'map'")
    height = int(sizes["height"])
    width = int(sizes["width"])
    check_size(height, width)
    rows = {
        number: line.strip() for number, line in enumerate(lines[first:], first + 1) if line.strip()
    }
    if len(rows) != height:
        raise InputError(f"{path} has {len(rows)} rows, and says that its height is {height}")
    for number, row in rows.items():
        if len(row) != width:
            raise InputError(f"{path}, line {number}: {len(row)} cells, and the width is {width}")
        if strange := set(row).difference(_FLOOR, _BLOCKED):
            raise InputError(f"{path}, line {number}: '{min(strange)}' is no terrain of MovingAI")
    return Grid(np.isin([list(row) for row in rows.values()], list(_BLOCKED)), cell_size)
