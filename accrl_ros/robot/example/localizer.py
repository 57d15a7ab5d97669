"""A localizer that speaks when AMCL does, and errs about as much. It knows the true pose."""

import numpy as np

from accrl_ros.world.pose import Pose, wrapped

ERROR = (0.025, 0.025, 0.02)  # standard deviations, in metres and radians
AHEAD = 1.0  # seconds by which its transform is dated ahead

_MOVED = 0.25  # metres along either axis, from one fix to the next
_TURNED = 0.2  # radians
_KEPT = 0.7  # of an error, from one fix to the next


class Localizer:
    """`correction` is where the odometry's frame lies in the map."""

    def __init__(self, random: np.random.Generator) -> None:
        self._random = random
        self._error = random.normal(0.0, ERROR)
        self._fixed_at: Pose | None = None
        self.correction = Pose(0.0, 0.0, 0.0)

    def request_update(self) -> None:
        self._fixed_at = None

    def on_scan(self, true_pose: Pose, odometry: Pose) -> Pose | None:
        """Returns a fix, if one is due."""
        if then := self._fixed_at:
            moved = max(abs(odometry.x - then.x), abs(odometry.y - then.y))
            if moved <= _MOVED and abs(wrapped(odometry.yaw - then.yaw)) <= _TURNED:
                return None
        self._error = _KEPT * self._error + (1 - _KEPT**2) ** 0.5 * self._random.normal(0.0, ERROR)
        fix = Pose(*(self._error + true_pose).tolist())
        self._fixed_at = odometry
        self.correction = fix.then(odometry.inverse)
        return fix
