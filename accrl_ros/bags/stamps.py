"""Matching a pose with the transform of its moment, when two clocks have stamped them."""

import math
from collections.abc import Callable

# Seconds.
_SAME_CLOCK = 2.0  # AMCL dates its transform a second ahead.
_LONGEST_DELAY = 10.0  # of a message, and as long as tf keeps a transform
_BACKLOG = 3.0  # after which poses that were held up have caught up
_FRESH = 1.0


class StampMatcher:
    """Stamps say best which transform goes with a pose, unless they lie far apart for long.

    Then two clocks have made them, and what was recorded at the same time goes together.
    `time` is always in seconds since the bag began.
    """

    def __init__(self, on_other_clock: Callable[[], None]) -> None:
        self._on_other_clock = on_other_clock
        self._transform: tuple[float, float] | None = None  # the latest one's time and stamp
        self._agreed = math.inf  # the stamp of the latest pose that agreed with a transform
        self._apart_since: float | None = None

    def hear_transform(self, time: float, stamp: float) -> None:
        if stamp:
            self._transform = (time, stamp)

    def by_clock_of_transform(self, time: float, stamp: float) -> float:
        """Return the stamp under which to look up the transform for a pose."""
        if not (self._transform and stamp):
            return stamp
        transform_time, transform_stamp = self._transform
        age = time - transform_time
        offset = transform_stamp + age - stamp
        # A pose that is somewhat ahead of the transforms gets the newest of them in any case.
        if -_LONGEST_DELAY < offset < _SAME_CLOCK:
            self._agreed = stamp
            self._apart_since = None
            return stamp
        if self._apart_since is None:
            self._apart_since = time
        # After a stall of the network, the poses go on from where they were and soon catch up.
        is_held_up = stamp >= self._agreed and time < self._apart_since + _BACKLOG
        if is_held_up and abs(offset) < _LONGEST_DELAY:
            return stamp
        if age < _FRESH and transform_time > self._apart_since:
            self._on_other_clock()
        return stamp + offset
