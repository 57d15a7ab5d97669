"""A ring of corridors. From a to b it is 6 m by a door round a corner, and 10 m the other way."""

from pathlib import Path
from typing import Any

import numpy as np
import yaml
from PIL import Image

from testbed.commands import scenario_file

DOOR = [0.4, 2.55, 1.6, 2.95]
NIGHT = "20:00-06:00"


def ring(folder: Path, door: dict[str, Any] | None = None, **more: Any) -> Path:
    """Return its scenario's file. The `door` has these keys, and the world any `more`."""
    pixels = np.zeros((110, 130), np.uint8)  # They are 5 cm wide.
    pixels[8:102, 8:122] = 254
    pixels[32:78, 32:98] = 0
    Image.fromarray(pixels).save(folder / "ring.pgm")
    keys = {"image": "ring.pgm", "resolution": 0.05, "origin": [0, 0, 0], "negate": 0}
    keys |= {"occupied_thresh": 0.65, "free_thresh": 0.196}
    (folder / "ring.yaml").write_text(yaml.safe_dump(keys))
    world = {"map": "ring.yaml", "robot_radius": 0.2, "slip": "none", **more}
    if door is not None:
        world["doors"] = {"door": {"rect": DOOR, **door}}
    regions = {"a": {"rect": [2.0, 0.75, 2.5, 1.25]}, "b": {"rect": [2.0, 4.25, 2.5, 4.75]}}
    start = {"rect": regions["a"]["rect"]}
    keys = {"mission": "F b", "world": world, "regions": regions, "start": start}
    return scenario_file(folder, keys, "building")


def went_the_short_way(points: np.ndarray) -> bool:
    return bool(points[:, 0].max() < 4)
