"""An MCAP file: through its index, or record by record if it has lost that."""

import os
import struct
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import IO

from rosbags.rosbag2.storage_mcap import McapReader

from accrl_ros.bags.indexed import IndexedFile
from accrl_ros.bags.messages import kind_in_ros2
from accrl_ros.bags.storage import LARGEST_RECORD, Message, Topic, unpacked

MAGIC = b"\x89MCAP0\r\n"
_SCHEMA = 3
_CHANNEL = 4
_MESSAGE = 5
_CHUNK = 6
_DATA_END = 15
_RECORD = struct.Struct("<BQ")
_MESSAGE_HEAD = struct.Struct("<HIQQ")
_INDEX_HEAD = struct.Struct("<BQHI")
_ENTRY = struct.Struct("<QQ")
_ROS1 = b"\x04\0\0\0ros1"  # the profile, with which the first record begins


class Mcap(IndexedFile):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with path.open("rb") as file:
            self.is_ros1 = file.read(64).startswith(_ROS1, len(MAGIC) + _RECORD.size)
            file.seek(-len(MAGIC), os.SEEK_END)
            self.is_damaged = file.read() != MAGIC
        is_open = self._open(reader := McapReader(path))
        self.is_damaged |= not (is_open or self.is_ros1)  # The library reads no ROS 1.
        if is_open and reader.chunks and reader.connections:
            self._list_by_index(reader.metadata)
        else:
            self._list_by_scan()

    def as_written(self) -> Iterator[Message]:
        kinds: dict[int, str] = {}
        topics: dict[int, Topic] = {}
        with self._path.open("rb") as file, suppress(struct.error):
            file.seek(len(MAGIC))
            for code, body in _records(file):
                if code == _SCHEMA:
                    kind = kind_in_ros2(_text(body, 2))
                    kinds[struct.unpack_from("<H", body)[0]] = kind
                    self.definitions[kind] = _text(body, 2, skipped=2)
                elif code == _CHANNEL:
                    channel, schema = struct.unpack_from("<HH", body)
                    topics[channel] = Topic(_text(body, 4), kinds.get(schema, ""))
                elif code == _MESSAGE:
                    channel, _, time, _ = _MESSAGE_HEAD.unpack_from(body)
                    if channel in topics:
                        yield Message(topics[channel], time, body[_MESSAGE_HEAD.size :])

    def _index(self) -> Iterator[tuple[int, int]]:
        """Each chunk is followed by a list for each channel, of times and places in the chunk."""
        with self._path.open("rb") as file, suppress(struct.error):
            for chunk in sorted(self._reader.chunks, key=lambda one: one.chunk_start_offset):
                entries = []
                for channel, offset in chunk.message_index_offsets.items():
                    file.seek(offset)
                    *_, size = _INDEX_HEAD.unpack(file.read(_INDEX_HEAD.size))
                    listed = file.read(min(size, chunk.message_index_length))
                    entries += [(at, channel, time) for time, at in _ENTRY.iter_unpack(listed)]
                for _, channel, time in sorted(entries):
                    yield channel, time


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
