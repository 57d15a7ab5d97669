"""Learning from moves that another learner chose."""

import time
from collections import deque
from typing import Any

import numpy as np

from accrl_ros.agents.interface import Counts
from accrl_ros.agents.planning import model_file
from accrl_ros.agents.planning.experience import Experience
from accrl_ros.agents.planning.learner import PlanningLearner
from accrl_ros.agents.q_learning.learner import QLearner
from accrl_ros.ltl.tracker import Tracker
from accrl_ros.reporting.page.contents import Playback
from accrl_ros.reporting.training_run import Run
from accrl_ros.training.checkpoint import checkpoint_text, set_aside
from accrl_ros.training.protocol import CellInfo, ObservationMsg
from accrl_ros.util.errors import CutShort, InputError
from accrl_ros.util.files import write_atomically
from accrl_ros.util.progress import phase
from accrl_ros.util.stopping import unless_stopped
from accrl_ros.util.wording import Report

_CURVE_POINTS, _FIRST_POINT = 5, 25
_FOR_THE_CURVE, _FOR_THE_PLAN = 0.8, 3.5  # seconds after Ctrl-C or SIGTERM


class Student:
    """Counts moves as the live learner did, and plans once at the end.

    The paper's learner also updates its values with each. Labels are the scenario's and not the
    recorded ones, so the mission and its regions may be others.
    """

    def __init__(self, run: Run) -> None:
        self.run, learner, scenario = run, run.learner, run.scenario
        self._world, self._tracker = scenario.world, Tracker(scenario.automaton)
        self._paper = learner if isinstance(learner, QLearner) else None
        self._experience = (
            learner.experience
            if isinstance(learner, PlanningLearner)
            else Experience(scenario.world_info(learner.settings, run.source))
        )
        self.counts, self._seconds = Counts(0, 0, 0), 0.0
        self._violated_in = np.zeros(self._world.grid.size, np.int64)
        self._at: CellInfo | None = None
        self._is_judged = False
        self._earlier: deque[tuple[dict[str, Any], Counts]] = deque(maxlen=_CURVE_POINTS)
        self._next_point = _FIRST_POINT

    def hear(self, observation: ObservationMsg, follows: bool) -> None:
        """The place must fit the world. Raises InputError if the move cannot be from there."""
        started, before, at = time.perf_counter(), self._at, observation.at
        if not self._world.enterable[at.cell]:
            raise InputError(f"it has a move to cell {at.cell}, which is a wall in this scenario")
        if observation.step == 0 and at.offered:
            self._see(at)
            self._experience.starts[at.cell] += 1
            self._begin(at)
        elif not (
            follows and before and observation.action_id and observation.action in before.offered
        ):
            self._at, self._is_judged = at if at.offered else None, False
        else:
            self._go(before, observation.action, at)
        self._seconds += time.perf_counter() - started

    def finish(
        self, evaluate: bool, playback: Playback | None = None, is_interrupted: bool = False
    ) -> Report:
        """Write the files of a run. `model.json` is among them for every learner."""
        run, started = self.run, time.perf_counter()
        model_file.save_model(self._experience, run.folder / "model.json")
        if self._paper:
            text = checkpoint_text(self._paper, self._world.grid, run.source)
            if (file := run.folder / "checkpoint.json").exists():
                set_aside(file)
            write_atomically(file, text)
        else:
            unless_stopped("the whole learning curve", self._plan_on_the_way, _FOR_THE_CURVE)
            started = time.perf_counter()
            if not unless_stopped("a policy", self._plan, _FOR_THE_PLAN):
                raise CutShort(
                    f"the model is in {run.folder / 'model.json'}; `accrl train` with `--model` "
                    "and `--moves 0` makes a policy from it"
                )
        run.playback = playback
        seconds = self._seconds + time.perf_counter() - started
        return run.finish(
            seconds, evaluate, interrupted=is_interrupted, model=str(run.folder / "model.json")
        )

    def _plan_on_the_way(self) -> None:
        earlier = [one for one in self._earlier if one[1].moves < self.counts.moves]
        with phase("Planning for the learning curve") as progress:
            for at, (content, counts) in enumerate(earlier):
                progress.advance(at / len(earlier))
                self.run.learner.restore(content, counts)
                self.run.take_snapshot()

    @phase("Planning")
    def _plan(self) -> bool:
        self.run.learner.restore(model_file.content_of(self._experience), self.counts)
        self.run.learner.violated_in[:] = self._violated_in
        return True

    def _go(self, before: CellInfo, action: int, at: CellInfo) -> None:
        """A cell that is crossed in mid-move is the outcome only if it violates the mission."""
        self._see(before)
        labels, paper = self._world.labels[at.cell], self._paper
        if (
            not self._is_judged
            and self._tracker.automaton.innocent([self._world.labels[before.cell]])[0]
        ):
            self._begin(before)
        is_violated = self._is_judged and self._tracker.read(labels, at.terminal) == "violated"
        if not (at.offered or is_violated):
            if paper and self._is_judged:
                paper.cross(labels)
            return
        outcome = at
        if not at.offered:
            outcome = at._replace(
                offered=tuple(np.flatnonzero(self._world.dynamics.offered[at.cell]))
            )
        if self._experience.inherited:
            self._experience.fade(before.cell, action)
        self._experience.record(before.cell, action, at.cell)
        self._experience.terminal[at.cell] = at.terminal
        offered = self._see(outcome)
        if paper and self._is_judged:
            paper.overrule(action)
            self._is_judged = paper.advance(at.cell, labels, offered, at.terminal) is not None
        self._at = at if at.offered else None
        self._count(at.cell, is_violated, moves=1)

    def _begin(self, at: CellInfo) -> None:
        labels = self._world.labels[at.cell]
        self._at, self._is_judged = at, True
        self._tracker.restart()
        if self._paper:
            self._paper.begin(at.cell, labels, self._experience.offered[at.cell].copy())
        self._count(at.cell, self._tracker.read(labels) == "violated", episodes=1)

    def _see(self, at: CellInfo) -> Any:
        offered = np.zeros(self._experience.known.actions, bool)
        offered[list(at.offered)] = True
        self._experience.see(at.cell, self._world.labels[at.cell], offered)
        return offered

    def _count(self, cell: int, is_violated: bool, moves: int = 0, episodes: int = 0) -> None:
        self.counts = Counts(
            *map(sum, zip(self.counts, (moves, episodes, is_violated), strict=True))
        )
        self._violated_in[cell] += is_violated
        self._is_judged &= not is_violated
        if self.counts.moves == self._next_point:
            self._next_point *= 2
            if self._paper:
                self.run.take_snapshot()
            else:
                self._earlier.append((model_file.content_of(self._experience), self.counts))
