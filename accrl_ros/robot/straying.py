"""Watching a controller that is not ours, so that it never takes the robot where it must not go.

Such a controller may leave its path, as MPPI does to keep away from a table. So the robot goes only
as fast as it can stop before what is forbidden, in the direction in which it is really going.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely

from accrl_ros.robot.keep_out import KeepOut
from accrl_ros.robot.pursuit import stopping_speed
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.util.arrays import Floats
from accrl_ros.world.barrier import Barrier
from accrl_ros.world.pose import Pose

# Seconds.
_REACTION = 0.35  # from a pose to the brakes
_RESPONSE = 0.6  # in which the controller takes up a lower speed limit

# Metres a second.
_STANDING = 0.02
_SLOWEST_LIMIT = 0.1

# Metres.
_SAMPLE = 0.02
_OFF_THE_PATH = 0.3  # beyond a cell's side

TOO_NEAR = "Nav2 steers too near to what the mission forbids"
_OFF = "Nav2 has left the path"


class Verdict(NamedTuple):
    """The speed that is safe here, the `room` to spare, and why the robot must stop, if it must."""

    speed: float
    room: float
    reason: str | None


def judge(
    line: Floats, pose: Pose, velocity: Floats, keep_out: KeepOut, settings: RobotSettings
) -> Verdict:
    """The controller was told to follow the `line`. The `velocity` is in the grid's frame."""
    speed = math.hypot(*velocity)
    top = max(speed, settings.max_speed)
    horizon = top * _RESPONSE + top**2 / settings.braking
    barrier = keep_out.barrier_around(pose, horizon)
    place = np.array(pose[:2])
    room = float(barrier.room(place))
    heading = np.array([math.cos(pose.yaw), math.sin(pose.yaw)])
    ahead = _free_metres(barrier, place, heading, horizon)
    onward = math.inf
    if speed > _STANDING:
        onward = _free_metres(barrier, place, velocity / speed, horizon)

    reason = None
    if speed > stopping_speed(onward, settings.braking, _REACTION):
        reason = TOO_NEAR
    elif shapely.LineString(line).distance(shapely.Point(place)) > _OFF_THE_PATH + keep_out.side:
        reason = _OFF
    safe_speed = stopping_speed(min(ahead, onward), settings.braking / 2, _RESPONSE)
    return Verdict(max(safe_speed, _SLOWEST_LIMIT), room, reason)


def _free_metres(barrier: Barrier, place: Floats, direction: Floats, horizon: float) -> float:
    """Return how far the robot can go straight on. If it is too near, it may come no nearer."""
    along = np.arange(0, horizon, _SAMPLE)
    rooms = barrier.room(place + along[:, None] * direction)
    is_too_near = rooms < min(rooms[0], 0.0) - 1e-9
    return float(along[is_too_near.argmax() - 1]) if is_too_near.any() else math.inf
