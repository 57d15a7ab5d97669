"""An MCAP file: through its index, or record by record if it has lost that."""

import os
import struct
from collections.abc import Collection, Iterator
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import IO

from rosbags.rosbag2.storage_mcap import McapReader

from accrl_ros.bags.messages import kind_in_ros2
from accrl_ros.bags.storage import LARGEST_RECORD, Message, Span, Topic, unpacked, widened

MAGIC = b"\x89MCAP0\r\n"
_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 3, 4, 5, 6, 15
_RECORD, _MESSAGE_HEAD = struct.Struct("<BQ"), struct.Struct("<HIQQ")
_ROS1 = b"\x04\0\0\0ros1"  # the profile, with which the first record begins


class Mcap:
    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            self.is_ros1 = file.read(64).startswith(_ROS1, len(MAGIC) + _RECORD.size)
            file.seek(-len(MAGIC), os.SEEK_END)
            self._path, self.is_damaged = path, file.read() != MAGIC
        self._indexed: McapReader | None = McapReader(path)
        self.topics: set[Topic] = set()
        self.definitions: dict[str, str] = {}
        self.span: Span | None = None
        try:
            self._indexed.open()
        except Exception:  # the library reports a damaged file in many ways, and reads no ROS 1
            self._indexed, self.is_damaged = None, self.is_damaged or not self.is_ros1
        if self._indexed and self._indexed.chunks and self._indexed.connections:
            connections = self._indexed.connections
            self.topics = {Topic(one.topic, one.msgtype) for one in connections if one.msgcount}
            self.definitions = {one.msgtype: one.msgdef.data for one in connections}
            times = self._indexed.metadata
            self.span = Span(times.start_time, times.end_time - 1) if self.topics else None
            return
        self.close()
        for topic, time, _ in self._scan():
            self.topics.add(topic)
            self.span = widened(self.span, time)

    def messages(self, topics: Collection[Topic]) -> Iterator[Message]:
        if self._indexed is None:
            yield from (message for message in self._scan() if message.topic in topics)
            return
        wanted = [one for one in self._indexed.connections if (one.topic, one.msgtype) in topics]
        named = {one.id: Topic(one.topic, one.msgtype) for one in wanted}
        try:
            for connection, time, raw in self._indexed.messages(wanted) if wanted else ():
                yield Message(named[connection.id], time, raw)
        except Exception:
            self.is_damaged = True

    def close(self) -> None:
        if self._indexed:
            self._indexed.close()
        self._indexed = None

    def _scan(self) -> Iterator[Message]:
        kinds: dict[int, str] = {}
        topics: dict[int, Topic] = {}
        with self._path.open("rb") as file, suppress(struct.error):
            file.seek(len(MAGIC))
            for code, body in _records(file):
                if code == _SCHEMA:
                    kind = kinds[struct.unpack_from("<H", body)[0]] = kind_in_ros2(_text(body, 2))
                    self.definitions[kind] = _text(body, 2, skipped=2)
                elif code == _CHANNEL:
                    channel, schema = struct.unpack_from("<HH", body)
                    topics[channel] = Topic(_text(body, 4), kinds.get(schema, ""))
                elif code == _MESSAGE:
                    channel, _, time, _ = _MESSAGE_HEAD.unpack_from(body)
                    if channel in topics:
                        yield Message(topics[channel], time, body[_MESSAGE_HEAD.size :])


def _records(file: IO[bytes], in_chunk: bool = False) -> Iterator[tuple[int, bytes]]:
    """Every whole record, also those in a chunk that is cut short."""
    while len(head := file.read(_RECORD.size)) == _RECORD.size:
        code, size = _RECORD.unpack(head)
        if code in (0, _DATA_END) or size > LARGEST_RECORD:
            return
        body = file.read(size)
        if code == _CHUNK and not in_chunk:
            compression = _text(body, 28)
            chunk = unpacked(body[28 + 4 + len(compression) + 8 :], compression)
            yield from _records(BytesIO(chunk), in_chunk=True)
        elif len(body) == size:
            yield code, body


def _text(body: bytes, at: int, skipped: int = 0) -> str:
    """The one that begins there, or a later one of those in a row."""
    end = at + 4 + struct.unpack_from("<I", body, at)[0]
    return _text(body, end, skipped - 1) if skipped else body[at + 4 : end].decode(errors="replace")
