"""What MCAP and the bags of ROS 1 share: an index at the end, which a killed recorder omits."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from accrl_ros.bags.storage import Message, Span, Topic, widened


class IndexedFile(ABC):
    """A storage that is read through its index, or else record by record."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.is_damaged = False
        self._reader: Any = None  # of rosbags, while it is open
        self.topics: set[Topic] = set()
        self.definitions: dict[str, str] = {}
        self.span: Span | None = None

    def messages(self, topics: Collection[Topic]) -> Iterator[Message]:
        if self._reader is None:
            yield from (message for message in self.as_written() if message.topic in topics)
            return
        named = self._named()
        wanted = [one for one in self._reader.connections if named[one.id] in topics]
        try:  # To the library, no connection means all.
            for connection, time, raw in self._reader.messages(wanted) if wanted else ():
                yield Message(named[connection.id], time, raw)
        except Exception:
            self.is_damaged = True

    @abstractmethod
    def as_written(self) -> Iterator[Message]:
        """Every whole message. It also notes the definitions."""

    def arrivals(self) -> Iterator[tuple[Topic, int]]:
        if self._reader is None:
            return ((message.topic, message.time) for message in self.as_written())
        named = self._named()
        return ((named[number], time) for number, time in self._index() if number in named)

    def close(self) -> None:
        if self._reader:
            self._reader.close()
        self._reader = None

    def _open(self, reader: Any) -> bool:
        try:
            reader.open()
        except Exception:  # the library reports a damaged file in many ways
            return False
        self._reader = reader
        return True

    def _list_by_index(self, times: Any) -> None:
        """The `end_time` of `times` is just after the last message."""
        for one in self._reader.connections:
            topic = self._topic(one.topic, one.msgtype)
            if one.msgcount:
                self.topics.add(topic)
                self.definitions[topic.kind] = one.msgdef.data
        self.span = Span(times.start_time, times.end_time - 1) if self.topics else None

    def _list_by_scan(self) -> None:
        self.close()
        for topic, time, _ in self.as_written():
            self.topics.add(topic)
            self.span = widened(self.span, time)

    def _named(self) -> dict[int, Topic]:
        return {one.id: self._topic(one.topic, one.msgtype) for one in self._reader.connections}

    def _topic(self, name: str, kind: str) -> Topic:
        return Topic(name, kind)

    @abstractmethod
    def _index(self) -> Iterator[tuple[int, int]]:
        """The connection's id and the time of each message, in the order of the file."""
