"""What the two kinds of storage file have in common."""

from collections.abc import Collection, Iterator
from typing import NamedTuple, Protocol


class Topic(NamedTuple):
    name: str
    kind: str


class Message(NamedTuple):
    """`time` is when it was recorded, in nanoseconds."""

    topic: Topic
    time: int
    raw: bytes


class Storage(Protocol):
    """One file of a bag.

    Attributes:
        topics: those with a message.
        definitions: by the name of a type, its text, as far as the file has them.
        start: the time of the first; None if there is none.
        is_damaged: it is cut short or corrupt, as far as is known yet.
    """

    topics: set[Topic]
    definitions: dict[str, str]
    start: int | None
    is_damaged: bool

    def messages(self, topics: Collection[Topic]) -> Iterator[Message]:
        """In the order of their times; from a damaged file, as it has them."""

    def close(self) -> None: ...
