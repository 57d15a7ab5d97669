"""One run of learning, with or without ROS: its progress, its learning curve and its files."""

import itertools
import json
import math
import os
import time
from pathlib import Path

from accrl_ros.analysis.figures import Evaluator
from accrl_ros.analysis.report import Report, exact_report
from accrl_ros.analysis.trainer import Trainer
from accrl_ros.errors import InputError
from accrl_ros.files import write_atomically
from accrl_ros.learning.settings import Settings
from accrl_ros.process import Stop
from accrl_ros.progress import Progress, if_slow
from accrl_ros.scenario.loading import Scenario

COMPILING = "Compiling the learner. This takes some seconds, the first time only."

_CURVE_POINTS = 20
_FIRST_SPACING = 50_000  # moves at most, so that a run cut short still has a curve
_MOVES_BETWEEN_LOOKS = 500_000
_CURVE_SECONDS_AFTER_STOP = 2.0


class Run:
    """Holds a learner. Whoever drives it calls `take_snapshot` at `next_snapshot` moves."""

    def __init__(self, scenario: Scenario, settings: Settings, out: str | None) -> None:
        """Refuses, before any learning, a hopeless mission or a folder that cannot be written."""
        self.scenario = scenario
        self.learner = scenario.new_learner(settings)
        self._evaluator = Evaluator(scenario)
        self._evaluator.require_a_path()
        self._folder = _prepare_folder(out, scenario.name)
        self._progress = Progress("Learning")
        self._snapshots = [(0, self.learner.policy())]
        moves = self.learner.settings.moves or math.inf
        self._spacing = math.ceil(min(moves / _CURVE_POINTS, _FIRST_SPACING))
        self.next_snapshot = self._spacing

    def take_snapshot(self) -> None:
        """Keep the policy for the curve. When there are too many, every other one goes."""
        self._snapshots.append((self.learner.moves, self.learner.policy()))
        if len(self._snapshots) > _CURVE_POINTS + 1:
            self._snapshots = self._snapshots[::2]
            self._spacing *= 2
        self.next_snapshot = len(self._snapshots) * self._spacing

    def show_progress(self) -> None:
        learner = self.learner
        detail = f"{learner.moves:,} moves, {learner.episodes:,} episodes"
        self._progress.show(learner.budget_spent, detail)

    def finish(self, seconds: float, stop: Stop, evaluate: bool = True) -> Report:
        """Save the policy first. Then, if the scenario's world is the true one, `evaluate` it."""
        self._progress.close()
        learner, policy = self.learner, self.learner.policy()
        policy.save(self._folder / "policy.json")
        stop.work_is_safe()
        report: Report = {
            "scenario": self.scenario.name,
            "mission": policy.mission,
            "learner": learner.settings.learner,
            "explore": learner.settings.explore,
            "seed": learner.settings.seed,
            "moves": learner.moves,
            "episodes": learner.episodes,
            "violations": learner.violations,
            "learn_seconds": seconds,
            "interrupted": learner.budget_spent < 1,
            "policy": str(self._folder / "policy.json"),
        }
        if evaluate:
            from accrl_ros.analysis.picture import draw_run  # matplotlib is slow to import

            with if_slow(f"Saved {report['policy']}. Working out the exact figures."):
                report |= exact_report(self.scenario, self._evaluator, policy)[0]
            report["curve"] = [*self._curve(stop), (learner.moves, report["satisfaction"])]
            report["picture"] = str(self._folder / "run.png")
            draw_run(self.scenario, policy, learner.informed, report)
        stored = json.dumps({"format": "accrl-summary", "version": 1, **report}, indent=1)
        write_atomically(self._folder / "summary.json", stored + "\n")
        return report

    def _curve(self, stop: Stop) -> list[tuple[int, float]]:
        """Moves and satisfaction at the snapshots; after Ctrl-C, at those that are quickly had."""
        earlier = [snapshot for snapshot in self._snapshots if snapshot[0] < self.learner.moves]
        progress, curve = Progress("Learning curve"), list[tuple[int, float]]()
        for moves, policy in earlier:
            if (
                stop.requested_at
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
    with if_slow(COMPILING):
        trainer = Trainer(scenario, run.learner)
    stop = Stop()
    while run.learner.budget_spent < 1 and not stop.requested:
        trainer.run(min(run.next_snapshot, run.learner.moves + _MOVES_BETWEEN_LOOKS))
        if run.learner.moves == run.next_snapshot:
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
            folder = _new_folder(name)
        if (folder / "policy.json").is_dir():
            raise InputError(f"cannot write {folder / 'policy.json'}: it is a folder")
        write_atomically(folder / ".probe", "")
        (folder / ".probe").unlink()
    except OSError as error:
        raise InputError(f"cannot write to the folder {out or 'runs'}: {error.strerror}") from None
    return folder


def _new_folder(name: str) -> Path:
    Path("runs").mkdir(exist_ok=True)
    for number in itertools.count(1):
        folder = Path("runs", f"{name}-run{number}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder
