"""Poses as their messages give them, whether rclpy or a bag has decoded those."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from accrl_ros.localization.frames import seconds_of
from accrl_ros.localization.transform import Transform
from accrl_ros.world.barrier import PoseError

_FURTHEST = 1e9  # metres

# Indices in a covariance.
_XX = 0
_XY = 1
_YY = 7
_YAW = 35


class Reading(NamedTuple):
    """Where the frame `child` lay in `frame`. Not every type names its child.

    Attributes:
        spread: the standard deviations of the position and of the heading; 0 if not given.
        error: that of the position, in each direction.
    """

    stamp: float
    frame: str
    child: str
    pose: Transform
    spread: tuple[float, float] = (0.0, 0.0)
    error: PoseError = PoseError()


class PoseReader:
    """Reads one topic's poses, in any of their usual types, and drops bad ones.

    A quaternion of zeros is how a tracker says that it lost sight of the robot. But a source that
    only ever gives positions leaves it so too.
    """

    def __init__(self, topic: str, warn: Callable[[str], None]) -> None:
        self._topic = topic
        self._warn = warn
        self._gives_headings = False

    def read(self, message: Any) -> Reading | None:
        (x, y, z), turn = _given_by(message)
        if not math.hypot(x, y, *turn) < _FURTHEST:
            self._warn(f"dropping poses on {self._topic} that are not finite")
            return None
        has_heading = any(turn)
        self._gives_headings |= has_heading
        if not has_heading and (self._gives_headings or x == y == 0):
            self._warn(f"dropping poses on {self._topic} whose quaternion is all zeros")
            return None
        pose = Transform((x, y, z if math.isfinite(z) else 0.0))
        frame = message.header.frame_id.lstrip("/")
        child = getattr(message, "child_frame_id", None)
        reading = Reading(
            seconds_of(message.header.stamp),
            frame,
            (child or "").lstrip("/"),
            pose._replace(turn=turn) if has_heading else pose,
        )
        # The covariance of dead reckoning grows without bound, and says nothing of a localizer.
        has_covariance = hasattr(getattr(message, "pose", None), "covariance")
        if has_covariance and (child is None or frame == "map"):
            covariance = message.pose.covariance
            return reading._replace(spread=_spread(covariance), error=_error(covariance))
        return reading


def _given_by(message: Any) -> Transform:
    if hasattr(message, "transform"):
        return Transform.of(message.transform.translation, message.transform.rotation)
    given = getattr(message.pose, "pose", message.pose)
    return Transform.of(given.position, given.orientation)


def _spread(covariance: Any) -> tuple[float, float]:
    xx, yy, yaw = (float(covariance[at]) for at in (_XX, _YY, _YAW))
    if not math.isfinite(xx + yy) or math.isnan(yaw):
        return math.inf, math.inf
    return math.sqrt(max(xx, yy, 0.0)), math.sqrt(max(yaw, 0.0))


def _error(covariance: Any) -> PoseError:
    """One that is not finite shows in the spread alone."""
    xx, xy, yy = (float(covariance[at]) for at in (_XX, _XY, _YY))
    return PoseError.of(xx, xy, yy) if math.isfinite(xx + xy + yy) else PoseError()
