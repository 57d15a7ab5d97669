"""When a move has ended."""

import math
from enum import Enum, auto

from accrl_ros.robot.settings import RobotSettings
from accrl_ros.world.pose import Point, Pose, wrapped

# Shares of a cell's side.
_NEAR = {"cmd_vel": 0.08, "nav2": 0.25}  # short of the centre, a move has arrived
_ASIDE = {"cmd_vel": 0.2, "nav2": math.inf}  # and at most so far to one side of it
_PROGRESS = 0.15

# Seconds.
IDLE_TIME = 0.5
_SETTLED = 1.0  # without progress in the goal's cell, the robot has arrived

# Radians.
_TURN = 0.3  # that count as progress
_FACING = 0.04
_NEARLY_FACING = 0.35

FINE = 0.25
"""Metres. A move to a point arrives as if cells were at most so wide."""


class End(Enum):
    ARRIVED = auto()
    BLOCKED = auto()
    TIMED_OUT = auto()
    OBSTRUCTED = auto()
    """The laser showed no way."""
    SLIPPED = auto()
    """It came into another cell, from which the route may be another."""


class Move:
    """From a pose to a cell's waypoint, the `goal`; with none, a short stand.

    Attributes:
        waited: seconds for which the laser has held it up.
    """

    def __init__(
        self, start: Pose, goal: Point | None, side: float, settings: RobotSettings
    ) -> None:
        self.start = start
        self.goal = goal
        self._side = side
        self._settings = settings
        self._elapsed = 0.0
        self._stalled = 0.0
        self.waited = 0.0
        goal = goal or (start.x, start.y)
        self.heading = math.atan2(goal[1] - start.y, goal[0] - start.x)
        self._mark = start  # where it last made progress
        unhindered = start.distance(goal) / settings.max_speed + math.pi / settings.max_turn
        unhindered += settings.max_speed / settings.acceleration
        self._limit = settings.move_timeout or 3 * unhindered + settings.patience

    def end(self, pose: Pose, is_in_goal: bool, seconds: float, is_hindered: bool) -> End | None:
        """Let some time pass, and say whether the move is over."""
        if is_hindered:
            self.waited += seconds
            self._stalled = 0.0
            if self.waited < (_SETTLED if is_in_goal else self._settings.obstacle_wait):
                return None
            return End.ARRIVED if is_in_goal else End.OBSTRUCTED
        self._elapsed += seconds
        if self.goal is None:
            return End.ARRIVED if self._elapsed >= IDLE_TIME else None
        self._stalled = 0.0 if self._has_progressed(pose, self.goal) else self._stalled + seconds
        to_go, aside, _ = Pose(pose.x, pose.y, self.heading).inverse.then(Pose(*self.goal, 0.0))
        driver = self._settings.driver
        side = self._side
        is_near = to_go <= _NEAR[driver] * side and abs(aside) <= _ASIDE[driver] * side
        if is_in_goal and (is_near or self._stalled >= _SETTLED):
            return End.ARRIVED
        if self._stalled >= self._settings.patience:
            return End.BLOCKED
        return End.TIMED_OUT if self._elapsed >= self._limit else None

    def _has_progressed(self, pose: Pose, goal: Point) -> bool:
        """It has come nearer, or turned, by more than noise would."""
        settings = self._settings
        span = min(_SETTLED, self._settings.patience) / 2
        nearer = self._mark.distance(goal) - pose.distance(goal)
        turned = abs(wrapped(pose.yaw - self._mark.yaw))
        has_come = nearer > min(_PROGRESS * self._side, span * settings.max_speed)
        if has_progressed := has_come or turned > min(_TURN, span * settings.max_turn):
            self._mark = pose
        return has_progressed


class Turn(Move):
    """On the spot, to a `heading`."""

    def __init__(self, start: Pose, heading: float, settings: RobotSettings) -> None:
        super().__init__(start, None, FINE, settings)
        self.heading = heading

    def end(self, pose: Pose, is_in_goal: bool, seconds: float, is_hindered: bool) -> End | None:
        """A controller may stop short of the heading, within its own tolerance."""
        self._elapsed += seconds
        self._stalled = self._stalled + seconds if pose.is_beside(self._mark) else 0.0
        if not self._stalled:
            self._mark = pose
        error = abs(wrapped(self.heading - pose.yaw))
        if error < _FACING or (error < _NEARLY_FACING and self._stalled >= _SETTLED):
            return End.ARRIVED
        return End.TIMED_OUT if self._elapsed >= self._limit else None
