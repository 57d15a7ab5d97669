"""Recorded poses that the robot never had, and the doubt that they leave on the others."""

import math
import statistics
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from accrl_ros.bags.first_guess import Leaps, Sample
from accrl_ros.bags.pose_sources import PoseSource
from accrl_ros.bags.survey import Track
from accrl_ros.localization.jumps import SLIGHT, TOP_SPEED, Jumps
from accrl_ros.localization.readings import Reading
from accrl_ros.localization.transform import Transform
from accrl_ros.world.pose import Point

_GLITCH = 1.0  # seconds from the last good pose, within which one that has jumped away is back
_UNSEEN = 1.0  # metres that make a gap in the poses
_SILENCE = 2.0  # seconds that do
_MISSING = 3  # usual periods that do
_STILL = 1e-3  # metres
_FEWEST_SPEEDS = 11
_NOWHERE = Transform()


class Position(NamedTuple):
    """`time` is in seconds since the bag began, and `stamp` by the robot's clock.

    Attributes:
        doubt: why it may be wrong.
        jump: what jumped since the position before, in words.
        unseen: in words, if that one is unusually long ago.
        was_lost: the localizer was, or has leapt, so that nothing is known of the way here.
        glitch: where the pose had jumped to, before it came straight back here.
    """

    time: float
    x: float
    y: float
    stamp: float
    doubt: str | None = None
    jump: str | None = None
    unseen: str | None = None
    was_lost: bool = False
    glitch: tuple[Point, ...] = ()


class Lost(NamedTuple):
    """What jumped to and fro, from when until when, and how many poses came while it did."""

    mover: str
    since: float
    until: float
    poses: int


class Screen:
    """Drops them, with a warning. `dropped` counts them, and `speed` is the robot's top."""

    def __init__(
        self, source: PoseSource, leaps: Leaps | None, warn: Callable[[str], None]
    ) -> None:
        self._name = source.name
        self._may_rest = source.is_localizer
        self._warn = warn
        self.dropped = 0
        self.speed = _top_speed_of(source.track)
        self._silence = max(_SILENCE, _MISSING * source.track.period)
        self._leaps = leaps
        self._begins = source.track.begins
        self.lost: Lost | None = None
        self._jumped_at = -math.inf
        self._was_lost = False
        self._real: tuple[float, Transform] | None = None
        samples = pairwise(zip(source.track.times, source.track.poses, strict=True))
        first = next(((before, after) for before, after in samples if after[1] != _NOWHERE), None)
        self._is_unseen = bool(first and first[0][1] == _NOWHERE and _is_from_nowhere(*first))

    def is_placeholder(self, time: float, reading: Reading) -> bool:
        """A tracker that cannot see the robot may put it exactly at the origin, unturned.

        A localizer puts it at a first guess, until it is given the initial pose.
        """
        if time < self._begins:
            self._warn(f"dropping the first guess on {self._name}, from before the initial pose")
            return True
        if reading.pose != _NOWHERE:
            self._real = (time, reading.pose)
            self._is_unseen = False
        elif self._real and _is_from_nowhere((time, _NOWHERE), self._real):
            self._is_unseen = True
        if self._is_unseen:
            self._warn(f"dropping poses on {self._name} that jump to exactly the origin")
        return self._is_unseen

    def unless_lost(self, position: Position, jumps: Jumps) -> Iterator[Position]:
        """As on a robot, a localizer that jumps to and fro counts for nothing until it is calm."""
        if jumps.is_lost(position.time):
            self._warn(
                f"{jumps.mover} jumps back and forth, as when two nodes publish it or the "
                f"localizer is lost; dropping poses on {self._name} until it is calm"
            )
            _, since, _, poses = self.lost or ("", position.time, 0.0, 0)
            self.lost = Lost(jumps.mover, since, position.time, poses + 1)
            self.dropped += 1
            self._was_lost = True
            return
        if position.doubt:
            self._warn(f"some poses on {self._name} may be wrong, since {position.doubt}")
        jump = jumps.mover if jumps.jumped_at != self._jumped_at else None
        if jump and not self._was_lost:
            self._warn(f"{jump} jumps further than driving explains")
        if jump or self._was_lost:
            position = position._replace(jump=jump, was_lost=self._was_lost)
        self._jumped_at = jumps.jumped_at
        self._was_lost = False
        yield position

    def screened(self, positions: Iterable[Position]) -> Iterator[Position]:
        return self._with_leaps(self._without_glitches(positions))

    def _with_leaps(self, positions: Iterable[Position]) -> Iterator[Position]:
        """A localizer that is given a new pose on the way leaps there, through no place between."""
        before = None
        for after in positions:
            if before and self._leaps and self._leaps.is_leap(_sample(before), _sample(after)):
                self._warn(f"the pose on {self._name} leaps; the way between does not count")
                yield after._replace(jump=after.jump or "the pose", unseen=None, was_lost=True)
            else:
                yield after
            before = after

    def _without_glitches(self, positions: Iterable[Position]) -> Iterator[Position]:
        """A glitch is a jump away and straight back. Only hindsight tells it from a correction."""
        good = None
        away = deque[Position]()
        for position in self._with_gaps(positions):
            is_leaving = away and self._is_jump(away[-1], position)
            if good and is_leaving and not self._is_jump(good, position):
                self._warn(f"dropping poses on {self._name} that jump away and straight back")
                self.dropped += len(away)
                position = position._replace(glitch=tuple(one[1:3] for one in away))
                away.clear()
            away.append(position)
            while away and not (
                good and self._is_jump(good, away[0]) and position.time - good.time < _GLITCH
            ):
                yield (good := away.popleft())
        yield from away

    def _with_gaps(self, positions: Iterable[Position]) -> Iterator[Position]:
        before = None
        for after in positions:
            if before and not after.was_lost and self._is_gap(before, after):
                words = f"the robot is unseen from {before.time:.1f} s to {after.time:.1f} s"
                yield after._replace(unseen=words)
            else:
                yield after
            before = after

    def _is_gap(self, before: Position, after: Position) -> bool:
        """A simulator may be paused, and a localizer is silent while the robot rests."""
        seconds = min(after.time - before.time, after.stamp - before.stamp or math.inf)
        is_rest = self._may_rest and math.dist(before[1:3], after[1:3]) < _UNSEEN
        return seconds > self._silence and not is_rest

    def _is_jump(self, before: Position, after: Position) -> bool:
        seconds = max(after.time - before.time, after.stamp - before.stamp)
        return math.dist(before[1:3], after[1:3]) > SLIGHT + self.speed * seconds


def _top_speed_of(track: Track) -> float:
    """Metres a second. Over two steps at a time, a pose that jumps to and fro gets nowhere."""
    points = track.points
    speeds = []
    for at in range(2, len(points)):
        metres = math.dist(points[at - 2], points[at])
        seconds = track.times[at] - track.times[at - 2]
        if metres > _STILL and seconds > 0:
            speeds.append(metres / seconds)
    if len(speeds) < _FEWEST_SPEEDS:
        return TOP_SPEED
    return max(TOP_SPEED, 1.5 * statistics.median_low(speeds))


def _sample(position: Position) -> Sample:
    return position.time, (position.x, position.y)


def _is_from_nowhere(nowhere: tuple[float, Transform], real: tuple[float, Transform]) -> bool:
    return math.hypot(*real[1].shift[:2]) > SLIGHT + TOP_SPEED * abs(real[0] - nowhere[0])
