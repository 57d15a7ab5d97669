"""Learning from moves that another learner chose."""

import time
from collections import deque
from typing import Any

import numpy as np

from accrl_ros.analysis.page.story import Playback
from accrl_ros.analysis.run import Run
from accrl_ros.analysis.wording import Report
from accrl_ros.errors import CutShort, InputError
from accrl_ros.files import write_atomically
from accrl_ros.learning.checkpoint import checkpoint_text, set_aside
from accrl_ros.learning.learner import Counts
from accrl_ros.learning.paper.learner import PaperLearner
from accrl_ros.learning.planning import model_file
from accrl_ros.learning.planning.experience import Experience
from accrl_ros.learning.planning.learner import PlanningLearner
from accrl_ros.mission.tracker import Tracker
from accrl_ros.progress import phase
from accrl_ros.protocol import Observed, Place
from accrl_ros.stopping import unless_stopped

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
        self._paper = learner if isinstance(learner, PaperLearner) else None
        self._experience = (
            learner.experience
            if isinstance(learner, PlanningLearner)
            else Experience(scenario.briefing(learner.settings, run.source))
        )
        self.counts, self._seconds = Counts(0, 0, 0), 0.0
        self._violated_in = np.zeros(self._world.grid.size, np.int64)
        self._place: Place | None = None
        self._is_judged = False
        self._earlier: deque[tuple[dict[str, Any], Counts]] = deque(maxlen=_CURVE_POINTS)
        self._next_point = _FIRST_POINT

    def hear(self, observation: Observed, follows: bool) -> None:
        """The place must fit the world. Raises InputError if the move cannot be from there."""
        started, before, place = time.perf_counter(), self._place, observation.place
        if not self._world.enterable[place.cell]:
            raise InputError(
                f"it has a move to cell {place.cell}, which is a wall in this scenario"
            )
        if observation.step == 0 and place.offered:
            self._see(place)
            self._experience.starts[place.cell] += 1
            self._begin(place)
        elif not (
            follows and before and observation.action_id and observation.action in before.offered
        ):
            self._place, self._is_judged = place if place.offered else None, False
        else:
            self._go(before, observation.action, place)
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
            for place, (content, counts) in enumerate(earlier):
                progress.advance(place / len(earlier))
                self.run.learner.restore(content, counts)
                self.run.take_snapshot()

    @phase("Planning")
    def _plan(self) -> bool:
        self.run.learner.restore(model_file.content_of(self._experience), self.counts)
        self.run.learner.violated_in[:] = self._violated_in
        return True

    def _go(self, before: Place, action: int, place: Place) -> None:
        """A cell that is crossed in mid-move is the outcome only if it violates the mission."""
        self._see(before)
        labels, paper = self._world.labels[place.cell], self._paper
        if (
            not self._is_judged
            and self._tracker.automaton.innocent([self._world.labels[before.cell]])[0]
        ):
            self._begin(before)
        is_violated = self._is_judged and self._tracker.read(labels, place.terminal) == "violated"
        if not (place.offered or is_violated):
            if paper and self._is_judged:
                paper.cross(labels)
            return
        outcome = place
        if not place.offered:
            outcome = place._replace(
                offered=tuple(np.flatnonzero(self._world.dynamics.offered[place.cell]))
            )
        if self._experience.inherited:
            self._experience.fade(before.cell, action)
        self._experience.record(before.cell, action, place.cell)
        self._experience.terminal[place.cell] = place.terminal
        offered = self._see(outcome)
        if paper and self._is_judged:
            paper.overrule(action)
            self._is_judged = paper.advance(place.cell, labels, offered, place.terminal) is not None
        self._place = place if place.offered else None
        self._count(place.cell, is_violated, moves=1)

    def _begin(self, place: Place) -> None:
        labels = self._world.labels[place.cell]
        self._place, self._is_judged = place, True
        self._tracker.restart()
        if self._paper:
            self._paper.begin(place.cell, labels, self._experience.offered[place.cell].copy())
        self._count(place.cell, self._tracker.read(labels) == "violated", episodes=1)

    def _see(self, place: Place) -> Any:
        offered = np.zeros(self._experience.briefing.actions, bool)
        offered[list(place.offered)] = True
        self._experience.see(place.cell, self._world.labels[place.cell], offered)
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
