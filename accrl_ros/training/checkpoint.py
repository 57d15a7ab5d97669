"""The checkpoint file: what a learner on a robot has learned, and on which map."""

import json
import shutil
import time
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, Field, FiniteFloat

from accrl_ros.agents.interface import Counts, Learner
from accrl_ros.agents.settings import LearnerName
from accrl_ros.model.places import StoredMap, difference
from accrl_ros.model.world_info import SourceKind
from accrl_ros.training.loop import Callback, TrainingLoop
from accrl_ros.training.timing import Timing
from accrl_ros.util.errors import InputError
from accrl_ros.util.files import Whole, read_stored, write_atomically
from accrl_ros.util.folders import unused_name
from accrl_ros.util.validation import validate
from accrl_ros.world.grid import Grid

CHECKPOINT = "checkpoint.json"

_VERSION = 5
_MOST_TIME = 0.05  # the share that writing checkpoints may take
_RETRY_PERIOD = 0.5  # seconds
_WHERE = {"simulator": "in simulated time", "robot": "on a real robot", "grid": "in a grid world"}


_Seconds = Annotated[FiniteFloat, Field(ge=0)]


class _Content(BaseModel):
    map: StoredMap
    source: SourceKind
    learner: LearnerName
    mission: str
    moves: Whole
    episodes: Whole
    violations: Whole
    learned: dict[str, Any]
    timing: dict[str, tuple[Whole, _Seconds, _Seconds]] = {}


class Checkpoints(Callback):
    """Saves while the robot stands, at most once a `period`. `failure` is of the latest try."""

    def __init__(
        self, folder: Path, grid: Grid, source: SourceKind, period: float, timing: Timing
    ) -> None:
        self.path = folder / CHECKPOINT
        self.saved_moves = 0
        self.failure: str | None = None
        self._grid = grid
        self._source = source
        self._timing = timing
        self._period = period
        self._due = 0.0
        self._saved_clock = 0

    def on_step(self, loop: TrainingLoop[Learner], grace: float = 0.0) -> None:
        is_news = loop.counts.moves != self.saved_moves or loop.agent.clock != self._saved_clock
        if (is_news or self.failure) and time.monotonic() >= self._due + grace:
            self.save(loop)

    def mark_saved(self, loop: TrainingLoop[Learner]) -> None:
        self.saved_moves = loop.counts.moves
        self._saved_clock = loop.agent.clock
        self.failure = None

    def save(self, loop: TrainingLoop[Learner]) -> None:
        """If the disk is full, this sets `failure` and leaves the earlier checkpoint whole."""
        started = time.monotonic()
        try:
            write_atomically(
                self.path, checkpoint_text(loop, self._grid, self._source, self._timing)
            )
            self.mark_saved(loop)
        except OSError as error:
            self.failure = f"cannot write the checkpoint {self.path}: {error.strerror}"
        period = min(self._period, _RETRY_PERIOD) if self.failure else self._period
        self._due = started + max(period, (time.monotonic() - started) / _MOST_TIME)


def checkpoint_text(
    loop: TrainingLoop[Learner], grid: Grid, source: SourceKind, timing: Timing | None = None
) -> str:
    learner = loop.agent
    counts = loop.counts
    learned = loop.agent.learned()
    content = {
        "format": "accrl-checkpoint",
        "version": _VERSION,
        "map": StoredMap.of(grid).model_dump(),
        "source": source,
        "learner": learner.settings.learner,
        "mission": learner.automaton.formula.text,
        "moves": counts.moves,
        "episodes": counts.episodes,
        "violations": counts.violations,
        "learned": learned,
        "timing": timing.counts if timing else {},
    }
    return json.dumps(content, separators=(",", ":")) + "\n"


def resume(
    loop: TrainingLoop[Learner],
    path: Path,
    grid: Grid,
    source: SourceKind,
    timing: Timing | None = None,
) -> str:
    """Have a new learner go on from a checkpoint. Returns the mission that it was learning.

    One from another map of the building is kept as a copy, since some of its moves may not apply.
    """
    stored = read_stored(path, "checkpoint", _VERSION)
    content = validate(_Content, stored, f"the checkpoint {path} is damaged: ")
    other_map = difference(content.map.as_grid(), grid)
    try:
        if other_map and not loop.agent.model:
            raise InputError(f"it is from another map: {other_map}")
        if content.learner != loop.agent.settings.learner:
            raise InputError(f"it is from the {content.learner} learner")
        if content.source != source:
            raise InputError(
                f"it was learned {_WHERE[content.source]}, and this run is {_WHERE[source]}"
            )
        loop.counts = Counts(content.moves, content.episodes, content.violations)
        # Before version 4, only the checkpoint had the map, and not the model in it.
        loop.agent.restore({"map": content.map, **content.learned}, loop.counts)
    except InputError as error:
        raise InputError(
            f"cannot resume from the checkpoint {path}: {error}. To start afresh, give another "
            "folder as `out`, or move the file away"
        ) from None
    if other_map:
        shutil.copy2(path, unused_name(path))
    if timing:
        timing.counts = content.timing
    return content.mission
