"""What the kinds of storage file have in common."""

import bz2
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Any, NamedTuple, Protocol

import lz4.frame
import zstandard

LARGEST_RECORD = 2**29
PIECE = 2**14
_DECOMPRESSORS: dict[str, Any] = {
    "bz2": bz2.BZ2Decompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "zstd": lambda: zstandard.ZstdDecompressor().decompressobj(),
}


class Topic(NamedTuple):
    name: str
    kind: str

    @property
    def namespace(self) -> str:
        """With a slash at each end."""
        return f"/{self.name.lstrip('/')}".rpartition("/")[0] + "/"

    @property
    def is_static(self) -> bool:
        """For one of transforms."""
        return "static" in self.name.rpartition("/")[2]


class Message(NamedTuple):
    """`time` is when it was recorded, in nanoseconds."""

    topic: Topic
    time: int
    raw: bytes


class Span(NamedTuple):
    """The times of a first and a last message."""

    start: int
    end: int


class Storage(Protocol):
    """One file of a bag.

    Attributes:
        topics: those with a message. Types have their names of ROS 2.
        definitions: by the name of a type, its text, as far as the file has them.
        span: None if there is no message.
        is_ros1: its messages are serialized as in ROS 1, and not in CDR.
        is_damaged: it is cut short or corrupt, as far as is known yet.
    """

    topics: set[Topic]
    definitions: dict[str, str]
    span: Span | None
    is_ros1: bool
    is_damaged: bool

    def messages(self, topics: Collection[Topic]) -> Iterator[Message]:
        """In the order of their times; from a damaged file, as it has them."""

    def as_written(self) -> Iterator[Message]:
        """All messages, in the order of the file."""

    def arrivals(self) -> Iterator[tuple[Topic, int]]:
        """The topic and the time of each of those, which is much quicker to read."""

    def close(self) -> None: ...


def widened(span: Span | None, time: int) -> Span:
    return Span(min(span.start, time), max(span.end, time)) if span else Span(time, time)


def unpacked(packed: bytes, compression: str) -> bytes:
    """As much of a chunk as can be had."""
    if compression not in _DECOMPRESSORS:
        return packed
    codec = _DECOMPRESSORS[compression]()
    found = bytearray()
    with suppress(zstandard.ZstdError, RuntimeError, OSError, EOFError):
        for start in range(0, len(packed), PIECE):
            found += codec.decompress(packed[start : start + PIECE])
            if len(found) > LARGEST_RECORD:
                break
    return bytes(found)
