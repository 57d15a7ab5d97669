"""One run of learning, with or without ROS, and the files that it leaves."""

import functools
import statistics
import time
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from accrl_ros.agents.interface import Learner
from accrl_ros.agents.policy import Policy
from accrl_ros.agents.settings import Settings
from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.evaluation.figures import exact_report, learning_curve, unfinished_report
from accrl_ros.evaluation.playback import Playback
from accrl_ros.evaluation.routes import require_a_path
from accrl_ros.model.changes import Change
from accrl_ros.model.model_file import save_model
from accrl_ros.model.world_info import SourceKind
from accrl_ros.reporting.building import building_fields
from accrl_ros.reporting.learned import fields_of
from accrl_ros.reporting.page import page
from accrl_ros.reporting.page.contents import Contents
from accrl_ros.reporting.page.training import contents_of
from accrl_ros.reporting.summary import describe_run
from accrl_ros.robot.simulated_week import simulate_a_week
from accrl_ros.scenario.loading import Scenario
from accrl_ros.training.callbacks import LearningCurve, Progress, Snapshot
from accrl_ros.training.loop import loop_for
from accrl_ros.training.sources import SimulatorSource
from accrl_ros.training.timing import Timing
from accrl_ros.util.confidence import bound_from_runs
from accrl_ros.util.errors import InputError
from accrl_ros.util.files import write_stored
from accrl_ros.util.folders import OF_LEARNING, RunFolder
from accrl_ros.util.parallel import Background
from accrl_ros.util.progress import phase
from accrl_ros.util.stopping import Stop, is_stopping, unless_stopped, work_is_safe
from accrl_ros.util.wording import Report

PREPARING = "Preparing the learner, which the first run also compiles"
_PICTURE = "run.png"
# Up to this share of runs may come to a passage that shuts, for the counted moves to give bounds.
_FEW_RUNS = 0.1

# Seconds after Ctrl-C or SIGTERM by which each piece of work is done, or left out.
_FOR_AN_EARLIER_PLAN = 0.5
_FOR_THE_BOUND = 1.8
_FOR_THE_FIGURES = 2.6
_FOR_THE_PICTURE = 3.4
_FOR_THE_PAGE = 3.9


class TrainingRun:
    """A learner in its `loop`, with a `folder`. The caller brings the moves, and then finishes.

    Attributes:
        report: is None until the run's files have appeared.
        planning: a plan that is being made in the background. The loop must wait for it.
    """

    is_refuted = False
    """Real runs have done much worse than the run bound allows, so there are no bounds."""
    runs_in_time = (0, 0)
    """So many of so many timed runs or laps were completed in time."""

    def __init__(
        self,
        scenario: Scenario,
        settings: Settings,
        out: str | None,
        source: SourceKind = "grid",
        serves: bool = False,
    ) -> None:
        """Refuses, before any learning, a hopeless mission or a folder that cannot be written."""
        self.scenario = scenario
        self.source = source
        self._serves = serves
        self.curve = LearningCurve()
        self._progress = Progress()
        with phase(PREPARING):
            self._evaluator = Evaluator(scenario)
            learner = scenario.new_learner(settings, source, serves)
            self.loop = loop_for(learner, self.curve, self._progress)
            require_a_path(scenario)
        self.folder = RunFolder(out, scenario.name, OF_LEARNING)
        self.playback: Playback | None = None
        self.timing = Timing(scenario.world)
        self.preface = ""
        self.report: Report | None = None
        self._contents: Contents | None = None
        self.planning: Background[object] | None = None
        self._concluding_since: float | None = None
        self._finished_at = 0
        self._was_interrupted: bool | None = None
        self.curve.begin(self.loop)

    @property
    def learner(self) -> Learner:
        return self.loop.agent

    @property
    def changes(self) -> list[Change]:
        return self.learner.model.changes if self.learner.model else []

    @property
    def has_learned_more(self) -> bool:
        """Since it was finished, from runs of its policy."""
        return self.learner.clock > self._finished_at

    @property
    def ran_out_of_violations(self) -> bool:
        """The budget of violations has ended learning while moves were left."""
        moves = self.loop.budget.moves
        has_moves_left = moves is None or self.loop.counts.moves < moves
        return self.loop.is_out_of_violations and has_moves_left

    def change_mission(self, mission: str, original: Scenario) -> None:
        """Begin the `planning` of another mission. If it cannot be had, nothing changes."""
        learner = self.learner
        if learner.model is None:
            raise InputError("only the planning learner can change its mission while it runs")
        scenario = original.for_source(mission, self.source)
        automaton = scenario.automaton_for(learner.settings)
        learner.model.known.check_room_for(automaton.remembering())
        require_a_path(scenario)

        @phase("Planning the new mission")
        def plan() -> None:
            evaluator = Evaluator(scenario)
            learner.change_mission(automaton, scenario.starts)
            self.scenario = scenario
            self._evaluator = evaluator
            self.curve.begin(self.loop)

        self.planning = Background(plan)

    def conclude(self) -> None:
        """Begin the `planning` of the last policy and its bounds, which `finish` then uses."""
        self._concluding_since = time.perf_counter()
        self._finished_at = self.learner.clock
        self.planning = Background(self.learner.conclude)

    def end_planning(self) -> object:
        """Wait for any, and return its result. If the wait is cut short, so is the planning."""
        planning = self.planning
        self.planning = None
        self._concluding_since = None
        if planning is None:
            return None
        try:
            return planning.result()
        finally:
            planning.is_abandoned = True

    def start_afresh(self) -> None:
        self.loop.restart(
            self.scenario.new_learner(self.learner.settings, self.source, self._serves)
        )
        self.curve.begin(self.loop)
        self.timing.counts.clear()
        self.folder.begin_another_run()
        self.report = None
        self._contents = None
        self._was_interrupted = None
        self.is_refuted = False
        self.runs_in_time = (0, 0)

    def save_so_far(self) -> None:
        """Write the policy as it stands, and the model if the learner has one."""
        with self.folder.writing() as folder:
            self._write_learned(folder)

    def finish(self, evaluate: bool = True, **known: Any) -> Report:
        """Save what was learned. Then, if the scenario's world is the true one, `evaluate` it.

        `known` are fields of the report that the caller knows better. After Ctrl-C or SIGTERM, a
        field that would take long is None.

        Raises:
            OSError: the files do not fit on the disk. It can be called again.
        """
        with self.folder.writing() as folder:
            report = self.write_files(folder, evaluate, **known)
        self.report = report
        self._finished_at = self.learner.clock
        work_is_safe()
        return report

    def write_files(self, folder: Path, evaluate: bool, **known: Any) -> Report:
        """Do the work of `finish`, for a caller that adds files of its own to the `folder`."""
        self._progress.close()
        is_concluding = self._concluding_since is not None and not self.has_learned_more
        if self.planning and not is_concluding:
            unless_stopped("the plan under way", self.end_planning, _FOR_AN_EARLIER_PLAN)
        if self._was_interrupted is None:
            self._was_interrupted = self.loop.budget_spent < 1
        policy = self._write_learned(folder)
        started = self._concluding_since or time.perf_counter()
        conclude = self.end_planning if is_concluding else self.learner.conclude
        has_changed = unless_stopped("the bounds", conclude, _FOR_THE_BOUND)
        seconds = self.loop.seconds + time.perf_counter() - started
        timed = self._simulate_a_week(folder) if evaluate else None
        passage = self._allow_for_passages()
        self._correct_the_bounds(has_a_passage=passage is not None)
        if has_changed is not False or timed:
            policy = self._write_policy(folder)
        report = self._figures(policy, seconds)
        report |= {"timed_runs": timed, "passage_on_the_way": passage} | known
        if evaluate:
            report |= unfinished_report(self.scenario) | {"curve": None, "picture": None}
        if is_stopping():  # Whoever asked for the stop may not wait for the other files.
            write_stored(folder / "summary.json", "summary", 1, report)
            self.folder.publish()
            work_is_safe()
        snapshots = [one for one in self.curve.snapshots if one.moves < self.loop.counts.moves]
        snapshots.append(Snapshot.of(self.loop, policy))
        if evaluate:
            self._evaluate(report, snapshots, folder)
        write = functools.partial(self._write_report, report, snapshots, folder)
        self._contents = unless_stopped("the report", write, _FOR_THE_PAGE)
        if self._contents:
            report["report"] = str(self.folder.path / page.FILE)
        write_stored(folder / "summary.json", "summary", 1, report)
        return report

    def _simulate_a_week(self, folder: Path) -> Report | None:
        """Return the figures of its runs, if the scenario has anything that depends on time."""
        learner = self.learner
        if self.scenario.world.schedule.is_empty and not learner.settings.deadline:
            return None
        terms = self.scenario, learner.policy(), learner.settings, learner.building
        runs = unless_stopped("the week of runs", lambda: simulate_a_week(*terms), _FOR_THE_BOUND)
        if runs is None:
            return None
        if learner.model:
            save_model(learner.model, folder / "model.json", keep=False)
        completed = [run for run in runs if run.is_completed]
        late = sum(run.is_late for run in completed)
        self.runs_in_time = (len(completed) - late, len(runs))
        seconds = statistics.fmean(run.seconds for run in completed) if completed else None
        return {"runs": len(runs), "completed": len(completed), "late": late, "seconds": seconds}

    def _allow_for_passages(self) -> str | None:
        """The bounds from counted moves take every passage for open.

        So the runs that come to one count as failures. If those are many, return its name instead.
        """
        online = self.learner.online
        policy = self.learner.policy()
        if online is None or policy.run_bound is None:
            return None
        arrivals = online.passage_arrivals()
        share = sum(count for count, _ in arrivals)
        if share > _FEW_RUNS:
            world = self.scenario.world
            _, busiest = max(arrivals, key=lambda pair: pair[0])
            return busiest.name_in(world.grid, world.labels)
        policy.run_bound = max(0.0, policy.run_bound - share)
        if policy.lower_bound is not None:
            policy.lower_bound = max(0.0, policy.lower_bound - share)
        return None

    def _correct_the_bounds(self, has_a_passage: bool) -> None:
        """The counted moves tell nothing of doors or of time. So only runs can bound those."""
        policy = self.learner.policy()
        if self.is_refuted or has_a_passage:
            policy.lower_bound = None
        if self.is_refuted:
            policy.run_bound = None
        elif policy.run_bound is not None and (self.learner.settings.deadline or has_a_passage):
            policy.run_bound = min(policy.run_bound, bound_from_runs(*self.runs_in_time))

    def rewrite_page(self, words: str) -> None:
        """The same report under other words, and with the latest `playback`."""
        if self._contents:
            with self.folder.writing() as folder:
                write = functools.partial(self._write_page, self._contents, words, folder)
                unless_stopped("the runs in the report", write, _FOR_THE_PAGE)

    def _figures(self, policy: Policy, seconds: float) -> Report:
        """The fields of the report that take no time to work out."""
        loop = self.loop
        learner = self.learner
        settings = learner.settings
        return {
            "scenario": self.scenario.name,
            "mission": policy.mission,
            "learner": settings.learner,
            "explore": settings.in_use("explore"),
            "seed": settings.seed,
            "moves": loop.counts.moves,
            "episodes": loop.counts.episodes,
            "violations": loop.counts.violations,
            "max_violations": loop.budget.violations,
            "out_of_violations": self.ran_out_of_violations,
            "learn_seconds": seconds,
            "interrupted": self._was_interrupted,
            "converged": settings.tolerance and learner.is_done,
            "lower_bound": policy.lower_bound,
            "target": settings.target,
            "run_bound": policy.run_bound,
            "run_target": settings.run_target,
            "horizon": learner.horizon,
            "deadline": settings.deadline,
            "patrol": self.scenario.automaton.is_patrol,
            **fields_of(learner.model, self.timing),
            **building_fields(learner.building, self.scenario.world),
            "policy": str(self.folder.path / "policy.json"),
            "model": learner.model and str(self.folder.path / "model.json"),
            "report": None,
            "bag": None,
        }

    @phase("Saving")
    def _write_learned(self, folder: Path) -> Policy:
        if self.learner.model:
            save_model(self.learner.model, folder / "model.json", keep=False)
        return self._write_policy(folder)

    @phase("Saving")
    def _write_policy(self, folder: Path) -> Policy:
        file = folder / "policy.json"
        file.unlink(missing_ok=True)  # The one from before the bounds is not worth keeping.
        policy = self.learner.policy()
        policy.made_for = self.scenario.record
        policy.save(file)
        return policy

    def _evaluate(self, report: Report, snapshots: list[Snapshot], folder: Path) -> None:
        """Add the exact figures, the learning curve and their picture to the report."""
        scenario = self.scenario
        policy = snapshots[-1].policy

        def add_figures() -> None:
            report.update(exact_report(scenario, self._evaluator, policy)[0])
            report["curve"] = [(snapshots[-1].moves, report["satisfaction"])]
            report["curve"][:0] = learning_curve(self._evaluator, snapshots[:-1])

        @phase("Drawing the picture")
        def draw() -> bool:
            from accrl_ros.reporting.picture import draw_run  # matplotlib is slow to import

            draw_run(scenario, policy, self.learner.informed(), report, folder / _PICTURE)
            return True

        unless_stopped("all the exact figures", add_figures, _FOR_THE_FIGURES)
        if report["curve"] and unless_stopped("the picture", draw, _FOR_THE_PICTURE):
            report["picture"] = str(self.folder.path / _PICTURE)

    @phase("Writing the report")
    def _write_report(self, report: Report, snapshots: list[Snapshot], folder: Path) -> Contents:
        evaluator = self._evaluator if report.get("curve") else None
        contents = contents_of(self.scenario, self.loop, snapshots, report, evaluator)
        words = filter(None, [self.preface, describe_run(report, files=False)])
        self._write_page(contents, "\n".join(words), folder)
        return contents

    @phase("Writing the report")
    def _write_page(self, contents: Contents, words: str, folder: Path) -> None:
        """A `playback` that was set replaces a simulated one."""
        contents.words = words
        contents.playback = self.playback or contents.playback
        page.write_page(contents, folder / page.FILE)


def train(scenario: Scenario, settings: Settings, out: str | None, bag: str | None) -> Report:
    """A whole run without ROS. An empty `bag` records beside the other files."""
    run = TrainingRun(scenario, settings, out)
    with closing(run.folder):
        with ExitStack() as stack:
            with phase(PREPARING):
                if bag is not None:
                    from accrl_ros.bags.moves import RecordMoves
                    from accrl_ros.bags.recording import record

                    recording = record(bag, run.folder.path, scenario.name, scenario.world, "grid")
                    bag = str(stack.enter_context(closing(recording)).path)
                    run.loop.callbacks.append(RecordMoves(recording, scenario.world))
                run.loop.connect(SimulatorSource(scenario, settings.seed))
            Stop()
            run.loop.run()
        return run.finish(bag=bag)
