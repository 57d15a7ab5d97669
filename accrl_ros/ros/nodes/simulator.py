"""The simulator node: plays the scenario's world."""

import logging
import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from accrl.msg import Action, Observation

from accrl_ros.gridworld.environment import GridEnv
from accrl_ros.ros.adapters.wire import read_action, write_observation
from accrl_ros.ros.isolation import new_session
from accrl_ros.ros.node import ACTION, OBSERVATION, STREAM, BaseNode
from accrl_ros.ros.spinning import ros, spin
from accrl_ros.scenario.loading import Scenario, load_scenario
from accrl_ros.training.protocol import ActionMsg, CellInfo, ObservationMsg
from accrl_ros.util.errors import InputError
from accrl_ros.util.stopping import Stop

_LONG_WAIT = 8.0  # seconds; a learner that has answered before gets this long before it is missed


class SimulatorNode(BaseNode):
    """Carries out each action that answers its latest observation, once.

    It repeats that observation until an answer comes, which recovers any lost message.
    """

    def __init__(
        self, scenario: Scenario | None = None, overrides: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__("simulator", overrides)
        source = self.scenario_source()
        self.scenario = scenario or load_scenario(source)
        seed = self.setting("seed", -1, "Seed for starts and slips.")
        self._rate = self.parameter("rate", 0.0, "Actions a second; 0 is flat out.")
        retry = self.parameter("retry_period", 0.2, "Seconds between repeats of an observation.")
        self._audience = self.parameter(
            "subscribers", 1, "Subscribers to wait for at first; 2 lets a monitor miss nothing."
        )
        check_rate(self._rate)
        if not 1e-4 <= retry <= 1e6:
            raise InputError(f"retry_period must be a positive number of seconds, not {retry}")

        self._env = GridEnv(self.scenario.world, self.scenario.starts)
        self._env.reset()
        self._env.step(Action.LEFT)  # compiles
        self._seed: int | None = self.scenario.settings.but(seed=seed).seed
        self._cells: dict[tuple[int, bool], CellInfo] = {}
        nowhere = CellInfo(0, (), (), False)
        self._latest = ObservationMsg(new_session(self.pairing), 0, 0, 0, 0, Action.RESET, nowhere)
        self._id_at_last_retry = 0
        self._missed_at = 0.0
        self._held: ActionMsg | None = None

        self._observations = self.create_publisher(Observation, OBSERVATION, STREAM)
        self.create_subscription(Action, ACTION, self._on_action, STREAM, raw=True)
        self.follow_mission(
            lambda text: self._env.start_in(self.scenario.with_mission(text).starts)
        )
        self.every(retry, self._start_or_repeat)
        if self._rate:
            self.create_timer(1 / self._rate, self._release)

    def awaited(self) -> str | None:
        if not self._latest.id:
            missing = self._audience - self._observations.get_subscription_count()
            topic = self.resolve_topic_name(OBSERVATION)
            return f"{missing} more to subscribe to {topic}" if missing > 0 else None
        if self._held is None and time.monotonic() > self._missed_at:
            return f"a learner to answer on {self.resolve_topic_name(ACTION)}"
        return None

    def _start_or_repeat(self) -> None:
        if not self._latest.id:
            if self._observations.get_subscription_count() >= self._audience:
                self._carry_out(ActionMsg(self._latest.session, 0, 0, Action.RESET))
                self._missed_at = time.monotonic() + 1.0
        elif self._latest.id == self._id_at_last_retry and self._held is None:
            self._observations.publish(write_observation(self._latest))
        self._id_at_last_retry = self._latest.id

    def _on_action(self, raw: bytes) -> None:
        action, latest = read_action(raw), self._latest
        if action.observation_id != latest.id or action.session != latest.session:
            return
        if action.action not in latest.at.offered and action.action != Action.RESET:
            self.complain_once("offer", f"dropping action {action.action}, which is not offered")
        elif not self._rate:
            self._carry_out(action)
        elif self._held is None:
            self._held = action

    def _release(self) -> None:
        action, self._held = self._held, None
        if action is not None:
            self._carry_out(action)

    def _carry_out(self, action: ActionMsg) -> None:
        session, number, _, episode, step, _, _ = self._latest
        if action.action == Action.RESET:
            cell, info = self._env.reset(seed=self._seed)
            self._seed, terminal, episode, step = None, False, episode + 1, 0
        else:
            cell, _, terminal, _, info = self._env.step(action.action)
            step += 1
        if (at := self._cells.get((cell, terminal))) is None:
            offered = tuple(np.flatnonzero(info["action_mask"]).tolist())
            at = CellInfo(cell, tuple(sorted(info["labels"])), offered, terminal)
            self._cells[cell, terminal] = at
        self._latest = ObservationMsg(
            session, number + 1, action.id, episode, step, action.action, at
        )
        self._observations.publish(write_observation(self._latest))
        self._missed_at = time.monotonic() + _LONG_WAIT


def check_rate(rate: float) -> None:
    if rate != 0 and not 1e-6 <= rate <= 1e6:
        raise InputError(f"rate must be 0 for flat out, or up to a million a second, not {rate}")


def main() -> None:
    logging.disable(logging.WARNING)  # the learner reports on the scenario
    with ros():
        node, stop = SimulatorNode(), Stop()
        spin([node], until=lambda: stop.requested)
