"""The learner node: answers each observation with an action."""

import secrets
import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from accrl.msg import Action, Observation

from accrl_ros.analysis.report import Report, describe_run
from accrl_ros.analysis.run import COMPILING, Run
from accrl_ros.arrays import Bools
from accrl_ros.nodes.base import ACTION, OBSERVATION, STREAM, ScenarioNode
from accrl_ros.nodes.spinning import ros, spin
from accrl_ros.nodes.stream import Arrival, Stream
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
        seed = self.parameter(
            "seed", -1, "Seed for the learner's choices; -1 takes the scenario's."
        )
        settings = self.scenario.settings.but(
            seed=None if seed == -1 else seed,
            learner=self.parameter("learner", "", "paper; empty takes the scenario's.") or None,
            explore=self.parameter(
                "explore", "", "biased1, biased2, biased3 or epsilon; empty takes the scenario's."
            )
            or None,
            moves=self.parameter("moves", 0, "Moves to learn from; 0 sets no limit here.") or None,
            episodes=self.parameter("episodes", 0, "Episodes to learn from; 0 sets no limit here.")
            or None,
        )
        out = self.parameter("out", "", "Folder for policy.json; empty makes one under runs/.")
        self._evaluate = self.parameter(
            "evaluate", True, "Afterwards, give exact figures for the scenario's simulated world."
        )
        self._run = Run(self.scenario, settings, out)
        with if_slow(COMPILING):
            self._run.learner.compile()

        self.finished = False
        self._stream = Stream()
        self._answer = Action(id=secrets.randbits(62), action=Action.RESET)
        self._masks: dict[bytes, Bools] = {}
        self._started_at: float | None = None
        self._seconds = 0.0

        self._actions = self.create_publisher(Action, ACTION, STREAM)
        self.create_subscription(Observation, OBSERVATION, self._on_observation, STREAM)
        self.every(0.1, self._show_progress)

    def finish(self, stop: Stop) -> Report:
        """Save the policy, and report."""
        return self._run.finish(self._seconds, stop, self._evaluate)

    def awaited(self) -> str | None:
        first = f"a first observation on {self.resolve_topic_name(OBSERVATION)}"
        return super().awaited() or (first if self._started_at is None else None)

    def _show_progress(self) -> None:
        if self._started_at is not None:
            self._run.show_progress()

    def _on_observation(self, observation: Observation) -> None:
        offered = self._offered(observation)
        if offered is None or self.finished:
            return
        arrival = self._stream.classify(observation)
        if arrival is Arrival.REPEAT:
            self._actions.publish(self._answer)
        elif arrival is Arrival.FOREIGN:
            self.complain_once("world", "hearing a second world; following one until it is silent")
        elif arrival is not Arrival.LATE:
            self._respond(observation, offered, follows=arrival is Arrival.NEXT)

    def _respond(self, observation: Observation, offered: Bools, follows: bool) -> None:
        learner, answer = self._run.learner, self._answer
        if self._started_at is None:
            self._started_at = time.perf_counter()
        if observation.step == 0:
            action = learner.begin(observation.cell, observation.labels, offered)
        elif follows and observation.action_id == answer.id and answer.action != Action.RESET:
            action = learner.advance(
                observation.cell, observation.labels, offered, observation.terminal
            )
        else:
            action = None
            learner.abandon_episode()

        self.finished = learner.budget_spent >= 1
        if action is None or not self.finished:
            answer.session, answer.observation_id = observation.session, observation.id
            answer.id += 1
            answer.action = Action.RESET if action is None else action
            answer.stamp = self.get_clock().now().to_msg()
            self._actions.publish(answer)

        now = time.perf_counter()
        self._seconds = now - self._started_at
        if learner.moves == self._run.next_snapshot:
            self._run.take_snapshot()
            self._started_at += time.perf_counter() - now  # evaluation is not learning

    def _offered(self, observation: Observation) -> Bools | None:
        """The observation's actions as a mask; None if it does not fit the scenario."""
        cells, actions = self._run.learner.agent.model.offered.shape
        key = bytes(observation.offered)
        if observation.cell >= cells or not key or max(key) >= actions:
            self.complain_once(
                "fit",
                f"dropping observations that do not fit {cells} cells and {actions} actions, such "
                f"as cell {observation.cell} offering {list(key)}; is the scenario the same?",
            )
            return None
        if key not in self._masks:
            self._masks[key] = np.isin(np.arange(actions), list(key))
        return self._masks[key]


def main() -> None:
    with ros():
        node, stop = LearnerNode(), Stop()
        spin([node], until=lambda: node.finished or stop.requested)
    print(describe_run(node.finish(stop)), flush=True)
