"""A run that learns from recorded moves."""

import copy
import time
from collections import deque
from dataclasses import replace
from pathlib import Path
from typing import Any

from accrl_ros.agents.interface import Counts
from accrl_ros.agents.settings import Settings
from accrl_ros.model.model_file import content_of, save_model
from accrl_ros.model.world_info import SourceKind
from accrl_ros.reporting.training_run import PREPARING, TrainingRun
from accrl_ros.scenario.loading import Scenario
from accrl_ros.training.callbacks import Snapshot
from accrl_ros.training.checkpoint import CHECKPOINT, checkpoint_text
from accrl_ros.training.offline import RecordedMoves
from accrl_ros.training.protocol import ObservationMsg
from accrl_ros.util.errors import CutShort
from accrl_ros.util.files import write_atomically
from accrl_ros.util.progress import phase
from accrl_ros.util.stopping import unless_stopped
from accrl_ros.util.wording import Report

_PLANNED_POINTS = 5  # on the learning curve
_FIRST_POINT = 25  # moves, which double from one point to the next

# Seconds after Ctrl-C or SIGTERM.
_FOR_THE_CURVE = 0.8
_FOR_THE_PLAN = 3.5


class OfflineRun(TrainingRun):
    """Writes the model for every learner, and a checkpoint for one that learns more than that."""

    def __init__(self, scenario: Scenario, settings: Settings, out: str | None, source: SourceKind):
        super().__init__(scenario, settings.without("budget"), out, source)
        with phase(PREPARING):
            self.recorded = RecordedMoves(scenario, self.learner, source)
            self.recorded.loop.agent.compile()
        self.loop.counts = self.recorded.loop.counts
        self._to_plan: deque[tuple[dict[str, Any], Counts]] = deque(maxlen=_PLANNED_POINTS)
        self._next_point = _FIRST_POINT

    def hear(self, message: ObservationMsg, follows: bool) -> None:
        started = time.perf_counter()
        self.recorded.hear(message, follows)
        if self.recorded.moves == self._next_point:
            self._next_point *= 2
            if self.learner.model:
                self._to_plan.append(self._counted())
            else:
                self.curve.snapshots.append(Snapshot.of(self.loop))
        self.loop.seconds += time.perf_counter() - started

    def write_files(self, folder: Path, evaluate: bool, **known: Any) -> Report:
        if not evaluate:  # The moves were not made in this scenario's simulated world.
            self.recorded.model.known = replace(self.recorded.model.known, identity=None)
        save_model(self.recorded.model, folder / "model.json", keep=False)
        model = self.folder.path / "model.json"
        if self.learner.model:
            whole = self._counted()
            unless_stopped("the whole learning curve", self._plan_the_curve, _FOR_THE_CURVE)
            started = time.perf_counter()
            if not unless_stopped("a policy", lambda: self._plan(*whole), _FOR_THE_PLAN):
                self.folder.publish()
                raise CutShort(
                    f"the model is in {model}; `accrl train` with `--model` and `--moves 0` makes "
                    "a policy from it"
                )
            self.loop.seconds += time.perf_counter() - started
        else:
            text = checkpoint_text(self.loop, self.scenario.world.grid, self.source)
            write_atomically(folder / CHECKPOINT, text)
        known = {"interrupted": False, "model": str(model), **known}
        return super().write_files(folder, evaluate, **known)

    def _counted(self) -> tuple[dict[str, Any], Counts]:
        counts = copy.copy(self.recorded.loop.counts)
        counts.moves = self.recorded.moves
        return content_of(self.recorded.model), counts

    @phase("Planning for the learning curve")
    def _plan_the_curve(self) -> None:
        for content, counts in self._to_plan:
            if counts.moves < self.recorded.moves:
                self.curve.snapshots.append(self._plan(content, counts))

    @phase("Planning")
    def _plan(self, content: dict[str, Any], counts: Counts) -> Snapshot:
        self.loop.counts = counts
        self.learner.restore(content, counts)
        return Snapshot.of(self.loop)
