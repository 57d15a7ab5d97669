"""The `one_way` and the `pose` of a scenario's regions."""

import math

from accrl_ros.scenario.keyed_errors import at_key
from accrl_ros.scenario.schema import ScenarioFile
from accrl_ros.util.errors import InputError
from accrl_ros.util.validation import from_text
from accrl_ros.world.pose import Pose
from accrl_ros.world.world import World

_COMPASS = ("east", "northeast", "north", "northwest", "west", "southwest", "south", "southeast")
_FULL_TURN = 6.3  # radians, rounded up


def headings_of(content: ScenarioFile) -> dict[str, float]:
    headings = {}
    for name, region in content.regions.items():
        if region.one_way is not None:
            with at_key("regions", name, "one_way"):
                headings[name] = _heading(region.one_way, f"regions.{name}.one_way")
    return headings


def poses_of(content: ScenarioFile, world: World) -> dict[str, Pose]:
    poses = {name: Pose(*one.pose) for name, one in content.regions.items() if one.pose}
    for name, pose in poses.items():
        key = f"regions.{name}.pose"
        with at_key("regions", name, "pose"):
            _require_radians(pose.yaw, key)
            if name not in world.shapes.at((pose.x, pose.y)):
                raise InputError(f"{key} lies outside its region")
            centres = world.grid.centres[world.regions[name] & world.grid.free]
            if min(map(pose.distance, centres.tolist()), default=math.inf) > world.grid.cell_size:
                raise InputError(f"{key} lies in a wall, or too near one for the robot")
    return poses


def _heading(text: str, key: str) -> float:
    word = "".join(filter(str.isalpha, text.lower()))
    if word in _COMPASS:
        return _COMPASS.index(word) * math.pi / 4
    try:
        heading = float(from_text(text, float, key))
    except InputError:
        raise InputError(f"{key} should be an angle, or one of {', '.join(_COMPASS)}") from None
    _require_radians(heading, key)
    return heading


def _require_radians(angle: float, key: str) -> None:
    if not abs(angle) <= _FULL_TURN:
        raise InputError(f"{key} has the angle {angle:g}; give it in radians, where north is 1.57")
