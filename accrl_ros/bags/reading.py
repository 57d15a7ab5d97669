"""A rosbag2: a folder or a bare file, whole or cut short. Its metadata.yaml is not needed."""

import logging
import os
import re
import tempfile
from collections import ChainMap
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import zstandard

from accrl_ros.bags import mcap, sqlite
from accrl_ros.bags.messages import decode, typestore_for
from accrl_ros.bags.storage import Message, Storage, Topic
from accrl_ros.util.errors import InputError

log = logging.getLogger(__name__)

_SUFFIXES = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")
_ZSTD = b"\x28\xb5\x2f\xfd"
_PIECE = 2**14


class Bag:
    """Holds a chunk of a file in memory at a time.

    `start` is in nanoseconds. `read` counts the messages given so far.
    """

    def __init__(self, path: Path, files: dict[Path, Storage]) -> None:
        self.path = path
        self._files = dict(sorted(files.items(), key=lambda item: item[1].start or 0))
        self.topics = sorted({topic for file in files.values() for topic in file.topics})
        starts = (file.start for file in files.values() if file.start is not None)
        self.start = min(starts, default=0)
        self.warnings: list[str] = []
        self.read = 0
        self._report_damage()

    @property
    def is_damaged(self) -> bool:
        return any(file.is_damaged for file in self._files.values())

    def topics_of(self, *kinds: str) -> list[Topic]:
        return [topic for topic in self.topics if topic.kind in kinds]

    def messages(self, topics: Collection[Topic]) -> Iterator[Message]:
        for file in self._files.values():
            for message in file.messages(topics):
                self.read += 1
                if message.raw.startswith(_ZSTD):  # as no serialized message does
                    with suppress(zstandard.ZstdError):
                        raw = zstandard.ZstdDecompressor().decompressobj().decompress(message.raw)
                        message = message._replace(raw=raw)
                yield message
        self._report_damage()

    def decoded(
        self, topics: Collection[Topic], matters: Callable[[Message], bool] | None = None
    ) -> Iterator[tuple[Topic, int, Any]]:
        defined = ChainMap(*(file.definitions for file in self._files.values()))
        stores = {kind: typestore_for(kind, defined.get(kind, "")) for _, kind in topics}
        for topic, time, raw in filter(matters, self.messages(topics)):
            if (message := decode(raw, topic.kind, stores[topic.kind])) is not None:
                yield topic, time, message
            else:
                self.warn_once(f"dropping messages on {topic.name} that are no {topic.kind}")

    def warn_once(self, words: str) -> None:
        if words not in self.warnings:
            self.warnings.append(words)
            log.warning("%s: %s", self.path, words)

    def _report_damage(self) -> None:
        for path, file in self._files.items():
            if file.is_damaged:
                self.warn_once(f"{path.name} is cut short or damaged; using what it holds")


@contextmanager
def open_bag(source: str | os.PathLike[str]) -> Iterator[Bag]:
    path = Path(os.path.expanduser(source))
    with ExitStack() as stack:
        files = {file: _open_file(file, stack) for file in _files_of(path)}
        bag = Bag(path, {file: storage for file, storage in files.items() if storage})
        if not bag.topics:
            raise InputError(f"the bag {path} holds no message that can be read")
        for name in _listed_files(path).difference(file.name for file in files if files[file]):
            bag.warn_once(f"it is cut short: {name} is missing or empty; using what it holds")
        yield bag


def _files_of(path: Path) -> list[Path]:
    if not path.exists():
        raise InputError(f"the bag {path} does not exist")
    if path.name == "metadata.yaml":
        return _files_of(path.parent)
    if not path.is_dir():
        return [path]
    files = sorted(file for file in path.iterdir() if file.name.endswith(_SUFFIXES))
    if not files and (path / "bag").is_dir():  # the folder of a run
        return _files_of(path / "bag")
    if not files:
        raise InputError(f"the folder {path} holds no .mcap or .db3 file")
    # A recorder killed while compressing leaves both forms of a file.
    return [file for file in files if file.suffix != ".zstd" or file.with_suffix("") not in files]


def _listed_files(path: Path) -> set[str]:
    """Those that a folder's metadata names and that are not there in another form."""
    with suppress(OSError):
        text = (path / "metadata.yaml").read_text(errors="replace")
        names = set(re.findall(r"([^\s/'\"]+\.(?:mcap|db3)(?:\.zstd)?)['\"]?$", text, re.MULTILINE))
        present = [file for file in _files_of(path) if file.stat().st_size >= len(sqlite.MAGIC)]
        return names if len(present) < len(names) else set()
    return set()


def _open_file(path: Path, stack: ExitStack) -> Storage | None:
    """By its content, whatever its name. None if the recorder had yet to write to it."""
    try:
        with path.open("rb") as file:
            head = file.read(len(sqlite.MAGIC))
    except OSError as error:
        raise InputError(f"cannot read the bag {path}: {error.strerror}") from None
    if head.startswith(mcap.MAGIC):
        return stack.enter_context(closing(mcap.Mcap(path)))
    if head == sqlite.MAGIC:
        return stack.enter_context(closing(sqlite.Sqlite(path)))
    if head.startswith(_ZSTD):
        unpacked = Path(stack.enter_context(tempfile.TemporaryDirectory()), path.stem)
        codec = zstandard.ZstdDecompressor().decompressobj()
        with path.open("rb") as file, unpacked.open("wb") as out, suppress(zstandard.ZstdError):
            while not codec.eof and (piece := file.read(_PIECE)):
                out.write(codec.decompress(piece))
        return _open_file(unpacked, stack)
    if head.startswith(b"#ROSBAG"):
        raise InputError(f"{path} is a bag of ROS 1; `rosbags-convert` makes one of ROS 2 from it")
    if len(head) < len(sqlite.MAGIC):
        return None
    raise InputError(f"{path} is not a rosbag: it is neither MCAP nor sqlite3")
