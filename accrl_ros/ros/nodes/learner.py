"""The learner node: answers each observation with an action, and learns from the outcome."""

import dataclasses
import time
from collections.abc import Mapping
from typing import Any

from accrl.msg import Mission
from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter

from accrl_ros.agents.interface import Source
from accrl_ros.agents.options import OPTIONS
from accrl_ros.agents.policy import Policy
from accrl_ros.agents.settings import OVERRULED, Settings
from accrl_ros.reporting.page.episode_log import EpisodeLog
from accrl_ros.reporting.summary import describe_run
from accrl_ros.reporting.training_run import PREPARING, Run
from accrl_ros.robot.policy_agent import NO_RUNS, describe_performance
from accrl_ros.ros.adapters.checkpoints import Keeper, usual_folder
from accrl_ros.ros.node import LATCHED, MISSION
from accrl_ros.ros.nodes.agent import AgentNode
from accrl_ros.ros.spinning import ros, spin
from accrl_ros.scenario.loading import Scenario, load_scenario
from accrl_ros.training.protocol import ObservationMsg
from accrl_ros.util.errors import CutShort, InputError
from accrl_ros.util.progress import phase
from accrl_ros.util.stopping import Stop
from accrl_ros.util.wording import Report


class LearnerNode(AgentNode):
    """Learns only from an observation that directly follows its own latest action.

    With its budget spent, it carries out the mission `runs` times.
    """

    def __init__(
        self, scenario: Scenario | None = None, overrides: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__("learner", overrides)
        named = self.scenario_source()
        self.scenario = scenario or load_scenario(named)
        self.world = self.scenario.world
        settings = self.scenario.settings.but(
            **{option.name: self.setting(*option) for option in OPTIONS}
        )
        out = self.parameter("out", "", "Folder for policy.json; empty makes one under runs/.")
        on_robot = self.parameter(
            "robot", False, "The world is a robot: keep checkpoints, and resume from them."
        )
        self._evaluate = self.parameter(
            "evaluate", not on_robot, "Afterwards, give exact figures for the simulated world."
        )
        self._runs = self.declare_runs(int(on_robot))
        period = self.parameter("checkpoint_period", 1.0, "Least seconds between checkpoints.")
        mission = self.parameter(
            "mission", "", "An LTL formula to replace the scenario's, also while learning.", False
        )
        scenario = self.scenario.with_mission(mission) if mission else self.scenario
        source: Source = "grid"
        if on_robot:
            source = "simulator" if self.get_parameter("use_sim_time").value else "robot"
            out = out or usual_folder(scenario.name, self.get_namespace(), source)
        self._run = Run(scenario, settings, out, source)
        with phase(PREPARING):
            self._run.learner.compile()
            self._keeper = Keeper(self, self._run, period, self._begin) if on_robot else None
        self.record_if_asked(lambda: self._run.folder, scenario.name, source, "learning")
        if on_robot:
            self.episode_log = EpisodeLog(self.world, scenario.automaton)
        self._has_target = settings.target is not None
        self._report: Report | None = None
        self._started_at: float | None = None
        self._latest_at = 0.0
        self._begin()

        self.connect()
        topics = {MISSION, self.mission_topic}
        self._missions = [self.create_publisher(Mission, topic, LATCHED) for topic in topics]
        if mission:
            self._announce(mission)
        self.add_on_set_parameters_callback(self._on_parameters)
        self.every(0.1, self._show_progress)

    def finish(self) -> Report:
        """Save what was learned, if that is not yet done, and report."""
        if self._report is None:
            if self._keeper:
                self._keeper.save()
            seconds = 0.0 if self._started_at is None else self._latest_at - self._started_at
            self._run.playback = self.episode_log.playback if self.episode_log else None
            self._report = self._run.finish(seconds, self._evaluate, bag=self.bag)
        return self._report

    def outcome(self) -> tuple[Report, str]:
        """A report that takes in the runs, and the same in words."""
        report = self.finish()
        words = describe_run(report)
        if self._keeper:
            report = report | {"checkpoint": str(self._keeper.path)}
        if self.performance:
            report = report | self.performance.report()
            words += f"\n{describe_performance(report)}"
            self._run.playback = self.episode_log.playback if self.episode_log else None
            self._run.rewrite_page(
                f"{describe_run(report, files=False)}\n{describe_performance(report)}"
            )
        elif self._keeper:
            report |= NO_RUNS
        return report, words

    def respond(self, observation: ObservationMsg, follows: bool) -> None:
        if self.performance:
            super().respond(observation, follows)
            return
        learner, at = self._run.learner, observation.at
        if self._started_at is None:
            self._started_at = time.perf_counter()
        if observation.step == 0 and at.offered:
            action = learner.begin(at.cell, at.labels, self.masks[at])
        elif not (follows and observation.action_id == self.latest.id and learner.in_episode):
            action = None
            learner.abandon_episode()
        elif at.offered:
            action = learner.advance(at.cell, at.labels, self.masks[at], at.terminal)
        elif learner.cross(at.labels):
            self.repeat_answer(observation)
            return
        else:  # To the learner, the move ended where it violated the mission.
            offered = self.world.dynamics.offered[at.cell]
            action = learner.advance(at.cell, at.labels, offered)

        # Without a target, learning can only end with an episode or with the last move.
        moves, has_learned = learner.moves, False
        if action is None or moves == learner.settings.moves or self._has_target:
            has_learned = learner.budget_spent >= 1
        if self._keeper:  # before the answer, while the robot stands
            self._keeper.save_if_due()
            self.display(learner.policy, learner.state)
        if has_learned:
            self._latest_at = time.perf_counter()
            self._go_on_to_runs()
        if action is None or not self.finished:
            self.answer(observation, None if has_learned else action)

        self._latest_at = time.perf_counter()
        if moves == self._run.next_snapshot:
            self._run.take_snapshot()
            pause = time.perf_counter() - self._latest_at  # which is evaluation, not learning
            self._started_at, self._latest_at = self._started_at + pause, self._latest_at + pause

    def _begin(self) -> None:
        """Take up the run's learner, which may have nothing left to learn."""
        if self.recorder and self._report:
            self.recorder.recording.enter("learning")
        self._report = self._started_at = self.performance = None
        self._performing.close()
        if self._run.learner.budget_spent >= 1:
            self._go_on_to_runs()

    def _go_on_to_runs(self) -> None:
        self.finished = not self._runs
        if self.recorder:
            self.recorder.recording.enter("learned")
        if self._runs:
            file, run = self.finish()["policy"], self._run
            self.get_logger().info(f"learning has ended; carrying out {file}")
            self.perform(
                Policy.load(file), run.scenario.automaton, self._runs, run.learner.settings
            )

    def _announce(self, mission: str) -> None:
        for publisher in self._missions:
            publisher.publish(Mission(formula=mission))

    def _show_progress(self) -> None:
        if self._started_at is not None and self._report is None:
            self._run.show_progress()

    def _on_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        for parameter in parameters:
            if parameter.name != "mission":
                continue
            if self.performance:
                return SetParametersResult(successful=False, reason="learning has ended")
            mission = parameter.value or self.scenario.automaton.formula.text
            try:
                self._run.change_mission(mission, self.scenario)
            except (InputError, CutShort) as error:
                return SetParametersResult(successful=False, reason=str(error))
            self._announce(mission)
            if self.episode_log:
                self.episode_log = EpisodeLog(self.world, self._run.scenario.automaton)
            self.get_logger().info(f"new mission: {self._run.scenario.automaton.formula.text}")
            if self._run.learner.budget_spent >= 1:
                self._go_on_to_runs()
        return SetParametersResult(successful=True)


def learner_with(scenario: Scenario, settings: Settings, /, **parameters: Any) -> LearnerNode:
    """The node for a command, whose options overrule any parameters file."""
    named = settings.model_dump(include=set(settings.given(OVERRULED)), exclude_none=True)
    scenario = dataclasses.replace(scenario, settings=settings)  # no parameter can say "0 moves"
    return LearnerNode(scenario, {"scenario": str(scenario.path), **named, **parameters})


def main() -> None:
    with ros():
        node, stop = LearnerNode(), Stop()
        spin([node], until=lambda: node.finished or stop.requested)
    print(node.outcome()[1], flush=True)
