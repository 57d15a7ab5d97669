"""One run of learning, with or without ROS: its progress, its learning curve and its files."""

import itertools
import json
import math
import os
import time
from pathlib import Path

from accrl_ros.analysis.figures import Evaluator
from accrl_ros.analysis.report import Report, exact_report
from accrl_ros.analysis.stepper import Stepper
from accrl_ros.analysis.trainer import Trainer
from accrl_ros.errors import InputError
from accrl_ros.files import require_writable, write_atomically
from accrl_ros.learning.checkpoint import resume
from accrl_ros.learning.learner import Source
from accrl_ros.learning.paper.learner import PaperLearner
from accrl_ros.learning.planning.learner import PlanningLearner
from accrl_ros.learning.planning.model_file import save_model
from accrl_ros.learning.policy import Policy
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
        self._evaluator.require_a_path()
        self.folder = _prepare_folder(out, scenario.name)
        self._progress = Progress("Learning")
        self._snapshots: list[tuple[int, Policy]] = []
        self._spacing = self.next_snapshot = 0
        self._begin_curve()

    def change_mission(self, mission: str) -> None:
        """Go on with another mission. If it cannot be had, nothing changes."""
        if not isinstance(self.learner, PlanningLearner):
            raise InputError("only the planning learner can change its mission while it runs")
        scenario = self.scenario.with_mission(mission)
        evaluator = Evaluator(scenario)
        evaluator.require_a_path()
        self.learner.change_mission(scenario.automaton_for(self.learner.settings), scenario.starts)
        self.scenario, self._evaluator = scenario, evaluator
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
        self._snapshots.append((self.learner.moves, self.learner.policy()))
        if len(self._snapshots) > _CURVE_POINTS + 1:
            self._snapshots = self._snapshots[::2]
            self._spacing *= 2
        self.next_snapshot = self._snapshots[0][0] + len(self._snapshots) * self._spacing

    def show_progress(self) -> None:
        learner = self.learner
        detail = f"{learner.moves:,} moves, {learner.episodes:,} episodes"
        self._progress.show(learner.budget_spent, detail)

    def finish(self, seconds: float, stop: Stop | None, evaluate: bool = True) -> Report:
        """Save what was learned. Then, if the scenario's world is the true one, `evaluate` it."""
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
        return report

    def _begin_curve(self) -> None:
        learner, settings = self.learner, self.learner.settings
        spacing = min((settings.moves or math.inf) / _CURVE_POINTS, _FIRST_SPACING)
        if settings.learner == "planning" and (settings.target or settings.episodes):
            spacing = min(spacing, _FIRST_SPACING_IF_OPEN)
        self.is_finished = False
        self._snapshots = [(learner.moves, learner.policy())]
        self._spacing = math.ceil(spacing)
        self.next_snapshot = learner.moves + self._spacing

    def _curve(self, stop: Stop | None) -> list[tuple[int, float]]:
        """Moves and satisfaction at the snapshots; after Ctrl-C, at those that are quickly had."""
        earlier = [snapshot for snapshot in self._snapshots if snapshot[0] < self.learner.moves]
        progress, curve = Progress("Learning curve"), list[tuple[int, float]]()
        for moves, policy in earlier:
            if (
                stop
                and stop.requested_at
                and time.monotonic() > stop.requested_at + _CURVE_SECONDS_AFTER_STOP
            ):
                break
            progress.show(len(curve) / len(earlier))
            curve.append((moves, self._evaluator.satisfaction(policy)))
        progress.close()
        return curve


def train(scenario: Scenario, settings: Settings, out: str | None) -> Report:
    """A whole run without ROS."""
    run = Run(scenario, settings, out)
    learner = run.learner
    trainer: Trainer | Stepper
    with if_slow(PREPARING):
        trainer = (
            Trainer(scenario, learner)
            if isinstance(learner, PaperLearner)
            else Stepper(scenario, learner)
        )
    stop = Stop()
    while learner.budget_spent < 1 and not stop.requested:
        trainer.run(min(run.next_snapshot, learner.moves + trainer.moves_between_looks))
        if learner.moves == run.next_snapshot:
            run.take_snapshot()
        run.show_progress()
    return run.finish(trainer.seconds, stop)


def _prepare_folder(out: str | None, name: str) -> Path:
    """`out`, or else a new folder under runs/, so that no earlier run is overwritten."""
    try:
        if out:
            folder = Path(os.path.expanduser(out))
            folder.mkdir(parents=True, exist_ok=True)
        else:
            folder = new_folder(name)
    except OSError as error:
        raise InputError(f"cannot write to the folder {out or 'runs'}: {error.strerror}") from None
    for file in ("policy.json", "model.json"):
        require_writable(folder / file)
    return folder


def new_folder(name: str) -> Path:
    """A folder under runs/ that no earlier run has used."""
    Path("runs").mkdir(exist_ok=True)
    for number in itertools.count(1):
        folder = Path("runs", f"{name}-run{number}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder
