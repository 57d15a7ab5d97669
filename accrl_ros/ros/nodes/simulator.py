"""The simulator node: plays the scenario's world."""

import time
from collections.abc import Collection, Mapping
from typing import Any

from accrl.msg import Action, Observation

from accrl_ros.ros.adapters.wire import read_action, write_observation
from accrl_ros.ros.isolation import new_session
from accrl_ros.ros.node import ACTION, OBSERVATION, STREAM, BaseNode
from accrl_ros.ros.parameters import SimulatorParameters
from accrl_ros.ros.spinning import run_node
from accrl_ros.scenario.loading import Scenario, load_scenario
from accrl_ros.training.protocol import ActionMsg, CellInfo, ObservationMsg
from accrl_ros.training.sources import SimulatorSource

_LOWEST_RATE = 1e-6  # Hz; a timer's period has a limit
_LONG_WAIT = 8.0  # seconds; a learner that has answered before gets this long before it is missed


class SimulatorNode(BaseNode):
    """Carries out each action that answers its latest observation, once.

    It repeats that observation until an answer comes, which recovers any lost message.
    """

    config: SimulatorParameters

    def __init__(
        self, scenario: Scenario | None = None, overrides: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__("simulator", overrides)
        world = scenario or load_scenario(self.config.scenario)
        self._source = SimulatorSource(world, world.settings.but(**self.learning).seed)
        self._world = world.world
        self._cells: dict[tuple[int, Collection[str], bool], CellInfo] = {}
        self._latest = ObservationMsg(new_session(self.config.pairing))
        self._id_at_last_retry = 0
        self._missed_at = 0.0
        self._held: ActionMsg | None = None
        self._observations = self.create_publisher(Observation, OBSERVATION, STREAM)
        self.create_subscription(Action, ACTION, self._on_action, STREAM, raw=True)
        self.follow_mission(lambda text: self._source.start_in(world.with_mission(text).starts))
        self.every(self.config.retry_period, self._start_or_repeat)
        if self.config.rate:
            self.create_timer(1 / max(self.config.rate, _LOWEST_RATE), self._release)

    def awaited(self) -> str | None:
        if not self._latest.id:
            missing = self.config.subscribers - self._observations.get_subscription_count()
            topic = self.resolve_topic_name(OBSERVATION)
            return f"{missing} more to subscribe to {topic}" if missing > 0 else None
        if self._held is None and time.monotonic() > self._missed_at:
            return f"a learner to answer on {self.resolve_topic_name(ACTION)}"
        return None

    def _start_or_repeat(self) -> None:
        if not self._latest.id:
            if self._observations.get_subscription_count() >= self.config.subscribers:
                self._carry_out(ActionMsg(self._latest.session, 0, 0, Action.RESET))
                self._missed_at = time.monotonic() + 1.0
        elif self._latest.id == self._id_at_last_retry and self._held is None:
            self._observations.publish(write_observation(self._latest))
        self._id_at_last_retry = self._latest.id

    def _on_action(self, raw: bytes) -> None:
        action = read_action(raw)
        latest = self._latest
        if action.observation_id != latest.id or action.session != latest.session:
            return
        if action.action not in latest.at.offered and action.action != Action.RESET:
            self.complain_once("action", f"dropping action {action.action}, which is not offered")
        elif not self.config.rate:
            self._carry_out(action)
        elif self._held is None:
            self._held = action

    def _release(self) -> None:
        action = self._held
        self._held = None
        if action is not None:
            self._carry_out(action)

    def _carry_out(self, action: ActionMsg) -> None:
        is_reset = action.action == Action.RESET
        seen = self._source.reset() if is_reset else self._source.step(action.action)
        if (at := self._cells.get(key := (seen.cell, seen.labels, seen.terminal))) is None:
            at = CellInfo.of(seen, self._world)
            self._cells[key] = at
        self._latest = self._latest.then(at, action.action, action.id)
        self._observations.publish(write_observation(self._latest))
        self._missed_at = time.monotonic() + _LONG_WAIT


def main() -> None:
    run_node(SimulatorNode)
