"""One run of learning, with or without ROS: its progress, its learning curve and its files."""

import json
import math
import time
from pathlib import Path
from typing import Any

from accrl_ros.analysis.figures import Evaluator
from accrl_ros.analysis.page import page
from accrl_ros.analysis.page.story import Playback, Story
from accrl_ros.analysis.report import describe_run, exact_report
from accrl_ros.analysis.routes import require_a_path
from accrl_ros.analysis.telling import Snapshot, story_of
from accrl_ros.analysis.wording import Report
from accrl_ros.errors import InputError
from accrl_ros.files import write_atomically
from accrl_ros.folders import prepare_folder
from accrl_ros.learning.checkpoint import resume
from accrl_ros.learning.learner import Source
from accrl_ros.learning.planning.learner import PlanningLearner
from accrl_ros.learning.planning.model_file import save_model
from accrl_ros.learning.settings import Settings
from accrl_ros.process import Stop
from accrl_ros.progress import Progress, if_slow
from accrl_ros.scenario.loading import Scenario

PREPARING = "Preparing the learner. The first run also compiles it, which takes some seconds."

_CURVE_POINTS = 20
_FIRST_SPACING = 50_000  # moves at most, so that a run cut short still has a curve
_FIRST_SPACING_IF_OPEN = 100  # for a planning learner whose last move is not known
_CURVE_SECONDS_AFTER_STOP = 2.0


class Run:
    """Holds a learner. Whoever drives it calls `take_snapshot` at `next_snapshot` moves."""

    def __init__(
        self, scenario: Scenario, settings: Settings, out: str | None, source: Source = "grid"
    ) -> None:
        """Refuses, before any learning, a hopeless mission or a folder that cannot be written."""
        self.scenario, self.source = scenario, source
        self._evaluator = Evaluator(scenario)
        with if_slow(PREPARING):
            self.learner = scenario.new_learner(settings, source)
        require_a_path(scenario)
        self.folder = prepare_folder(out, scenario.name)
        self.playback: Playback | None = None
        self.preface = ""
        self._story: Story | None = None
        self._progress = Progress("Learning")
        self._snapshots: list[Snapshot] = []
        self._spacing = self.next_snapshot = 0
        self._begin_curve()

    def change_mission(self, mission: str, original: Scenario) -> None:
        """Go on with another mission. If it cannot be had, nothing changes."""
        if not isinstance(self.learner, PlanningLearner):
            raise InputError("only the planning learner can change its mission while it runs")
        scenario = original.with_mission(mission)
        require_a_path(scenario)
        self.learner.change_mission(scenario.automaton_for(self.learner.settings), scenario.starts)
        self.scenario, self._evaluator = scenario, Evaluator(scenario)
        self._begin_curve()

    def resume(self, checkpoint: Path) -> str:
        """Go on from a checkpoint. Returns the mission that it was learning."""
        mission = resume(self.learner, checkpoint, self.scenario.world.grid, self.source)
        self._begin_curve()
        return mission

    def start_afresh(self) -> None:
        self.learner = self.scenario.new_learner(self.learner.settings, self.source)
        self._begin_curve()

    def save_so_far(self) -> None:
        """Write the policy as it stands, and the model if the learner has one."""
        if isinstance(self.learner, PlanningLearner):
            save_model(self.learner.experience, self.folder / "model.json")
        self.learner.policy().save(self.folder / "policy.json")

    def take_snapshot(self) -> None:
        """Keep the policy for the curve. When there are too many, every other one goes."""
        self._snapshots.append(Snapshot.of(self.learner))
        if len(self._snapshots) > _CURVE_POINTS + 1:
            self._snapshots = self._snapshots[::2]
            self._spacing *= 2
        self.next_snapshot = self._snapshots[0].moves + len(self._snapshots) * self._spacing

    def show_progress(self) -> None:
        learner = self.learner
        detail = f"{learner.moves:,} moves, {learner.episodes:,} episodes"
        self._progress.show(learner.budget_spent, detail)

    def finish(
        self, seconds: float, stop: Stop | None, evaluate: bool = True, **known: Any
    ) -> Report:
        """Save what was learned. Then, if the scenario's world is the true one, `evaluate` it.

        `known` are fields of the report that the caller knows better.
        """
        self._progress.close()
        learner, settings, model = self.learner, self.learner.settings, None
        if isinstance(learner, PlanningLearner):
            model = str(self.folder / "model.json")
            self.save_so_far()  # in case the last plan is killed
        started = time.perf_counter()
        with if_slow("Making the last plan, and its lower bound."):
            policy = learner.final_policy()
        seconds += time.perf_counter() - started if model else 0.0
        policy.save(self.folder / "policy.json")
        self.is_finished = True
        if stop:
            stop.work_is_safe()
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
        if evaluate:
            from accrl_ros.analysis.picture import draw_run  # matplotlib is slow to import

            with if_slow(f"Saved {report['policy']}. Working out the exact figures."):
                report |= exact_report(self.scenario, self._evaluator, policy)[0]
            report["curve"] = [*self._curve(stop), (learner.moves, report["satisfaction"])]
            report["picture"] = str(self.folder / "run.png")
            draw_run(self.scenario, policy, learner.informed, report)
        stored = json.dumps({"format": "accrl-summary", "version": 1, **report}, indent=1)
        write_atomically(self.folder / "summary.json", stored + "\n")
        snapshots = [one for one in self._snapshots if one.moves < learner.moves]
        snapshots.append(Snapshot.of(learner, policy))
        evaluator = self._evaluator if evaluate else None
        self._story = story_of(self.scenario, learner, snapshots, report, evaluator)
        self.write_page("\n".join(filter(None, [self.preface, describe_run(report, files=False)])))
        return report

    def write_page(self, words: str) -> None:
        """The report, under these words. A `playback` that was set replaces a simulated one."""
        assert self._story is not None
        self._story.words, self._story.playback = words, self.playback or self._story.playback
        page.write_page(self._story, self.folder / page.FILE)

    def _begin_curve(self) -> None:
        learner, settings = self.learner, self.learner.settings
        spacing = min((settings.moves or math.inf) / _CURVE_POINTS, _FIRST_SPACING)
        if settings.learner == "planning" and (settings.target or settings.episodes):
            spacing = min(spacing, _FIRST_SPACING_IF_OPEN)
        self.is_finished = False
        self._snapshots = [Snapshot.of(learner)]
        self._spacing = math.ceil(spacing)
        self.next_snapshot = learner.moves + self._spacing

    def _curve(self, stop: Stop | None) -> list[tuple[int, float]]:
        """Moves and satisfaction at the snapshots; after Ctrl-C, at those that are quickly had."""
        earlier = [snapshot for snapshot in self._snapshots if snapshot.moves < self.learner.moves]
        progress, curve = Progress("Learning curve"), list[tuple[int, float]]()
        for moves, policy, _, _ in earlier:
            if stop and stop.waited > _CURVE_SECONDS_AFTER_STOP:
                break
            progress.show(len(curve) / len(earlier))
            curve.append((moves, self._evaluator.satisfaction(policy)))
        progress.close()
        return curve
