"""Learning in a simulated world without ROS, for a learner whose step is not compiled whole."""

import time
from collections.abc import Callable
from typing import Any

from accrl_ros.agents.interface import Learner
from accrl_ros.gridworld.environment import GridEnv
from accrl_ros.scenario.loading import Scenario

Witness = Callable[[int | None, int, dict[str, Any], bool], None]
"""Is told each action, or None for a reset, with the cell, the info and whether it is terminal."""


class Stepper:
    """Plays a scenario as the simulator node does. `seconds` leaves out compilation."""

    moves_between_looks = 20

    def __init__(
        self, scenario: Scenario, learner: Learner, witness: Witness | None = None
    ) -> None:
        self._witness = witness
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
                if self._witness:
                    self._witness(None, cell, info, False)
                self._action = learner.begin(cell, info["labels"], info["action_mask"] > 0)
            else:
                cell, _, terminal, _, info = self._env.step(self._action)
                if self._witness:
                    self._witness(self._action, cell, info, terminal)
                self._action = learner.advance(
                    cell, info["labels"], info["action_mask"] > 0, terminal
                )
        self.seconds += time.perf_counter() - started
