"""Full-size maps, as the keys of a scenario file."""

import math
from pathlib import Path
from typing import Any

import numpy as np

DEPOT = Path(__file__).resolve().parents[2] / "shared/data/maps/nav2_depot/depot.yaml"

_RACK_DEPTH = 2  # cells
_RACK_LENGTH = 20  # cells


def depot(cell_size: float = 0.25) -> dict[str, Any]:
    """Nav2's example map: three stops, and a lane that is out of bounds."""
    return {
        "mission": "F(aisle & F(bay & F far)) & G !lane",
        "world": {"map": str(DEPOT), "robot_radius": 0.2, "cell_size": cell_size},
        "regions": {
            "aisle": {"rect": [11, 7, 12, 8.5]},
            "bay": {"rect": [27, 12, 28.5, 13.5]},
            "far": {"rect": [2, 2, 4, 4]},
            "lane": {"rect": [6, 0, 7, 10]},
        },
    }


def warehouse(cells: int, seed: int, aisle: int = 4, hazards: float = 0.01) -> dict[str, Any]:
    """About so many free `cells` among rows of racks, with a share of them `hazards`.

    The three stops lie in three corners, so a run crosses the floor more than twice.
    """
    random = np.random.default_rng(seed)
    down = _RACK_DEPTH + aisle
    across = _RACK_LENGTH + aisle
    area = cells / (1 - _RACK_DEPTH * _RACK_LENGTH / (down * across))
    columns = round(math.sqrt(1.5 * area) / across) * across + aisle
    rows = round((area / columns - aisle) / down) * down + aisle
    row, column = np.indices((rows, columns))
    drawing = np.where((row % down >= aisle) & (column % across >= aisle), "#", ".")
    drawing[(drawing == ".") & (random.random(drawing.shape) < hazards)] = "x"
    drawing[:aisle, :aisle] = "a"
    drawing[-aisle:, -aisle:] = "b"
    drawing[-aisle:, :aisle] = "c"
    return {
        "mission": "F(a & F(b & F c)) & G !x",
        "world": {"layout": "\n".join(map("".join, drawing)), "cell_size": 0.5, "seed": seed},
    }
