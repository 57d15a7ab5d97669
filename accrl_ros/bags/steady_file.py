"""A file of a bag, with the times that one steady clock would have given to its messages."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator

from accrl_ros.bags.steps_back import steps_back
from accrl_ros.bags.steps_forward import SILENCE
from accrl_ros.bags.storage import Message, Span, Storage, Topic, widened

_OTHER_CLOCK = 2 * 10**9  # nanoseconds by which a topic's times are always off
_FEWEST = 3  # messages that show it


class SteadyFile:
    """Makes up for a clock that was set back, and for topics that were timed by other clocks.

    Attributes:
        shift: nanoseconds that are added to all its times, for steps before the file began.
        steps: the time, without the `shift`, and the length of each step back.
        offsets: the nanoseconds that are added to the times of a topic with another clock.
        has_silence: its clock may have been set forward.
    """

    def __init__(self, storage: Storage) -> None:
        self.storage = storage
        self.shift = 0
        self.steps: list[tuple[int, int]] = []
        self._steps_by_number = steps_back(storage)
        self.offsets = {} if self._steps_by_number else _offsets_of_topics(storage)
        self._span = storage.span
        if self._is_retimed:
            self._span = None
            for number, message in enumerate(self._retimed()):
                self._span = widened(self._span, message.time)
                if number in self._steps_by_number:
                    self.steps.append((message.time, self._steps_by_number[number]))
        self.has_silence = self._is_retimed or _has_silence(storage)

    @property
    def span(self) -> Span | None:
        return self._span and Span(self._span.start + self.shift, self._span.end + self.shift)

    @property
    def shift_at_end(self) -> int:
        """The nanoseconds that are added to its last times, and so to those of the next file."""
        return self.shift + sum(self._steps_by_number.values())

    def begin_after_step(self, time: int, length: int) -> None:
        """The clock was set back between the file before and this one's message at `time`."""
        self.steps.append((time - self.shift, length))
        self.shift += length

    def messages(self, topics: Collection[Topic]) -> Iterator[Message]:
        messages = self.storage.messages(topics)
        if self._is_retimed:
            messages = (message for message in self._retimed() if message.topic in topics)
        if self.shift:
            messages = (message._replace(time=message.time + self.shift) for message in messages)
        return messages

    @property
    def _is_retimed(self) -> bool:
        return bool(self._steps_by_number or self.offsets)

    def _retimed(self) -> Iterator[Message]:
        added = 0
        for number, message in enumerate(self.storage.as_written()):
            added += self._steps_by_number.get(number, 0)
            offset = self.offsets.get(message.topic, 0)
            yield message._replace(time=message.time + added + offset)


def _has_silence(storage: Storage) -> bool:
    latest = None
    for _, time in storage.arrivals():
        if latest is not None and time - latest > SILENCE:
            return True
        latest = time
    return False


def _offsets_of_topics(storage: Storage) -> dict[Topic, int]:
    """A converted bag may have each message's stamp as its time, by whichever clock that was.

    The place of a message in the file then tells when it came, by the busiest topic's clock.
    """
    counts = Counter(topic for topic, _ in storage.arrivals() if not topic.is_static)
    busiest = max(counts, key=counts.__getitem__, default=None)
    errors: dict[Topic, list[int]] = defaultdict(list)
    between: list[tuple[Topic, int]] = []
    earliest = None
    for topic, time in storage.arrivals():
        if topic == busiest:
            for other, own in between:
                if earliest is not None and not earliest - _OTHER_CLOCK < own < time + _OTHER_CLOCK:
                    errors[other].append(earliest - own)
            earliest = time
            between.clear()
        elif earliest is not None and not topic.is_static:
            between.append((topic, time))
    offsets = {}
    for topic, found in errors.items():
        if len(found) >= max(_FEWEST, counts[topic] / 2):
            low, _, high = statistics.quantiles(found)
            if high - low < _OTHER_CLOCK / 2:
                offsets[topic] = statistics.median_low(found)
    return offsets
