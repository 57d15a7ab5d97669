"""The learner node: answers each observation with an action."""

import secrets
import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from accrl.msg import Action, Mission, Observation
from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter

from accrl_ros.analysis.report import Report, describe_run
from accrl_ros.analysis.run import PREPARING, Run
from accrl_ros.arrays import Bools
from accrl_ros.errors import InputError
from accrl_ros.nodes.base import ACTION, LATCHED, MISSION, OBSERVATION, STREAM, ScenarioNode
from accrl_ros.nodes.spinning import ros, spin
from accrl_ros.nodes.stream import Arrival, Stream
from accrl_ros.nodes.wire import Chosen, Observed, Place, read_observation, write_action
from accrl_ros.process import Stop
from accrl_ros.progress import if_slow
from accrl_ros.scenario.loading import Scenario


class LearnerNode(ScenarioNode):
    """Learns only from an observation that directly follows its own latest action.

    It answers a repeated observation with the same action, and asks for a new episode when it has
    lost the thread.
    """

    def __init__(
        self, scenario: Scenario | None = None, overrides: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__("learner", scenario, overrides)
        settings = self.scenario.settings.but(
            learner=self.setting("learner", "", "The learner: planning or paper."),
            explore=self.setting("explore", "", "For paper: biased1, biased2, biased3 or epsilon."),
            moves=self.setting("moves", 0, "Moves to learn from."),
            episodes=self.setting("episodes", 0, "Episodes to learn from."),
            target=self.setting("target", 0.0, "Stop once the 95% lower bound reaches this."),
            model=self.setting("model", "", "An earlier run's model.json to start from."),
            seed=self.setting("seed", -1, "Seed for the learner's choices."),
        )
        out = self.parameter("out", "", "Folder for policy.json; empty makes one under runs/.")
        self._evaluate = self.parameter(
            "evaluate", True, "Afterwards, give exact figures for the scenario's simulated world."
        )
        mission = self.parameter(
            "mission", "", "An LTL formula to replace the scenario's, also while learning.", False
        )
        scenario = self.scenario.with_mission(mission) if mission else self.scenario
        self._run = Run(scenario, settings, out)
        with if_slow(PREPARING):
            self._run.learner.compile()

        self.finished = self._run.learner.budget_spent >= 1
        self._has_target = settings.target is not None
        self._stream = Stream()
        self._answer = Chosen(0, 0, secrets.randbits(62), Action.RESET)
        self._masks: dict[Place, Bools] = {}
        self._started_at: float | None = None
        self._latest_at = 0.0

        self._actions = self.create_publisher(Action, ACTION, STREAM)
        self.create_subscription(Observation, OBSERVATION, self._on_observation, STREAM, raw=True)
        self._missions = self.create_publisher(Mission, MISSION, LATCHED)
        if mission:
            self._missions.publish(Mission(formula=mission))
        self.add_on_set_parameters_callback(self._on_parameters)
        self.every(0.1, self._show_progress)

    def finish(self, stop: Stop) -> Report:
        """Save what was learned, and report."""
        seconds = 0.0 if self._started_at is None else self._latest_at - self._started_at
        return self._run.finish(seconds, stop, self._evaluate)

    def awaited(self) -> str | None:
        first = f"a first observation on {self.resolve_topic_name(OBSERVATION)}"
        return super().awaited() or (first if self._started_at is None else None)

    def _show_progress(self) -> None:
        if self._started_at is not None:
            self._run.show_progress()

    def _on_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        for parameter in parameters:
            if parameter.name != "mission":
                continue
            mission = parameter.value or self.scenario.automaton.formula.text
            try:
                self._run.change_mission(mission)
            except InputError as error:
                return SetParametersResult(successful=False, reason=str(error))
            self._missions.publish(Mission(formula=mission))
            self.get_logger().info(f"new mission: {self._run.scenario.automaton.formula.text}")
            self.finished = self._run.learner.budget_spent >= 1
        return SetParametersResult(successful=True)

    def _on_observation(self, raw: bytes) -> None:
        observation = read_observation(raw)
        if self.finished or not (observation.place in self._masks or self._fits(observation.place)):
            return
        arrival = self._stream.classify(observation)
        if arrival is Arrival.NEXT:
            self._respond(observation, follows=True)
        elif arrival is Arrival.AFTER_GAP:
            self._respond(observation, follows=False)
        elif arrival is Arrival.REPEAT:
            self._actions.publish(write_action(self._answer))
        elif arrival is Arrival.FOREIGN:
            self.complain_once("world", "hearing a second world; following one until it is silent")

    def _respond(self, observation: Observed, follows: bool) -> None:
        learner, place = self._run.learner, observation.place
        if self._started_at is None:
            self._started_at = time.perf_counter()
        if observation.step == 0:
            action = learner.begin(place.cell, place.labels, self._masks[place])
        elif follows and observation.action_id == self._answer.id and learner.in_episode:
            action = learner.advance(place.cell, place.labels, self._masks[place], place.terminal)
        else:
            action = None
            learner.abandon_episode()

        # Without a target, learning can only end with an episode or with the last move.
        moves = learner.moves
        if action is None or moves == learner.settings.moves or self._has_target:
            self.finished = learner.budget_spent >= 1
        if action is None or not self.finished:
            action = Action.RESET if action is None else action
            self._answer = Chosen(observation.session, observation.id, self._answer.id + 1, action)
            self._actions.publish(write_action(self._answer))

        self._latest_at = time.perf_counter()
        if moves == self._run.next_snapshot:
            self._run.take_snapshot()
            pause = time.perf_counter() - self._latest_at  # which is evaluation, not learning
            self._started_at, self._latest_at = self._started_at + pause, self._latest_at + pause

    def _fits(self, place: Place) -> bool:
        """Whether a place can be in the scenario's world. If so, keep its mask of actions."""
        cells, actions = self.scenario.world.dynamics.offered.shape
        if place.cell >= cells or not place.offered or max(place.offered) >= actions:
            self.complain_once(
                "fit",
                f"dropping observations that do not fit {cells} cells and {actions} actions, such "
                f"as cell {place.cell} offering {list(place.offered)}; is the scenario the same?",
            )
            return False
        self._masks[place] = np.isin(np.arange(actions), place.offered)
        return True


def main() -> None:
    with ros():
        node, stop = LearnerNode(), Stop()
        spin([node], until=lambda: node.finished or stop.requested)
    print(describe_run(node.finish(stop)), flush=True)
