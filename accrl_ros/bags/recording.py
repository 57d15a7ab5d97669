"""Writing a rosbag2 in MCAP that is good up to its last flush, also if the writer is killed."""

import itertools
import logging
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

from rosbags.interfaces import (
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from accrl_ros.bags.messages import NOTE_TOPIC, STRING, Note, encode, typestore
from accrl_ros.model.world_info import SourceKind
from accrl_ros.util.errors import InputError
from accrl_ros.world.world import World

log = logging.getLogger(__name__)

FLUSH_PERIOD = 0.25  # seconds
_LATCHED = ("agent_state", "mission", "mission_status", "tf_static", NOTE_TOPIC)
_FOR_EVER = QosTime(9223372036, 854775807)


def record(
    asked: str,
    beside: Path,
    scenario: str,
    world: World,
    source: SourceKind,
    phase: Literal["learning", "performing"] = "learning",
    namespace: str = "/",
) -> "Recording":
    """Begin a bag, in the folder `asked` for or else `beside` the run's other files."""
    grid = (world.grid.rows, world.grid.columns)
    digest = world.digest if source == "grid" else None
    note = Note(scenario=scenario, source=source, grid=grid, world=digest, phase=phase)
    note.signals = world.signal_names
    return Recording(_bag_folder(asked, beside), note, namespace)


def _bag_folder(asked: str, beside: Path) -> Path:
    """The one asked for, which must be new; or the first of bag, bag-2 and so on that is."""
    if not asked:
        names = itertools.chain(["bag"], (f"bag-{number}" for number in itertools.count(2)))
        return next(beside / name for name in names if not (beside / name).exists())
    path = Path(os.path.expanduser(asked))
    if path.is_dir() and not any(path.iterdir()):
        path.rmdir()
    if path.exists():
        raise InputError(f"cannot record to {path}: it exists, and would be lost")
    return path


class Recording:
    """A full disk ends the recording with a warning, and not the run."""

    def __init__(self, path: Path, note: Note, namespace: str = "/") -> None:
        self.path = path
        self._note = note
        self._note_topic = f"{namespace.rstrip('/')}/{NOTE_TOPIC}"
        self._writer = Writer(path, version=8, storage_plugin=StoragePlugin.MCAP)
        self._writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
        try:
            self._writer.open()
            storage: Any = self._writer.storage
            # `ros2 bag reindex` finds only numbered files, and rosbags has no option for that.
            storage.path = storage.path.rename(path / f"{path.name}_0.mcap")
        except OSError as error:
            raise InputError(f"cannot record to {path}: {error.strerror}") from None
        self._connections: dict[tuple[str, str], Any] = {}
        self._time = 0
        self._flushed_at = 0
        self._epoch = time.time_ns() - time.monotonic_ns()
        self._is_open = True
        self.enter(note.phase)

    def enter(self, phase: str) -> None:
        """Note that the run is in another phase."""
        self._note = self._note.model_copy(update={"phase": phase})
        text = self._note.model_dump_json()
        self.write(self._note_topic, STRING, encode(STRING, data=text))
        self.flush()

    def write(self, topic: str, kind: str, raw: bytes) -> None:
        """Times rise strictly, so that a player keeps the order, and never step with the clock."""
        if not self._is_open:
            return
        if (topic, kind) not in self._connections:
            self._connections[topic, kind] = self._writer.add_connection(
                topic, kind, typestore=typestore(), offered_qos_profiles=[_qos(topic)]
            )
        self._time = max(self._time + 1, self._epoch + time.monotonic_ns())
        self._guarded(self._writer.write, self._connections[topic, kind], self._time, raw)
        if self._time > self._flushed_at + FLUSH_PERIOD * 1e9:
            self.flush()

    def flush(self) -> None:
        """rosbags has no call for this, and would keep up to a megabyte back."""
        storage: Any = self._writer.storage
        self._flushed_at = self._time
        if self._is_open and storage.chunk.msgs:
            self._guarded(storage.close_chunk)
            self._guarded(storage.bio.flush)

    def close(self) -> None:
        self._guarded(self._writer.close)
        self._is_open = False

    def _guarded(self, call: Callable[..., object], *arguments: object) -> None:
        try:
            if self._is_open:
                call(*arguments)
        except OSError as error:
            self._is_open = False
            log.warning("the recording in %s ends here: %s", self.path, error.strerror)


def is_latched(topic: str) -> bool:
    return topic.rpartition("/")[2] in _LATCHED


def _qos(topic: str) -> Qos:
    return Qos(
        history=QosHistory.KEEP_LAST,
        depth=2000,
        reliability=QosReliability.RELIABLE,
        durability=QosDurability.TRANSIENT_LOCAL if is_latched(topic) else QosDurability.VOLATILE,
        deadline=_FOR_EVER,
        lifespan=_FOR_EVER,
        liveliness=QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=_FOR_EVER,
        avoid_ros_namespace_conventions=False,
    )
