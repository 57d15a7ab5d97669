"""One run of learning, with or without ROS: its progress, its learning curve and its files."""

import json
import math
import time
from pathlib import Path
from typing import Any

from accrl_ros.agents.interface import Source
from accrl_ros.agents.planning.learner import PlanningLearner
from accrl_ros.agents.planning.model_file import save_model
from accrl_ros.agents.policy import Policy
from accrl_ros.agents.settings import Settings
from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.evaluation.routes import require_a_path
from accrl_ros.reporting.page import page
from accrl_ros.reporting.page.contents import Contents, Playback
from accrl_ros.reporting.page.training import Snapshot, contents_of, learning_curve
from accrl_ros.reporting.summary import describe_run, exact_report, unfinished_report
from accrl_ros.scenario.loading import Scenario
from accrl_ros.training.checkpoint import resume
from accrl_ros.util.errors import CutShort, InputError
from accrl_ros.util.files import write_atomically
from accrl_ros.util.folders import prepare_folder
from accrl_ros.util.progress import Phase, phase
from accrl_ros.util.stopping import unless_stopped, work_is_safe
from accrl_ros.util.wording import Report

PREPARING = "Preparing the learner, which the first run also compiles"

_CURVE_POINTS = 20
_FIRST_SPACING = 50_000  # moves at most, so that a run cut short still has a curve
_FIRST_SPACING_IF_OPEN = 100  # for a planning learner whose last move is not known

# Seconds after Ctrl-C or SIGTERM by which each piece of work is done, or left out.
_FOR_THE_BOUND, _FOR_THE_FIGURES, _FOR_THE_PICTURE, _FOR_THE_PAGE = 1.8, 2.6, 3.4, 3.9


class Run:
    """Holds a learner. Whoever drives it calls `take_snapshot` at `next_snapshot` moves."""

    def __init__(
        self, scenario: Scenario, settings: Settings, out: str | None, source: Source = "grid"
    ) -> None:
        """Refuses, before any learning, a hopeless mission or a folder that cannot be written."""
        self.scenario, self.source = scenario, source
        with phase(PREPARING):
            self._evaluator = Evaluator(scenario)
            self.learner = scenario.new_learner(settings, source)
            require_a_path(scenario)
        self.folder = prepare_folder(out, scenario.name)
        self.playback: Playback | None = None
        self.preface = ""
        self._contents: Contents | None = None
        self._learning: Phase | None = None
        self._snapshots: list[Snapshot] = []
        self._spacing = self.next_snapshot = 0
        self._begin_curve()

    @phase("Planning the new mission")
    def change_mission(self, mission: str, original: Scenario) -> None:
        """Go on with another mission. If it cannot be had, nothing changes."""
        if not isinstance(self.learner, PlanningLearner):
            raise InputError("only the planning learner can change its mission while it runs")
        learner = self.learner

        def plan() -> tuple[Scenario, Evaluator]:
            scenario = original.with_mission(mission)
            require_a_path(scenario)
            evaluator = Evaluator(scenario)
            learner.change_mission(scenario.automaton_for(learner.settings), scenario.starts)
            return scenario, evaluator

        if not (planned := unless_stopped("the new mission", plan, grace=0.0)):
            raise CutShort("the learner is stopping")
        self.scenario, self._evaluator = planned
        self._begin_curve()

    def resume(self, checkpoint: Path) -> str:
        """Go on from a checkpoint. Returns the mission that it was learning."""
        mission = resume(self.learner, checkpoint, self.scenario.world.grid, self.source)
        self._begin_curve()
        return mission

    def start_afresh(self) -> None:
        self.learner = self.scenario.new_learner(self.learner.settings, self.source)
        self._begin_curve()

    @phase("Saving")
    def save_so_far(self) -> Policy:
        """Write the policy as it stands, and the model if the learner has one."""
        if isinstance(self.learner, PlanningLearner):
            save_model(self.learner.experience, self.folder / "model.json")
        return self._save(self.learner.policy())

    def take_snapshot(self) -> None:
        """Keep the policy for the curve. When there are too many, every other one goes."""
        self._snapshots.append(Snapshot.of(self.learner))
        if len(self._snapshots) > _CURVE_POINTS + 1:
            self._snapshots = self._snapshots[::2]
            self._spacing *= 2
        self.next_snapshot = self._snapshots[0].moves + len(self._snapshots) * self._spacing

    def show_progress(self) -> None:
        self._learning = self._learning or Phase("Learning", self._counts)
        self._learning.advance(self.learner.budget_spent)

    def finish(self, seconds: float, evaluate: bool = True, **known: Any) -> Report:
        """Save what was learned. Then, if the scenario's world is the true one, `evaluate` it.

        `known` are fields of the report that the caller knows better. After Ctrl-C or SIGTERM, a
        field that would take long is None.
        """
        if self._learning:
            self._learning.close()
        learner, settings, self._learning = self.learner, self.learner.settings, None
        policy, model = self.save_so_far(), None
        if isinstance(learner, PlanningLearner):
            model, started = str(self.folder / "model.json"), time.perf_counter()
            final = unless_stopped("the lower bound", learner.final_policy, _FOR_THE_BOUND)
            seconds += time.perf_counter() - started
            if (latest := final or learner.policy()) is not policy:
                policy = self._save(latest)
        self.is_finished = True
        work_is_safe()
        report: Report = {
            "scenario": self.scenario.name,
            "mission": policy.mission,
            "learner": settings.learner,
            "explore": settings.explore if settings.learner == "paper" else None,
            "seed": settings.seed,
            "moves": learner.moves,
            "episodes": learner.episodes,
            "violations": learner.violations,
            "learn_seconds": seconds,
            "interrupted": learner.budget_spent < 1,
            "converged": learner.converged if settings.tolerance else None,
            "lower_bound": policy.lower_bound,
            "target": settings.target,
            "policy": str(self.folder / "policy.json"),
            "model": model,
            "report": str(self.folder / page.FILE),
            "bag": None,
            **known,
        }
        snapshots = [one for one in self._snapshots if one.moves < learner.moves]
        snapshots.append(Snapshot.of(learner, policy))
        if evaluate:
            self._evaluate(report, snapshots)
        self._contents = None
        if not unless_stopped("the report", lambda: self._tell(report, snapshots), _FOR_THE_PAGE):
            _withdraw(report, "report")
        stored = json.dumps({"format": "accrl-summary", "version": 1, **report}, indent=1)
        write_atomically(self.folder / "summary.json", stored + "\n")
        return report

    def rewrite_page(self, words: str) -> None:
        """The same report under other words, and with the latest `playback`."""
        if contents := self._contents:
            unless_stopped(
                "the runs in the report", lambda: self._write(contents, words), _FOR_THE_PAGE
            )

    @phase("Saving")
    def _save(self, policy: Policy) -> Policy:
        policy.save(self.folder / "policy.json")
        return policy

    def _counts(self) -> str:
        return f"{self.learner.moves:,} moves, {self.learner.episodes:,} episodes"

    def _evaluate(self, report: Report, snapshots: list[Snapshot]) -> None:
        """Add the exact figures, the learning curve and their picture to the report."""
        scenario, policy = self.scenario, snapshots[-1].policy
        report |= unfinished_report(scenario) | {"curve": None}
        report["picture"] = str(self.folder / "run.png")

        def add_figures() -> None:
            report.update(exact_report(scenario, self._evaluator, policy)[0])
            report["curve"] = [(snapshots[-1].moves, report["satisfaction"])]
            report["curve"][:0] = learning_curve(self._evaluator, snapshots[:-1])

        @phase("Drawing the picture")
        def draw() -> bool:
            from accrl_ros.reporting.picture import draw_run  # matplotlib is slow to import

            draw_run(scenario, policy, self.learner.informed, report)
            return True

        unless_stopped("all the exact figures", add_figures, _FOR_THE_FIGURES)
        if not (report["curve"] and unless_stopped("the picture", draw, _FOR_THE_PICTURE)):
            _withdraw(report, "picture")

    @phase("Writing the report")
    def _tell(self, report: Report, snapshots: list[Snapshot]) -> Contents:
        evaluator = self._evaluator if report.get("curve") else None
        contents = contents_of(self.scenario, self.learner, snapshots, report, evaluator)
        self._write(
            contents, "\n".join(filter(None, [self.preface, describe_run(report, files=False)]))
        )
        self._contents = contents
        return contents

    @phase("Writing the report")
    def _write(self, contents: Contents, words: str) -> None:
        """A `playback` that was set replaces a simulated one."""
        contents.words, contents.playback = words, self.playback or contents.playback
        page.write_page(contents, self.folder / page.FILE)

    def _begin_curve(self) -> None:
        learner, settings = self.learner, self.learner.settings
        spacing = min((settings.moves or math.inf) / _CURVE_POINTS, _FIRST_SPACING)
        if settings.learner == "planning" and (settings.target or settings.episodes):
            spacing = min(spacing, _FIRST_SPACING_IF_OPEN)
        self.is_finished = False
        self._snapshots = [Snapshot.of(learner)]
        self._spacing = math.ceil(spacing)
        self.next_snapshot = learner.moves + self._spacing


def _withdraw(report: Report, field: str) -> None:
    """A file that was not finished. One of that name would be an earlier run's."""
    Path(report[field]).unlink(missing_ok=True)
    report[field] = None
