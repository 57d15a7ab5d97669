"""One recording, in however many files, whole or cut short."""

import heapq
import logging
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from operator import itemgetter
from pathlib import Path
from typing import Any

import zstandard

from accrl_ros.bags.messages import Codec, brought_up_to_date, codec_for, is_outdated
from accrl_ros.bags.places import has_places
from accrl_ros.bags.steady_file import SteadyFile
from accrl_ros.bags.steps_forward import Skip, steps_forward
from accrl_ros.bags.storage import Message, Span, Storage, Topic
from accrl_ros.util.wording import counted

log = logging.getLogger(__name__)

ZSTD = b"\x28\xb5\x2f\xfd"


class Bag:
    """Holds a chunk of a file in memory at a time.

    `title` is what the user called it. `start` and `end` are in nanoseconds. `read` counts the
    messages given so far. All times are by a steady clock, without the steps of the recorder's.
    """

    def __init__(self, title: str, files: dict[Path, SteadyFile]) -> None:
        self.title = title
        self._files = files
        self.topics = sorted({topic for file in files.values() for topic in file.storage.topics})
        self._overlapping: list[list[SteadyFile]] = []
        spans = sorted(((one.span, one) for one in files.values() if one.span), key=itemgetter(0))
        self.start, self.end = spans[0][0] if spans else Span(0, 0)
        for span, file in spans:
            if not self._overlapping or span.start >= self.end:
                self._overlapping.append([])
            self._overlapping[-1].append(file)
            self.end = max(self.end, span.end)
        self.warnings: list[str] = []
        self.read = 0
        self._skips: list[Skip] = []
        if len(files) > 1 or any(file.has_silence for file in files.values()):
            self._skips = steps_forward(self._merged(list(filter(has_places, self.topics))))
            self.end = self._without_skips(self.end)
        self._report_damage()
        self._report_clocks()

    @property
    def is_damaged(self) -> bool:
        return any(file.storage.is_damaged for file in self._files.values())

    def topics_of(self, *kinds: str) -> list[Topic]:
        return [topic for topic in self.topics if topic.kind in kinds]

    def seconds(self, time: int) -> float:
        """Since the bag began."""
        return (time - self.start) / 1e9

    def messages(self, topics: Collection[Topic]) -> Iterator[Message]:
        """As ROS 2 would send them."""
        for file, (topic, time, raw) in self._merged(topics):
            if cdr := _codec(file, topic).as_cdr(raw) if file.is_ros1 else raw:
                yield Message(topic, time, cdr)
            else:
                self.warn_once(f"dropping messages on {topic.name} that ROS 2 has no form of")

    def decoded(
        self, topics: Collection[Topic], matters: Callable[[Message], bool] | None = None
    ) -> Iterator[tuple[Topic, int, Any]]:
        for file, message in self._merged(topics):
            if matters and not matters(message):
                continue
            topic, time, raw = message
            if (content := _codec(file, topic).decode(raw)) is not None:
                yield topic, time, content
            else:
                self.warn_once(f"dropping messages on {topic.name} that are no {topic.kind}")

    def warn_once(self, words: str) -> None:
        if words not in self.warnings:
            self.warnings.append(words)
            log.warning("%s: %s", self.title, words)

    def _merged(self, topics: Collection[Topic]) -> Iterator[tuple[Storage, Message]]:
        for files in self._overlapping:
            streams = (self._of(one, topics) for one in files if one.storage.topics & set(topics))
            yield from heapq.merge(*streams, key=lambda item: item[1].time)
        self._report_damage()

    def _of(self, file: SteadyFile, topics: Collection[Topic]) -> Iterator[tuple[Storage, Message]]:
        outdated: dict[Topic, bool] = {}
        for message in file.messages(topics):
            self.read += 1
            if message.raw.startswith(ZSTD):  # as no serialized message does
                with suppress(zstandard.ZstdError):
                    raw = zstandard.ZstdDecompressor().decompressobj().decompress(message.raw)
                    message = message._replace(raw=raw)
            if message.topic not in outdated:
                outdated[message.topic] = is_outdated(message.topic.kind, message.raw)
            if outdated[message.topic]:
                message = message._replace(raw=brought_up_to_date(message.raw))
            if self._skips:
                message = message._replace(time=self._without_skips(message.time))
            yield file.storage, message

    def _without_skips(self, time: int) -> int:
        return time - sum(min(max(time - skip.start, 0), skip.length) for skip in self._skips)

    def _report_clocks(self) -> None:
        steps = [(skip.start, "forward", skip.length) for skip in self._skips]
        for file in self._files.values():
            steps += [(time + file.shift, "back", length) for time, length in file.steps]
            for topic in file.offsets:
                self.warn_once(
                    f"{topic.name} was timed by another clock; going by the file's order"
                )
        if steps:
            time, direction, length = min(steps)
            seconds = self.seconds(self._without_skips(time))
            words = f"its clock steps {direction} by {length / 1e9:,.1f} s at {seconds:.1f} s"
            if len(steps) > 1:
                words += f", and has {counted(len(steps) - 1, 'further step')}"
            self.warn_once(f"{words}; times are told as if it had run steadily")

    def _report_damage(self) -> None:
        for path, file in self._files.items():
            if file.storage.is_damaged:
                self.warn_once(f"{path.name} is cut short or damaged; using what it holds")


def _codec(file: Storage, topic: Topic) -> Codec:
    return codec_for(topic.kind, file.definitions.get(topic.kind, ""), file.is_ros1)
