"""What MCAP and the bags of ROS 1 share: an index at the end, which a killed recorder omits."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from accrl_ros.bags.storage import Message, Span, Topic, widened


class IndexedFile(ABC):
    """A storage that is read through its index, or else record by record."""

    def __init__(self, path: Path) -> None:
        self._path, self.is_damaged = path, False
        self._reader: Any = None  # of rosbags, while it is open
        self.topics: set[Topic] = set()
        self.definitions: dict[str, str] = {}
        self.span: Span | None = None

    def messages(self, topics: Collection[Topic]) -> Iterator[Message]:
        if self._reader is None:
            yield from (message for message in self._scan() if message.topic in topics)
            return
        named = {one.id: self._topic(one.topic, one.msgtype) for one in self._reader.connections}
        wanted = [one for one in self._reader.connections if named[one.id] in topics]
        try:  # To the library, no connection means all.
            for connection, time, raw in self._reader.messages(wanted) if wanted else ():
                yield Message(named[connection.id], time, raw)
        except Exception:
            self.is_damaged = True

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
        for topic, time, _ in self._scan():
            self.topics.add(topic)
            self.span = widened(self.span, time)

    def _topic(self, name: str, kind: str) -> Topic:
        return Topic(name, kind)

    @abstractmethod
    def _scan(self) -> Iterator[Message]:
        """Every whole message. It also notes the definitions."""
