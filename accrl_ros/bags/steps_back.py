"""Finding where the recorder's clock was set back. The order of the file then tells the truth."""

import statistics
from collections import defaultdict
from collections.abc import Hashable, Iterable
from itertools import pairwise, takewhile
from typing import NamedTuple

from accrl_ros.bags.places import Place, Stream, places_in
from accrl_ros.bags.storage import Storage
from accrl_ros.localization.jumps import SLIGHT

_SELDOM = 10  # messages that a clock lets pass between its steps, at the least

# Nanoseconds.
_JITTER = 10**8  # by which the messages of one topic may be out of order
_LONGEST_INTERVAL = 10**9  # that is assumed between the two messages around a step


class _Drop(NamedTuple):
    """The message of this `number` in the file has an earlier time than the one before it."""

    number: int
    shift: int


class _StepFinder:
    """A recorder may write topics a little out of turn, but each one in the order of time.

    So the clock has stepped if one topic's time goes back. It did so at the largest drop of time
    since that topic's previous message.

    Attributes:
        steps: by the number of the first message after a step, the nanoseconds to add from there.
    """

    def __init__(self) -> None:
        self.steps: dict[int, int] = {}
        self._latest: dict[Hashable, tuple[int, int]] = {}  # each stream's number and time
        self._drops: list[_Drop] = []
        self._time: int | None = None
        self._interval = 0

    def hear(self, number: int, stream: Hashable, time: int) -> None:
        if self._time is not None and time < self._time - _JITTER:
            self._drops.append(_Drop(number, self._time - time + self._interval))
        elif self._time is not None and time > self._time:
            self._interval = min(time - self._time, _LONGEST_INTERVAL)
        self._time = time
        number_before, time_before = self._latest.get(stream, (number, time))
        if time < time_before - _JITTER:
            since = takewhile(lambda drop: drop.number > number_before, reversed(self._drops))
            if largest := max(since, key=lambda drop: drop.shift, default=None):
                self.steps[largest.number] = largest.shift
                self._latest.clear()
        self._latest[stream] = (number, time)


def steps_back(file: Storage) -> dict[int, int]:
    """Return the nanoseconds to add to the times, by the number of the message from which on."""
    quick = _StepFinder()
    for number, (topic, time) in enumerate(file.arrivals()):
        if not topic.is_static:  # A latched message may come again with its old time.
            quick.hear(number, topic, time)
    if not quick.steps:
        return {}

    # The file may also have been put together out of order, which only its content can show.
    finder = _StepFinder()
    paths: dict[Stream, list[Place]] = defaultdict(list)
    for number, message in enumerate(file.as_written()):
        places = list(places_in(file, message))
        for stream, place in places:
            paths[stream].append(place)
        if not message.topic.is_static:
            stream = places[0][0] if places else Stream(message.topic)
            finder.hear(number, stream, message.time)
    if len(finder.steps) > 1 + number / _SELDOM:
        return {}
    if any(_is_smoother_by_time(path) for path in paths.values()):
        return {}
    return finder.steps


def _is_smoother_by_time(path: list[Place]) -> bool:
    """Tell whether the order of the file makes the robot leap where the order of time does not."""
    as_written = _lengths(path)
    by_time = _lengths(sorted(path, key=lambda place: place.time))
    usual = statistics.median([length for length in by_time if length] or [0.0])
    return sum(by_time) + SLIGHT + 2 * usual < sum(as_written)


def _lengths(path: Iterable[Place]) -> list[float]:
    return [abs(after.point - before.point) for before, after in pairwise(path)]
