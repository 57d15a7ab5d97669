"""Carrying out a mission while a learner goes on learning from it."""

from accrl_ros.agents.interface import Learner, Status
from accrl_ros.model.observation import Observation
from accrl_ros.robot.policy_agent import PolicyAgent
from accrl_ros.scenario.mission_tables import MissionTables
from accrl_ros.world.world import World


class LearningAgent(PolicyAgent):
    """Never explores. It shows the learner each move, and follows its latest policy."""

    def __init__(self, learner: Learner, world: World, mission: MissionTables) -> None:
        assert learner.model is not None
        is_a_robot = learner.model.known.source != "grid"
        super().__init__(learner.policy(), world, mission, learner.settings, is_a_robot)
        self._learner = learner
        self._cell = 0

    @property
    def is_ready(self) -> bool:
        return self._learner.is_ready

    def begin(self, seen: Observation) -> Status:
        self._watch(None, seen)
        return super().begin(seen)

    def update(self, action: int, seen: Observation, is_last: bool) -> Status:
        self._watch(None if seen.carried else action, seen)
        return super().update(action, seen, is_last)

    def _watch(self, action: int | None, seen: Observation) -> None:
        self._learner.watch(None if action is None else (self._cell, action), seen)
        self._cell = seen.cell
        self.follow(self._learner.policy())
