"""Watching a controller that is not ours, so that it never takes the robot where it must not go.

Such a controller may leave its path, as MPPI does to keep away from a table. So the robot goes only
as fast as it can stop before what is forbidden, in the direction in which it is really going.
"""

import math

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
_CREEPING = 0.06  # A controller may drift so fast while it turns on the spot.
SLOWEST_LIMIT = 0.1

# Metres.
_SAMPLE = 0.02
_OFF_THE_PATH = 0.3  # beyond a cell's side
_SLIGHT_TRESPASS = 0.02
_MOST_TRESPASS = 0.08  # This is about half of the least room for the pose's error.

TOO_NEAR = "Nav2 would take the robot too near to what is forbidden"
_OFF = "Nav2 has left the path"


class StrayWatch:
    """Call `see` at each step, also while the robot is told to stand.

    Attributes:
        safe_speed: the limit that lets the controller slow down in time.
    """

    def __init__(self, settings: RobotSettings) -> None:
        self._settings = settings
        self.safe_speed = math.inf
        self._is_too_fast = False
        self._place = shapely.Point()
        self._side = 0.0
        # The metres that the robot has driven into the room for its pose's error. What a correction
        # of the pose or a larger covariance takes of that room is not the controller's doing.
        self._trespass = 0.0
        self._trespass_at_the_stop = 0.0

    def see(self, pose: Pose, velocity: Floats, seconds: float, keep_out: KeepOut) -> None:
        """The robot has had this `velocity`, in the grid's frame, for so many `seconds`."""
        settings = self._settings
        speed = math.hypot(*velocity)
        top = max(speed, settings.max_speed)
        horizon = top * _RESPONSE + top**2 / settings.braking
        barrier = keep_out.barrier_around(pose, horizon)
        place = np.array(pose[:2])
        self._place = shapely.Point(place)
        self._side = keep_out.side

        before, now = barrier.room(np.array([place - seconds * velocity, place])).clip(max=0.0)
        self._trespass = max(self._trespass + before - now, 0.0) if now < 0 else 0.0
        self._trespass_at_the_stop = min(self._trespass_at_the_stop, self._trespass)

        heading = np.array([math.cos(pose.yaw), math.sin(pose.yaw)])
        ahead = _free_metres(barrier, place, heading, horizon)
        onward = math.inf
        if speed > _CREEPING:
            onward = _free_metres(barrier, place, velocity / speed, horizon)
        self._is_too_fast = speed > stopping_speed(onward, settings.braking, _REACTION)
        gently = stopping_speed(min(ahead, onward), settings.braking / 2, _RESPONSE)
        self.safe_speed = max(gently, SLOWEST_LIMIT)

    def reason_to_stop(self, line: Floats) -> str | None:
        """The controller was told to follow the `line`. If there is a reason, stop the robot."""
        if self._is_too_fast or self._trespass > self._trespass_at_the_stop + _SLIGHT_TRESPASS:
            self._trespass_at_the_stop = self._trespass
            return TOO_NEAR
        is_off = shapely.LineString(line).distance(self._place) > _OFF_THE_PATH + self._side
        return _OFF if is_off else None

    def reason_to_pause(self) -> str | None:
        """Each new try may bring the robot a little nearer. The count begins anew with a reason."""
        if self._trespass <= _MOST_TRESPASS:
            return None
        self._trespass = 0.0
        return f"{TOO_NEAR}; move the robot away, or use the driver cmd_vel here"


def _free_metres(barrier: Barrier, place: Floats, direction: Floats, horizon: float) -> float:
    """Return how far the robot can go straight on. If it is too near, it may come no nearer."""
    along = np.arange(0, horizon, _SAMPLE)
    rooms = barrier.room(place + along[:, None] * direction)
    is_too_near = rooms < min(rooms[0], 0.0) - 1e-9
    return float(along[is_too_near.argmax() - 1]) if is_too_near.any() else math.inf
