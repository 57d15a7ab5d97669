"""A bag of ROS 1: through its index, or record by record if it has none, as a .bag.active."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from rosbags.rosbag1.reader import Header, Reader, ReaderError, RecordType, read_uint32

from accrl_ros.bags.messages import kind_in_ros2
from accrl_ros.bags.storage import LARGEST_RECORD, Message, Span, Topic, unpacked, widened

MAGIC = b"#ROSBAG V2.0\n"


class Ros1:
    is_ros1 = True

    def __init__(self, path: Path) -> None:
        self._path, self.is_damaged = path, False
        self._indexed = Reader(path)
        self.topics: set[Topic] = set()
        self.definitions: dict[str, str] = {}
        self.span: Span | None = None
        try:
            self._indexed.open()
        except Exception:  # the library reports a damaged file in many ways
            self.is_damaged = True
            for topic, time, _ in self._scan():
                self.topics.add(topic)
                self.span = widened(self.span, time)
            return
        for one in (one for one in self._indexed.connections if one.msgcount):
            self.topics.add(topic := _topic(one.topic, one.msgtype))
            self.definitions[topic.kind] = one.msgdef.data
        if self.topics:
            self.span = Span(self._indexed.start_time, self._indexed.end_time - 1)

    def messages(self, topics: Collection[Topic]) -> Iterator[Message]:
        if not self._indexed.bio:
            yield from (message for message in self._scan() if message.topic in topics)
            return
        named = {one.id: _topic(one.topic, one.msgtype) for one in self._indexed.connections}
        wanted = [one for one in self._indexed.connections if named[one.id] in topics]
        try:
            for connection, time, raw in self._indexed.messages(wanted) if wanted else ():
                yield Message(named[connection.id], time, raw)
        except Exception:
            self.is_damaged = True

    def close(self) -> None:
        if self._indexed.bio:
            self._indexed.close()

    def _scan(self) -> Iterator[Message]:
        topics: dict[int, Topic] = {}
        with self._path.open("rb") as file, suppress(ReaderError):
            file.seek(len(MAGIC))
            for code, header, body in _records(file):
                if code == RecordType.CONNECTION:
                    fields = Header.read(BytesIO(len(body).to_bytes(4, "little") + body))
                    topic = _topic(header.get_string("topic"), fields.get_string("type"))
                    topics[header.get_uint32("conn")] = topic
                    self.definitions[topic.kind] = fields.get_string("message_definition")
                elif code == RecordType.MSGDATA and header.get_uint32("conn") in topics:
                    yield Message(topics[header.get_uint32("conn")], header.get_time("time"), body)


def _topic(name: str, kind: str) -> Topic:
    return Topic(f"/{name.lstrip('/')}", kind_in_ros2(kind))


def _records(file: BinaryIO, in_chunk: bool = False) -> Iterator[tuple[int, Header, bytes]]:
    """Every whole record. The chunk that a recorder was writing claims to be empty."""
    with suppress(ReaderError, ValueError, MemoryError):
        while True:
            header, size = Header.read(file), read_uint32(file)
            if size > LARGEST_RECORD:
                return
            if (code := header.get_uint8("op")) == RecordType.CHUNK and not in_chunk:
                chunk = unpacked(
                    file.read(size or LARGEST_RECORD), header.get_string("compression")
                )
                yield from _records(BytesIO(chunk), in_chunk=True)
            elif len(body := file.read(size)) == size:
                yield code, header, body
