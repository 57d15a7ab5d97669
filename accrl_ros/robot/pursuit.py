"""Regulated pure pursuit (Macenski and others, 2023): the velocity that follows a path.

The robot steers for a *carrot* on the path, along the arc that its heading is tangent to. A carrot
at the distance d and the bearing θ gives

    κ = 2 sin θ / d        ω = κ v

The speed v is the largest that the rate of turn, the nearest obstacle and the braking distance
allow. An arc that would meet an obstacle, or cut into a cell with other labels, gives way to the
straight line after a turn on the spot, and that to a nearer carrot.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from accrl_ros.robot.costmap import Costmap, seen_from
from accrl_ros.robot.path import SHARP_TURN, Path
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.robot.surroundings import Arc, Surroundings
from accrl_ros.util.arrays import Floats
from accrl_ros.world.pose import Pose

# Metres, or at most so many sides of a cell.
_LOOKAHEAD = 0.35
_LOOKAHEAD_SIDES = 1.5
_SHORTER = np.array([1.0, 0.6, 0.35])  # shares of it
_ON_THE_PATH = 0.02
_BEYOND = 0.25  # of a side; it aims past the path's end, so that its heading is steady on arrival
_OVERRUN = 0.03  # of a side, by which it is to stop past that end

# Seconds.
_LOOKAHEAD_TIME = 1.0
_RESPONSE = 0.3  # in which an error of heading is steered away, if poses come often enough
_LATENCY = 0.1  # of a base
_REACTION = 0.35  # from an obstacle's appearing to the brakes, with a scan five times a second

# Radians.
_WIDEST_ARC = 1.2  # of a carrot's bearing; beyond, a differential base turns on the spot
_ALIGNED = 0.35
_FLANKS = (-1.1, 0.0, 1.1)  # that a holonomic base must see, or it drives as a differential one

_LEAST_SPEED_SHARE = 0.5  # close to an obstacle

IN_THE_WAY = "an obstacle is in the way"
UNSEEN = "the laser cannot see the way ahead"
BARRED = "the robot may come no nearer to what the mission forbids"


class Velocity(NamedTuple):
    """In the robot's own frame, in metres and radians a second."""

    forward: float = 0.0
    left: float = 0.0
    turn: float = 0.0


class PurePursuit:
    """Keeps within the limits of acceleration, but where an obstacle leaves no time for that.

    Attributes:
        hindrance: why the latest velocity does not follow the path, if it does not.
    """

    def __init__(self, settings: RobotSettings) -> None:
        self._settings = settings
        self.velocity = Velocity()
        self.hindrance: str | None = None

    def halt(self) -> None:
        self.velocity = Velocity()
        self.hindrance = None

    def slow_down(self, seconds: float) -> Velocity:
        self.hindrance = None
        return self._approach(Velocity(), math.inf, seconds)

    def turn_by(self, angle: float, interval: float, seconds: float) -> Velocity:
        """On the spot."""
        self.hindrance = None
        return self._approach(Velocity(turn=self._turn_for(angle, interval)), math.inf, seconds)

    def follow(
        self, path: Path, pose: Pose, costmap: Costmap, interval: float, seconds: float
    ) -> Velocity:
        """`seconds` have passed since the last velocity, and poses come every `interval`."""
        settings = self._settings
        side = path.side
        lookahead = max(
            min(_LOOKAHEAD, _LOOKAHEAD_SIDES * side),
            max(_LOOKAHEAD_TIME, 4 * interval) * min(settings.max_speed, 2 * side),
        )
        stopping_distance = settings.max_speed**2 / (2 * settings.acceleration)
        reach = max(lookahead, stopping_distance) + side
        path = path.up_to_a_turn(SHARP_TURN, math.ceil(reach / side) + 1)
        done = path.nearest(pose[:2])
        to_go = max(path.lengths[-1] - done, pose.distance(tuple(path.points[-1])))
        speed = stopping_speed(to_go + _OVERRUN * side, settings.acceleration, interval + _LATENCY)
        top = max(settings.max_speed, math.hypot(self.velocity.forward, self.velocity.left))
        braking_distance = top * _REACTION + top**2 / (2 * settings.braking)
        around = Surroundings(path, pose, costmap, max(braking_distance, 1.5 * lookahead))
        # A base lags behind its commands and swings wide in a bend, the more so the faster it is.
        share = np.clip(around.room / stopping_distance, _LEAST_SPEED_SHARE, 1.0)
        speed = min(speed, settings.max_speed * float(share))

        self.hindrance = None
        for carrot, length, keeps_bounds in _carrots(path, pose, done, lookahead, around):
            bearing = math.atan2(carrot[1], carrot[0])
            is_sideways = settings.holonomic and all(around.sees(bearing + off) for off in _FLANKS)
            if not is_sideways and abs(bearing) < _WIDEST_ARC and around.sees(0.0):
                arc = around.arc(0.0, 2 * math.sin(bearing) / max(math.hypot(*carrot), 1e-9))
                if min(arc.free, arc.within_bounds) >= length / np.sinc(bearing / math.pi):
                    return self._along_arc(arc, speed, seconds)
            line = around.arc(bearing, 0.0)
            if line.free >= length and (line.within_bounds >= length or not keeps_bounds):
                if is_sideways:
                    sideways = Velocity(speed * math.cos(bearing), speed * math.sin(bearing))
                    return self._approach(sideways, self._safe_speed(around), seconds)
                return self._turn_first(bearing, speed, around, interval, seconds)
        self.hindrance = BARRED if around.is_barred else IN_THE_WAY
        return self._approach(Velocity(), self._safe_speed(around), seconds)

    def _along_arc(self, arc: Arc, speed: float, seconds: float) -> Velocity:
        settings = self._settings
        safe_speed = stopping_speed(arc.free, settings.braking, _REACTION)
        speed = min(speed, safe_speed, settings.max_turn / max(abs(arc.curvature), 1e-9))
        return self._approach(Velocity(speed, 0.0, arc.curvature * speed), safe_speed, seconds)

    def _turn_first(
        self, bearing: float, speed: float, around: Surroundings, interval: float, seconds: float
    ) -> Velocity:
        turn = self._turn_for(bearing, interval)
        speed *= max(1 - (bearing / _ALIGNED) ** 2, 0.0)
        if speed and not around.sees(0.0):
            self.hindrance = UNSEEN
            speed = 0.0
        return self._approach(Velocity(speed, 0.0, turn), self._safe_speed(around), seconds)

    def _turn_for(self, angle: float, interval: float) -> float:
        settings = self._settings
        response = max(_RESPONSE, 2.5 * interval)
        turn = stopping_speed(abs(angle), settings.turn_acceleration, response)
        return math.copysign(min(turn, settings.max_turn), angle)

    def _safe_speed(self, around: Surroundings) -> float:
        """Straight on, in the direction that the robot is going."""
        heading = math.atan2(self.velocity.left, self.velocity.forward)
        if not any(self.velocity[:2]) and self._settings.holonomic:
            return math.inf
        free = around.arc(heading, 0.0).free if around.sees(heading) else 0.0
        return stopping_speed(free, self._settings.braking, _REACTION)

    def _approach(self, wanted: Velocity, safe_speed: float, seconds: float) -> Velocity:
        settings = self._settings
        now = self.velocity
        forward, left, turn = (new - old for new, old in zip(wanted, now, strict=True))
        share = min(settings.acceleration * seconds / max(math.hypot(forward, left), 1e-9), 1.0)
        forward = now.forward + share * forward
        left = now.left + share * left
        share = min(safe_speed / max(math.hypot(forward, left), 1e-9), 1.0)
        most = settings.turn_acceleration * seconds
        turn = now.turn + min(max(turn, -most), most)
        self.velocity = Velocity(float(share * forward), float(share * left), float(turn))
        return self.velocity


def _carrots(
    path: Path, pose: Pose, done: float, lookahead: float, around: Surroundings
) -> Iterator[tuple[Floats, float, bool]]:
    """Best first: each in the robot's frame, the metres toward it that must be clear, and whether
    they must be within bounds. The path is, so a robot that has strayed may go straight back to it.
    """
    along = done + lookahead * np.append(_SHORTER, 0.0)
    places = seen_from(pose, path.at(along))
    before, end = seen_from(pose, path.points[-2:])
    past = (along - path.lengths[-1]).clip(0, _BEYOND * path.side)
    carrots = places + past[:, None] * (end - before) / max(math.dist(end, before), 1e-9)
    lengths = np.hypot(*places.T).tolist()
    for slot in range(len(_SHORTER)):
        if not past[slot] and ((roomy := around.with_room(carrots[slot])) != carrots[slot]).any():
            yield roomy, lengths[slot], True
        yield carrots[slot], lengths[slot], True
    yield carrots[-2], lengths[-2], False
    if lengths[-1] > _ON_THE_PATH and around.is_clear(places[-2:]):
        yield places[-1], lengths[-1], False


def stopping_speed(metres: float, deceleration: float, delay: float) -> float:
    """The v of  v · delay + v² / (2 · deceleration) = metres."""
    lag = deceleration * delay
    return math.sqrt(lag**2 + 2 * deceleration * metres) - lag
