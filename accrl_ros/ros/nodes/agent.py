"""The side of the protocol that answers observations, and the runs that a policy makes with it."""

import secrets
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from accrl.msg import Action, Observation, StagePolicy

from accrl_ros.agents.policy import Policy
from accrl_ros.agents.settings import Settings
from accrl_ros.gridworld.world import World
from accrl_ros.ltl.tables import Tables
from accrl_ros.reporting.page.episode_log import EpisodeLog
from accrl_ros.robot.policy_agent import Performance
from accrl_ros.ros.adapters.stream import Arrival, Stream
from accrl_ros.ros.adapters.wire import read_observation, write_action
from accrl_ros.ros.isolation import is_paired
from accrl_ros.ros.node import ACTION, LATCHED, OBSERVATION, STAGE_POLICY, STREAM, BaseNode
from accrl_ros.training.protocol import ActionMsg, CellInfo, ObservationMsg
from accrl_ros.util.arrays import Bools
from accrl_ros.util.errors import InputError
from accrl_ros.util.progress import Phase

if TYPE_CHECKING:
    from accrl_ros.ros.adapters.recorder import Recorder

_DISPLAY_PERIOD = 1.0  # seconds


class AgentNode(BaseNode):
    """Answers a repeated observation with the same action, which also shows that it is alive.

    It asks for a new episode when it has lost the thread. A subclass sets `world`.
    """

    world: World

    def __init__(self, name: str, overrides: Mapping[str, Any] | None) -> None:
        super().__init__(name, overrides)
        self.finished = False
        self.performance: Performance | None = None
        self._performing = ExitStack()
        self.masks: dict[CellInfo, Bools] = {}
        self.latest = ActionMsg(0, 0, secrets.randbits(62), Action.RESET)
        self._stream, self._pairing = Stream(), self.pairing
        self._is_rehearsal = self.declare_simulate()
        self._display_at = 0.0
        self.episode_log: EpisodeLog | None = None
        self.recorder: Recorder | None = None

    def declare_runs(self, default: int) -> int:
        runs: int = self.parameter(
            "runs", default, "Times to carry out the mission with the policy."
        )
        if runs < 0:
            raise InputError(f"runs must be 0 or more, not {runs}")
        return runs

    def record_if_asked(
        self,
        folder: Callable[[], Path],
        scenario: str,
        source: Literal["grid", "simulator", "robot"],
        phase: Literal["learning", "performing"],
    ) -> None:
        """Declare the parameters `record` and `bag`, and act on them."""
        is_asked = self.parameter("record", False, "Record a rosbag of the run.")
        bag = self.parameter(
            "bag", "", "Record to this new folder, and not beside the other files."
        )
        if is_asked or bag:
            from accrl_ros.bags.recording import record
            from accrl_ros.ros.adapters import recorder

            made = record(bag, folder(), scenario, self.world, source, phase, self.get_namespace())
            self.recorder = recorder.Recorder(self, made)
            if source != "grid":
                self.recorder.follow_robot(self._is_rehearsal)

    @property
    def bag(self) -> str | None:
        return str(self.recorder.recording.path) if self.recorder else None

    def perform(
        self, policy: Policy, mission: Tables | None, runs: int, settings: Settings
    ) -> None:
        """From now on, answer with this policy."""
        horizon = settings.horizon_for(int(self.world.grid.free.sum()))
        self.performance = begun = Performance(policy, self.world, mission, runs, horizon)
        phase = Phase("Carrying out the mission", begun.describe_progress)
        self._performing.callback(phase.close)

    def destroy_node(self) -> None:
        self._performing.close()
        if self.recorder:
            self.recorder.recording.close()
        super().destroy_node()

    def connect(self) -> None:
        """Begin to answer. A world that waits for subscribers takes this as a sign of readiness."""
        self._actions = self.create_publisher(Action, ACTION, STREAM)
        self._stages = self.create_publisher(StagePolicy, STAGE_POLICY, LATCHED)
        self.create_subscription(Observation, OBSERVATION, self._on_observation, STREAM, raw=True)

    def awaited(self) -> str | None:
        first = f"a first observation on {self.resolve_topic_name(OBSERVATION)}"
        return super().awaited() or (None if self.masks else first)

    def respond(self, observation: ObservationMsg, follows: bool) -> None:
        """Answer a new observation, here with the `performance`."""
        performance, at = self.performance, observation.at
        assert performance is not None
        ended, action = len(performance.endings), None
        if observation.step == 0 and at.offered:
            action = performance.begin(at.cell, at.labels, self.masks[at])
        elif not (follows and performance.in_run):
            performance.in_run = False
        elif at.offered:
            action = performance.advance(at.cell, at.labels, self.masks[at])
        elif performance.cross(at.labels):
            self.repeat_answer(observation)
            return
        if len(performance.endings) > ended:
            self.get_logger().info(f"run {ended + 1}: {performance.endings[-1]}")
        self.finished = performance.is_over
        if not self.finished:
            self.display(lambda: performance.policy, performance.memory)
            self.answer(observation, action)

    def answer(self, observation: ObservationMsg, action: int | None) -> None:
        """With an action, or with a reset."""
        action = Action.RESET if action is None else action
        self.latest = ActionMsg(observation.session, observation.id, self.latest.id + 1, action)
        self._send()

    def repeat_answer(self, observation: ObservationMsg) -> None:
        """Let the move under way go on."""
        self.latest = self.latest._replace(observation_id=observation.id)
        self._send()

    def _send(self) -> None:
        self._actions.publish(raw := write_action(self.latest))
        if self.recorder:
            self.recorder.action(raw)

    def display(self, policy: Callable[[], Policy], memory: int) -> None:
        """Now and then, publish what the policy does with this memory."""
        if time.monotonic() >= self._display_at:
            self._display_at = time.monotonic() + _DISPLAY_PERIOD
            shown = policy()
            if memory < len(shown.ranking):
                actions = shown.best_offered(self.world.drivable, slice(memory, memory + 1))
                self._stages.publish(StagePolicy(actions=actions[0].tolist()))

    def _on_observation(self, raw: bytes) -> None:
        observation = read_observation(raw)
        if not is_paired(observation.session, self._pairing):
            self.complain_once(
                "pairing",
                f"ignoring another robot or simulator on {self.resolved(OBSERVATION)}; give each "
                "its own namespace",
            )
            return
        if self.finished or not (observation.at in self.masks or self._fits(observation.at)):
            return
        arrival = self._stream.classify(observation)
        if (follows := arrival is Arrival.NEXT) or arrival is Arrival.AFTER_GAP:
            if self.recorder:
                self.recorder.observation(raw)
            if self.episode_log:
                self.episode_log.note(observation, follows)
            self.respond(observation, follows)
        elif arrival is Arrival.REPEAT:
            self._actions.publish(write_action(self.latest))
        elif arrival is Arrival.FOREIGN:
            self.complain_once("world", "hearing a second world; following one until it is silent")

    def _fits(self, at: CellInfo) -> bool:
        """Whether a place can be in the scenario's world. If so, keep its mask of actions."""
        cells, actions = self.world.dynamics.offered.shape
        if not at.fits(cells, actions):
            self.complain_once(
                "fit",
                f"dropping observations that do not fit {cells} cells and {actions} actions, such "
                f"as cell {at.cell} offering {list(at.offered)}; is the scenario the same?",
            )
            return False
        self.masks[at] = np.isin(np.arange(actions), at.offered)
        return True
