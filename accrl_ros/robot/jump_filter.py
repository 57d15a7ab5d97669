"""Holding back a pose that the robot could not have driven to."""

from accrl_ros.gridworld.pose import Pose
from accrl_ros.localization.jumps import is_within_reach
from accrl_ros.robot.settings import RobotSettings

# Seconds.
HOLD = 5.0  # for which such a pose must stay, before it counts
_BRAKING = 0.5  # for which the robot goes on once it is told to stop


class JumpFilter:
    """After a jump the robot stands. The pose then comes back, or it proves to be a correction.

    Attributes:
        doubted: the latest pose, if it is held back.
        is_by_odometry: it was the odometry that jumped, so that time alone proves nothing.
    """

    def __init__(self, settings: RobotSettings) -> None:
        self._speed = 2 * settings.max_speed
        self._turn = 2 * settings.max_turn
        self._trusted: Pose | None = None
        self.doubted: Pose | None = None
        self.is_by_odometry = False
        self._driven = 0.0  # seconds from the trusted pose to the jump
        self._held = 0.0

    @property
    def has_held(self) -> bool:
        return self.doubted is not None and self._held >= HOLD

    def elapse(self, seconds: float) -> None:
        self._held += seconds

    def admits(self, pose: Pose, driven: float, has_odometry_jumped: bool) -> bool:
        """Take in a pose, after the robot may have driven for so many seconds since the last."""
        if self.doubted and self._is_near(self.doubted, pose, driven):
            self.doubted = pose
            return False
        since_trusted = self._driven + _BRAKING if self.doubted else driven
        if self._trusted is None or self._is_near(self._trusted, pose, since_trusted):
            self._trusted = pose
            self.doubted = None
            return True
        if self.doubted is None:
            self._driven = driven
        self.doubted = pose
        self.is_by_odometry = has_odometry_jumped
        self._held = 0.0
        return False

    def trust(self) -> Pose:
        """Take the doubted pose for the truth, and return it."""
        assert self.doubted is not None
        self._trusted = self.doubted
        self.doubted = None
        return self._trusted

    def _is_near(self, before: Pose, after: Pose, seconds: float) -> bool:
        return is_within_reach(before, after, self._speed * seconds, self._turn * seconds)
