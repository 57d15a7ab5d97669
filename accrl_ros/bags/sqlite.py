"""A rosbag2 file in sqlite3, which is only ever read."""

import sqlite3
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from accrl_ros.bags.storage import Message, Span, Topic, widened

MAGIC = b"SQLite format 3\0"


class Sqlite:
    is_ros1 = False

    def __init__(self, path: Path) -> None:
        # A recorder that was killed leaves its last messages in a log beside the file.
        has_log = path.with_name(f"{path.name}-wal").exists()
        mode = "mode=ro" if has_log else "immutable=1"
        self._database = sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True)
        self._database.execute("PRAGMA writable_schema = ON")  # which opens a file cut short
        with path.open("rb") as file:
            header = file.read(32)
        pages = int.from_bytes(header[28:32], "big")
        size = int.from_bytes(header[16:18], "big")
        self.is_damaged = not has_log and path.stat().st_size < pages * size
        self._named = {
            number: Topic(str(name), str(kind))
            for number, name, kind in self._rows("SELECT id, name, type FROM topics")
        }
        self.definitions: dict[str, str] = {}
        if any(self._rows("SELECT 1 FROM sqlite_master WHERE name = 'message_definitions'")):
            query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
            self.definitions = {str(kind): str(text) for kind, text in self._rows(query)}
        self.topics: set[Topic] = set()
        self.span: Span | None = None
        for topic, time in self.arrivals():
            self.topics.add(topic)
            self.span = widened(self.span, time)

    def messages(self, topics: Collection[Topic]) -> Iterator[Message]:
        return self._select(topics, order="id" if self.is_damaged else "timestamp, id")

    def as_written(self) -> Iterator[Message]:
        return self._select(self.topics, order="id")

    def arrivals(self) -> Iterator[tuple[Topic, int]]:
        for number, time in self._rows("SELECT topic_id, timestamp FROM messages NOT INDEXED"):
            if number in self._named and isinstance(time, int):
                yield self._named[number], time

    def close(self) -> None:
        self._database.close()

    def _select(self, topics: Collection[Topic], order: str) -> Iterator[Message]:
        numbers = ", ".join(str(int(n)) for n, topic in self._named.items() if topic in topics)
        query = f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({numbers})"
        for number, time, raw in self._rows(f"{query} ORDER BY {order}"):
            if isinstance(time, int) and isinstance(raw, bytes):
                yield Message(self._named[number], time, raw)

    def _rows(self, query: str) -> Iterator[Any]:
        try:
            yield from self._database.execute(query)
        except sqlite3.DatabaseError:
            self.is_damaged = True
