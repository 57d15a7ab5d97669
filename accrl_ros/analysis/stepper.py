"""Learning in a simulated world without ROS, for a learner whose step is not compiled whole."""

import time

from accrl_ros.learning.learner import Learner
from accrl_ros.scenario.loading import Scenario
from accrl_ros.world.environment import GridEnv


class Stepper:
    """Plays a scenario as the simulator node does. `seconds` leaves out compilation."""

    moves_between_looks = 20

    def __init__(self, scenario: Scenario, learner: Learner) -> None:
        self.seconds = 0.0
        self._learner = learner
        self._env = GridEnv(scenario.world, scenario.starts)
        self._env.reset()
        self._env.step(0)  # compiles
        learner.compile()
        self._seed: int | None = learner.settings.seed
        self._action: int | None = None

    def run(self, until_moves: int) -> None:
        """Learn until that many moves are made, or the budget is spent."""
        started, learner = time.perf_counter(), self._learner
        while learner.moves < until_moves and learner.budget_spent < 1:
            if self._action is None:
                cell, info = self._env.reset(seed=self._seed)
                self._seed = None
                self._action = learner.begin(cell, info["labels"], info["action_mask"] > 0)
            else:
                cell, _, terminal, _, info = self._env.step(self._action)
                self._action = learner.advance(
                    cell, info["labels"], info["action_mask"] > 0, terminal
                )
        self.seconds += time.perf_counter() - started
