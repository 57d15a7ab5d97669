"""The learner node: answers each observation with an action, and learns from the outcome."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

from accrl.msg import AgentState, Mission
from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter

from accrl_ros.goals.dispatcher import Dispatcher
from accrl_ros.goals.goal import RobotStatus
from accrl_ros.goals.run import GoalRun
from accrl_ros.model.changes import Change
from accrl_ros.reporting.page.episode_log import EpisodeLog
from accrl_ros.reporting.summary import describe_run
from accrl_ros.reporting.training_run import PREPARING, TrainingRun
from accrl_ros.robot.bound_check import refutation, successes_and_trials
from accrl_ros.robot.learning_agent import LearningAgent
from accrl_ros.robot.policy_agent import NO_RUNS, PolicyAgent, report_runs
from accrl_ros.ros.adapters.changes import ShowChanges
from accrl_ros.ros.adapters.checkpoints import CheckpointServices
from accrl_ros.ros.adapters.goal_host import GoalHost
from accrl_ros.ros.adapters.mission_diagnostics import MissionDiagnostics
from accrl_ros.ros.adapters.step_times import StepTimes
from accrl_ros.ros.isolation import usual_folder
from accrl_ros.ros.node import LATCHED, MISSION
from accrl_ros.ros.nodes.agent import AgentNode
from accrl_ros.ros.parameters import LearnerParameters
from accrl_ros.ros.spinning import run_node
from accrl_ros.scenario.loading import Scenario, load_scenario
from accrl_ros.scenario.mission_tables import MissionTables
from accrl_ros.training.protocol import ObservationMsg
from accrl_ros.util.errors import InputError
from accrl_ros.util.progress import phase
from accrl_ros.util.wording import Report, out_of_violations

_LOOK_PERIOD = 0.02  # seconds


class LearnerNode(AgentNode):
    """With its budget spent, it carries out the mission `runs` times, or serves goals.

    On a robot the planning learner goes on learning from those runs.
    """

    config: LearnerParameters
    _goals: GoalHost | None = None
    _saving: CheckpointServices | None = None
    _is_dispatched = False
    """The dispatcher has the robot, for goals or for a rule."""
    _is_ending = False
    _after_planning: Callable[[], None] | None = None
    """What to do once the run's `planning` is done."""

    def __init__(
        self, scenario: Scenario | None = None, overrides: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__("learner", overrides)
        config = self.config
        out = self.config.out
        scenario = scenario or load_scenario(config.scenario)
        self._scenario = scenario
        settings = scenario.settings.but(**self.learning).but(moves=None if self._learns else 0)
        source = self.robot_kind if config.robot else "grid"
        scenario = scenario.for_source(config.mission, source) if config.mission else scenario
        violations = settings.max_violations
        if config.robot:
            out = out or usual_folder(scenario.name, self.get_namespace(), source)
            self.diagnostics = MissionDiagnostics(self)
            violations = settings.violations_on_a_robot
            settings = settings.with_violations(violations)
        run = TrainingRun(scenario, settings, out, source, config.serve)
        self._run = run
        run.loop.budget = run.loop.budget._replace(violations=violations)
        with phase(PREPARING):
            run.learner.compile()
            if self.diagnostics:
                self._saving = CheckpointServices(self, run, self.diagnostics, self._start_afresh)
        self.prepare(scenario.world, lambda: run.folder.path, scenario.name, source, "learning")
        if config.robot:
            self.episode_log = EpisodeLog(self.world, scenario.automaton)
            self._own_log = self.episode_log
            self._step_times = StepTimes(self, self.world, run.timing, self.building)
            self._show_changes = ShowChanges(self, lambda: run.changes, self._note_a_change)
            run.loop.callbacks += [self.show_policy, self._show_changes]
            self.keep_records(run.folder.path)
            self._goals = self._host_for_goals()
        self._begin()

        self.connect()
        self.every(_LOOK_PERIOD, self._look)
        topics = {MISSION, self.paired(MISSION)}
        self._missions = [self.create_publisher(Mission, topic, LATCHED) for topic in topics]
        if config.mission:
            self._announce_own(config.mission)
        self.add_on_set_parameters_callback(self._on_parameters)

    @property
    def _learns(self) -> bool:
        """For a server, `moves:=0` means what it says, unless `learn` is given too."""
        config = self.config
        moves = self._parameter_overrides.get("moves")
        is_zero = config.serve and moves is not None and not moves.value
        return config.learn if config.given(["learn"]) else not is_zero

    def _host_for_goals(self) -> GoalHost | None:
        """Rules that remember something need one also in learning and in runs."""
        run = self._run
        if not self.config.serve and all(rule.is_invariant for rule in run.scenario.rules):
            return None
        if run.learner.online is None:
            raise InputError("on a robot, `rules` that are no invariants need the planning learner")
        records = self.book, self.journal
        return GoalHost(
            self, run, *records, self._step_times.durations, self.publish_state, self._on_run
        )

    def finish(self) -> Report:
        """Save what was learned, if that is not yet done, and report."""
        run = self._run
        run.playback = self._own_log.playback if self.config.robot else None
        if runs := self.runs:
            run.is_refuted = bool(refutation(runs.agent.run_bound, runs.endings, runs.agent.laps))
        if runs and not self._goals:
            completed, trials = successes_and_trials(runs.endings, runs.agent.laps)
            run.runs_in_time = (completed - len(runs.agent.late), trials)
        if run.report and not run.has_learned_more:
            return run.report
        if self._saving:
            self._saving.checkpoints.save(run.loop)
            if failure := self._saving.checkpoints.failure:
                self.get_logger().error(failure)
        return run.finish(self.config.evaluate, bag=self.bag)

    def outcome(self) -> tuple[Report, str]:
        """A report that takes in the runs, and the same in words."""
        report = self.finish()
        words = describe_run(report)
        if self._saving:
            report = report | {"checkpoint": str(self._saving.checkpoints.path), **NO_RUNS}
        runs = None
        if self._goals and self._goals.dispatcher.queue.kind:
            runs = self._goals.report()
        elif self.runs and not self._goals:
            runs = report_runs(self.runs)
        if runs:
            figures, more = runs
            self._run.rewrite_page(f"{describe_run(report, files=False)}\n{more}")
            return report | figures, f"{words}\n{more}"
        return report, words

    def wind_down(self) -> bool:
        self._is_ending = True
        return self._goals is None or self._goals.wind_down()

    def on_status(self, status: RobotStatus) -> None:
        if self._goals:
            self._goals.dispatcher.see(status)
        else:
            super().on_status(status)

    def trouble(self) -> str | None:
        return super().trouble() or (self._goals.dispatcher.own.trouble if self._goals else None)

    def before_sending(self, action_id: int, action: int) -> None:
        super().before_sending(action_id, action)
        if self._goals:
            self._goals.dispatcher.before_sending(action_id, action)

    def awaited(self) -> str | None:
        """A robot that waits for its first goal has nothing to tell."""
        return None if self._is_dispatched and self._step_times.is_heard else super().awaited()

    def is_for_the_loop(self, message: ObservationMsg) -> bool:
        if self._goals and self._is_dispatched:
            return self._goals.admits(message)
        return super().is_for_the_loop(message)

    def is_planning(self) -> bool:
        return self._after_planning is not None

    def is_ready(self) -> bool:
        return not self.is_planning() and super().is_ready()

    def may_act(self) -> bool:
        """Not while it plans what comes next, nor if what a move teaches could not be saved."""
        cannot_save = self._saving and self._saving.checkpoints.failure
        return super().may_act() and not (self.is_planning() or cannot_save)

    def on_budget_spent(self) -> None:
        config = self.config
        if self.runs or self._is_dispatched:
            self.finished = not self._is_dispatched
            return
        if config.robot:
            self._say_if_out_of_violations()
        goes_on_learning = config.serve or (config.robot and self._run.learner.online)
        if self.recorder and not goes_on_learning:
            self.recorder.recording.enter("learned")
        if self._goals and (config.serve or config.runs):
            self._is_dispatched = True
            self._goals.accept_goals_again()
            self.publish_state(AgentState(phase=AgentState.SERVING))
        if config.serve or config.runs:
            self._run.conclude()
            self._after_planning = self._serve if config.serve else self._carry_out
        else:
            self.finished = True

    def _look(self) -> None:
        if self._run.planning and self._run.planning.done():
            self._wait_for_planning()
            self.take_in_backlog()
        if self._goals and not (self.is_planning() or self._is_ending or self.finished):
            self._dispatch(self._goals.dispatcher)

    def _dispatch(self, dispatcher: Dispatcher) -> None:
        dispatcher.look()
        if dispatcher.is_busy or not self._is_dispatched:
            return
        if dispatcher.is_free:
            self.finished = not (self.config.serve or dispatcher.queue.goals)
        else:  # A rule had interrupted learning.
            assert self._run.learner.online is not None
            self._run.learner.online.estimator.has_goals = False
            self._announce(self._run.scenario.automaton.formula.text)
            self._begin()

    def _wait_for_planning(self) -> None:
        then = self._after_planning
        self._after_planning = None
        if then:
            then()

    def _carry_out(self) -> None:
        self._finish_learning()
        run = self._run
        learner = run.learner
        self.get_logger().info(
            f"learning has ended; carrying out {run.folder.path / 'policy.json'}"
        )
        terms = self.world, MissionTables(run.scenario.automaton), learner.settings
        if self._goals:
            self._goals.carry_out(self.config.runs)
        elif self.config.robot and learner.online:
            self.begin_runs(LearningAgent(learner.online, *terms, self._step_times.durations))
            self.loop.callbacks.append(self._show_changes)
        else:
            durations = self._step_times.durations if self.config.robot else None
            agent = PolicyAgent(learner.policy(), *terms, self.config.robot, durations)
            self.begin_runs(agent, self.config.robot)

    def _say_if_out_of_violations(self) -> None:
        loop = self._run.loop
        if self._run.ran_out_of_violations:
            words = out_of_violations(loop.budget.violations or 0, loop.counts.moves)
            self.get_logger().warning(
                f"{words} To learn on, set max_violations to more than {loop.counts.violations}."
            )

    def _finish_learning(self) -> None:
        """A robot's checkpoint holds all that it has learned, so its other files can wait."""
        try:
            self.finish()
        except OSError as error:
            if not self._saving:
                raise
            self.get_logger().error(f"{error}; they are written when the node ends")

    def _serve(self) -> None:
        assert self._goals is not None
        self._finish_learning()
        self._goals.serve()
        self._on_run(None)

    def _on_run(self, run: GoalRun | None) -> None:
        """The report shows the runs of the scenario's own mission alone."""
        assert self.diagnostics is not None
        self._is_dispatched = True
        if run is None:
            self.diagnostics.activity = "waiting for a goal"
            return
        formula = run.scenario.automaton.formula.text
        self._announce(formula)
        self.loop = run.loop
        self.runs = run.loop
        self.loop.callbacks += [self.show_policy, self._show_changes]
        is_own = run.scenario is self._run.scenario
        self.episode_log = self._own_log if is_own else None
        self.diagnostics.show_runs(formula, run.loop)

    def _note_a_change(self, change: Change) -> None:
        assert self._run.learner.model is not None
        self.journal.write("change", self._run.learner.model.describe(change))

    def _start_afresh(self) -> None:
        self._wait_for_planning()
        if self._goals:
            self._goals.give_back("the robot is learning afresh")
        self._run.start_afresh()
        self._begin()

    def _begin(self) -> None:
        """Take up the run's learner, which may have nothing left to learn."""
        if self.recorder and self.runs:
            self.recorder.recording.enter("learning")
        self.end_runs()
        if self._goals:
            self.episode_log = self._own_log
        self.loop = self._run.loop
        self.runs = None
        self._is_dispatched = False
        if self.diagnostics:
            self.diagnostics.show_learning(self._run.scenario.automaton.formula.text, self.loop)
        if self.loop.budget_spent >= 1:
            self.on_budget_spent()
        else:
            self.publish_state(AgentState(phase=AgentState.LEARNING))

    def _announce_own(self, mission: str) -> None:
        """On a robot the other nodes must also hear of the rules that bind it."""
        bound = self._run.scenario.automaton.formula.text
        self._announce(bound if self.config.robot else mission)

    def _announce(self, mission: str) -> None:
        for publisher in self._missions:
            publisher.publish(Mission(formula=mission))

    def _on_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            for parameter in parameters:
                if parameter.name == "mission":
                    self._change_mission(parameter.value or self._scenario.automaton.formula.text)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _change_mission(self, mission: str) -> None:
        run = self._run
        if self._is_dispatched and run.loop.budget_spent < 1:
            raise InputError("the robot is seeing to a rule; try again afterwards")
        if self.runs or run.loop.budget_spent >= 1:
            raise InputError("learning has ended")
        self._wait_for_planning()
        run.change_mission(mission, self._scenario)
        self._after_planning = functools.partial(self._take_up, mission)

    def _take_up(self, mission: str) -> None:
        self._run.end_planning()
        automaton = self._run.scenario.automaton
        self._announce_own(mission)
        if self.episode_log:
            self._own_log = EpisodeLog(self.world, automaton)
            self.episode_log = self._own_log
        self.get_logger().info(f"new mission: {automaton.formula.text}")
        self._begin()


def main() -> None:
    print(run_node(LearnerNode, quiet=False).outcome()[1], flush=True)
