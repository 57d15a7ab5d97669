"""The Gymnasium environment that plays a world."""

from typing import Any

import gymnasium
import numpy as np

from accrl_ros.gridworld.sampling import Simulation, build_sampling_table, sample_cell
from accrl_ros.gridworld.world import World
from accrl_ros.util.arrays import Ints
from accrl_ros.util.errors import InputError


class GridEnv(gymnasium.Env[int, int]):
    """A world as a Gymnasium environment.

    An observation is a cell. `info["labels"]` holds the cell's regions and `info["action_mask"]`
    the actions on offer; any other action leaves the robot where it is. The reward is always 0,
    since the mission says what is good. An episode is `terminated` in a cell that cannot be left,
    and never `truncated`.
    """

    def __init__(self, world: World, starts: Ints) -> None:
        """Episodes begin in one of the `starts`, each as likely as another."""
        cells, self._actions = world.dynamics.offered.shape
        self.observation_space: gymnasium.Space[Any] = gymnasium.spaces.Discrete(cells)
        self.action_space: gymnasium.Space[Any] = gymnasium.spaces.Discrete(self._actions)
        dynamics, table = world.dynamics, build_sampling_table(world.dynamics)
        by_cell = dynamics.absorbing, dynamics.offered, world.labels
        self.simulation = Simulation(table, starts, *by_cell)
        self._cell: int | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[int, dict[str, Any]]:
        super().reset(seed=seed)
        starts = self.simulation.starts
        self._cell = int(starts[int(self.np_random.random() * len(starts))])
        return self._cell, self._info(self._cell)

    def step(self, action: int) -> tuple[int, float, bool, bool, dict[str, Any]]:
        cell = self.move(action)
        return cell, 0.0, bool(self.simulation.absorbing[cell]), False, self._info(cell)

    def move(self, action: int) -> int:
        """A step that returns only the cell."""
        if self._cell is None:
            raise gymnasium.error.ResetNeeded("call reset before step")
        if not 0 <= action < self._actions:
            raise InputError(f"action {action} is not one of 0 to {self._actions - 1}")
        draw = self.np_random.random()
        self._cell = sample_cell(self.simulation.table, self._cell, int(action), draw)
        return self._cell

    def _info(self, cell: int) -> dict[str, Any]:
        mask = self.simulation.offered[cell].astype(np.int8)
        return {"labels": self.simulation.labels[cell], "action_mask": mask}
