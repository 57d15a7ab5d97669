"""Carrying out a mission while the model goes on learning from it."""

from collections.abc import Callable

from accrl_ros.agents.interface import Status
from accrl_ros.agents.online_planner import OnlinePlanner
from accrl_ros.agents.settings import Settings
from accrl_ros.model.observation import Observation
from accrl_ros.robot.policy_agent import PolicyAgent
from accrl_ros.scenario.mission_tables import MissionTables
from accrl_ros.util.arrays import Floats
from accrl_ros.world.world import World


class LearningAgent(PolicyAgent):
    """Never explores. It shows the `online` planner each move, and follows its latest policy."""

    def __init__(
        self,
        online: OnlinePlanner,
        world: World,
        mission: MissionTables,
        settings: Settings,
        durations: Callable[[], Floats] | None = None,
    ) -> None:
        is_a_robot = online.model.known.source != "grid"
        super().__init__(
            online.policy, world, mission, settings, is_a_robot, durations, online.model.building
        )
        self.online = online

    @property
    def is_ready(self) -> bool:
        return self.online.planner.is_ready

    def begin(self, seen: Observation) -> Status:
        self.online.watch(None, seen)
        self.follow(self.online.policy)
        return super().begin(seen)

    def update(self, action: int, seen: Observation, is_last: bool) -> Status:
        self.online.watch(None if seen.carried else action, seen)
        self.follow(self.online.policy)
        return super().update(action, seen, is_last)
