"""A bag of ROS 1: through its index, or record by record if it has none, as a .bag.active."""

from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from rosbags.rosbag1.reader import Header, Reader, ReaderError, RecordType, read_uint32

from accrl_ros.bags.indexed import IndexedFile
from accrl_ros.bags.messages import kind_in_ros2
from accrl_ros.bags.storage import LARGEST_RECORD, Message, Topic, unpacked

MAGIC = b"#ROSBAG V2.0\n"


class Ros1(IndexedFile):
    is_ros1 = True

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        if self._open(reader := Reader(path)):
            self._list_by_index(reader)
        else:
            self.is_damaged = True
            self._list_by_scan()

    def _topic(self, name: str, kind: str) -> Topic:
        return Topic(f"/{name.lstrip('/')}", kind_in_ros2(kind))

    def as_written(self) -> Iterator[Message]:
        topics: dict[int, Topic] = {}
        with self._path.open("rb") as file, suppress(ReaderError):
            file.seek(len(MAGIC))
            for code, header, body in _records(file):
                if code == RecordType.CONNECTION:
                    fields = Header.read(BytesIO(len(body).to_bytes(4, "little") + body))
                    topic = self._topic(header.get_string("topic"), fields.get_string("type"))
                    topics[header.get_uint32("conn")] = topic
                    self.definitions[topic.kind] = fields.get_string("message_definition")
                elif code == RecordType.MSGDATA and header.get_uint32("conn") in topics:
                    yield Message(topics[header.get_uint32("conn")], header.get_time("time"), body)

    def _index(self) -> Iterator[tuple[int, int]]:
        entries = sorted(
            (entry.chunk_pos, entry.offset, connection, entry.time)
            for connection, index in self._reader.indexes.items()
            for entry in index
        )
        return ((connection, time) for _, _, connection, time in entries)


def _records(file: BinaryIO, in_chunk: bool = False) -> Iterator[tuple[int, Header, bytes]]:
    """Every whole record. The chunk that a recorder was writing claims to be empty."""
    with suppress(ReaderError, ValueError, MemoryError):
        while True:
            header = Header.read(file)
            size = read_uint32(file)
            if size > LARGEST_RECORD:
                return
            if (code := header.get_uint8("op")) == RecordType.CHUNK and not in_chunk:
                chunk = unpacked(
                    file.read(size or LARGEST_RECORD), header.get_string("compression")
                )
                yield from _records(BytesIO(chunk), in_chunk=True)
            elif len(body := file.read(size)) == size:
                yield code, header, body
