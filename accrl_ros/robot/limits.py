"""How fast the robot may move, where Nav2 has limits of its own."""

import math
from typing import Any, NamedTuple

from accrl_ros.robot.settings import RobotSettings


class Limits(NamedTuple):
    """They are in metres, radians and seconds."""

    speed: float = math.inf
    turn: float = math.inf
    acceleration: float = math.inf
    turn_acceleration: float = math.inf
    allows_sideways: bool = True


def within(asked: RobotSettings, limits: Limits) -> RobotSettings:
    """A limit takes the place of a speed that was not given, and lowers one that was."""
    values: dict[str, Any] = asked.given()
    for name, limit in (("max_speed", limits.speed), ("max_turn", limits.turn)):
        if math.isfinite(limit):
            values[name] = min(limit, values.get(name, math.inf))
    settings = RobotSettings(**values)
    if limits.acceleration < settings.acceleration:
        values["max_accel"] = limits.acceleration
    if limits.turn_acceleration < settings.turn_acceleration:
        values["max_turn_accel"] = limits.turn_acceleration
    if not limits.allows_sideways:
        values["holonomic"] = False
    return RobotSettings(**values)
