"""One move: the velocity that carries it out, and when it has ended."""

import math
from enum import Enum, auto
from typing import NamedTuple

from accrl_ros.gridworld.pose import Point, Pose
from accrl_ros.robot.settings import RobotSettings

# Shares of a cell's side.
_NEAR = {"cmd_vel": 0.08, "nav2": 0.25}  # short of the centre, a move has arrived
_BEYOND = 0.25  # the robot aims past the centre, so that its heading is steady on arrival
_PROGRESS = 0.15

# Seconds.
_IDLE_TIME = 0.5
_SETTLED = 1.0  # without progress in the goal's cell, the robot has arrived
_RESPONSE = 0.3  # in which an error is steered away, if poses come often enough

_ALIGNED = 0.35  # radians; further off course, a differential base turns on the spot


class Velocity(NamedTuple):
    """In the robot's own frame, in metres and radians a second."""

    forward: float = 0.0
    left: float = 0.0
    turn: float = 0.0


class End(Enum):
    ARRIVED = auto()
    BLOCKED = auto()
    TIMED_OUT = auto()


class Move:
    """From a pose to the centre of a cell; with no `goal`, a short stand."""

    def __init__(
        self, start: Pose, goal: Point | None, side: float, settings: RobotSettings
    ) -> None:
        self.goal, self._side, self._settings = goal, side, settings
        self._elapsed = self._stalled = 0.0
        goal = goal or (start.x, start.y)
        self.heading = math.atan2(goal[1] - start.y, goal[0] - start.x)
        self._aim = Pose(*goal, self.heading).then(Pose(_BEYOND * side, 0.0, 0.0))[:2]
        self._nearest, self._straightest = start.distance(self._aim), abs(start.bearing(self._aim))
        unhindered = start.distance(goal) / settings.max_speed + math.pi / settings.max_turn
        self._limit = settings.move_timeout or 3 * unhindered + settings.patience

    def velocity(self, pose: Pose, interval: float) -> Velocity:
        """Within the limits, and slow enough for poses that come every `interval` seconds."""
        if self.goal is None:
            return Velocity()
        settings, response = self._settings, max(_RESPONSE, 2.5 * interval)
        speed = min(pose.distance(self._aim) / response, settings.max_speed)
        bearing = pose.bearing(self._aim)
        if settings.holonomic:
            return Velocity(speed * math.cos(bearing), speed * math.sin(bearing))
        turn = min(max(bearing / response, -settings.max_turn), settings.max_turn)
        return Velocity(speed * max(1 - (bearing / _ALIGNED) ** 2, 0.0), 0.0, turn)

    def end(self, pose: Pose, is_in_goal: bool, seconds: float) -> End | None:
        """Let some driving time pass, and say whether the move is over."""
        self._elapsed += seconds
        if self.goal is None:
            return End.ARRIVED if self._elapsed >= _IDLE_TIME else None
        self._stalled = 0.0 if self._has_progressed(pose) else self._stalled + seconds
        ahead = Pose(pose.x, pose.y, self.heading)
        to_go = ahead.distance(self.goal) * math.cos(ahead.bearing(self.goal))
        is_near = to_go <= _NEAR[self._settings.driver] * self._side
        if is_in_goal and (is_near or self._stalled >= _SETTLED):
            return End.ARRIVED
        if self._stalled >= self._settings.patience:
            return End.BLOCKED
        return End.TIMED_OUT if self._elapsed >= self._limit else None

    def _has_progressed(self, pose: Pose) -> bool:
        """It is nearer, or faces the goal better, than ever. Noise cannot keep that up."""
        settings, span = self._settings, min(_SETTLED, self._settings.patience) / 2
        distance, bearing = pose.distance(self._aim), abs(pose.bearing(self._aim))
        if distance < self._nearest - min(_PROGRESS * self._side, span * settings.max_speed):
            self._nearest, self._straightest = distance, bearing
        elif bearing < self._straightest - min(_ALIGNED / 2, span * settings.max_turn):
            self._straightest = bearing
        else:
            return False
        return True
