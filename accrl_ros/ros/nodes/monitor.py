"""The monitor node: judges the mission from the observations alone."""

import contextlib
import math
from collections.abc import Mapping
from typing import Any

from accrl.msg import AgentState, MissionStatus, Observation

from accrl_ros.ltl.tracker import RECENT_EPISODES, Score, Tracker
from accrl_ros.ros.adapters.stream import Arrival, Stream
from accrl_ros.ros.adapters.wire import read_observation
from accrl_ros.ros.isolation import is_paired
from accrl_ros.ros.node import AGENT_STATE, BACKLOG, LATCHED, OBSERVATION, STATUS, STREAM, BaseNode
from accrl_ros.ros.parameters import MonitorParameters
from accrl_ros.ros.spinning import run_node
from accrl_ros.scenario.mission_tables import MissionTables, tables_for, tables_of_mission
from accrl_ros.scenario.spec import load_spec
from accrl_ros.training.protocol import ObservationMsg, past_from
from accrl_ros.util.errors import InputError


class MonitorNode(BaseNode):
    """Publishes the mission's status whenever it changes. It judges no episode with a gap."""

    config: MonitorParameters

    def __init__(
        self, mission: MissionTables | None = None, overrides: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__("monitor", overrides)
        spec = load_spec(self.config.scenario)
        self._is_replay = self.config.replay
        self._stream = Stream(self._is_replay)
        self._world = spec.world
        self._take_up(mission or tables_for(spec, self.config.policy))
        self.follow_mission(lambda text: self._take_up(tables_of_mission(spec, text)))
        self._goal = AgentState()
        self.create_subscription(AgentState, self.paired(AGENT_STATE), self._on_state, LATCHED)
        self._statuses = self.create_publisher(MissionStatus, STATUS, LATCHED)
        qos = BACKLOG if self._is_replay else STREAM
        self.create_subscription(Observation, OBSERVATION, self._on_observation, qos, raw=True)

    def destroy_node(self) -> None:
        score = self._score
        if self._is_replay and self._saw_whole_episode:
            self.get_logger().info(f"the verdict on the last run is {self._tracker.verdict}")
        if self._saw_whole_episode and self._tracker.verdict != "pending":
            score.add(self._tracker.succeeds)
        if score.episodes:
            self.get_logger().info(
                f"{score.successes:,} of {score.episodes:,} finished episodes succeeded, and "
                f"{score.success_rate:.0%} of the last {min(score.episodes, RECENT_EPISODES)}"
            )
        super().destroy_node()

    def _take_up(self, mission: MissionTables) -> None:
        self._tracker = Tracker(mission.tables)
        self._knows_mission = mission.is_known
        self._score = Score()
        self._saw_whole_episode = False
        self._published: tuple[Any, ...] = ()

    def _on_state(self, state: AgentState) -> None:
        if state.goal:
            self._goal = state

    def _on_observation(self, raw: bytes) -> None:
        observation = read_observation(raw)
        if not is_paired(observation.session, self.config.pairing):
            return
        if not observation.at.fits(self._world):
            self.complain_once("fit", "dropping observations that do not fit the scenario")
            return
        arrival = self._stream.classify(observation)
        if arrival is Arrival.AFTER_GAP:
            self._saw_whole_episode = False
        elif arrival is not Arrival.NEXT:
            return
        tracker = self._tracker
        if observation.step == 0:
            if self._saw_whole_episode:
                self._score.add(tracker.succeeds)
            self._saw_whole_episode = self._knows_mission
            is_for_the_goal = observation.goal == self._goal.goal
            with contextlib.suppress(InputError):
                tracker.restart(past_from(self._goal.past) if is_for_the_goal else ())
        # A bag may be from a scenario with other regions. The observer node goes by this one's.
        at = observation.at
        is_recorded = self._is_replay and bool(at.offered or observation.action_id)
        try:
            labels = self._world.relabelled(at.cell, at.labels) if is_recorded else at.labels
            tracker.read(labels, at.terminal)
        except InputError as error:
            self.complain_once("labels", f"cannot judge this episode: {error}")
            self._saw_whole_episode = False

        judged = (tracker.state, tracker.verdict, tracker.laps) if self._saw_whole_episode else ()
        standing = (observation.session, observation.episode, self._score.episodes, *judged)
        if standing != self._published:
            self._published = standing
            self._statuses.publish(self._status(observation))

    def _status(self, observation: ObservationMsg) -> MissionStatus:
        status = MissionStatus(
            stamp=self.get_clock().now().to_msg(),
            session=observation.session,
            observation_id=observation.id,
            episode=observation.episode,
            automaton_state=-1,
            distance=-1,
            verdict=MissionStatus.UNKNOWN,
            episodes=self._score.episodes,
            successes=self._score.successes,
            success_rate=self._score.success_rate,
        )
        if self._saw_whole_episode:
            tracker = self._tracker
            distance = tracker.distance
            status.distance = int(distance) if math.isfinite(distance) else -1
            status.automaton_state = tracker.state
            status.verdict = tracker.verdict
            status.laps = tracker.laps
        return status


def main() -> None:
    run_node(MonitorNode)
