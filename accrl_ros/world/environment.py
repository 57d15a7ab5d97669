"""The Gymnasium environment that plays a world."""

from typing import Any

import gymnasium
import numpy as np

from accrl_ros.util.arrays import Ints
from accrl_ros.util.errors import InputError
from accrl_ros.world import signals
from accrl_ros.world.sampling import Simulation, build_sampling_table, sample_cell
from accrl_ros.world.world import World


class GridEnv(gymnasium.Env[int, int]):
    """A world as a Gymnasium environment.

    An observation is a cell. `info["labels"]` holds the cell's regions, the signals that are on,
    and a task that has just succeeded. `info["action_mask"]` holds the actions on offer; any other
    leaves the robot where it is. The reward is always 0, since the mission says what is good. An
    episode is `terminated` in a cell that cannot be left, and never `truncated`.

    Attributes:
        labels: those of the latest step.
    """

    def __init__(self, world: World, starts: Ints) -> None:
        """Episodes begin in one of the `starts`, each as likely as another."""
        cells, self._actions = world.offered.shape
        self.observation_space: gymnasium.Space[Any] = gymnasium.spaces.Discrete(cells)
        self.action_space: gymnasium.Space[Any] = gymnasium.spaces.Discrete(self._actions)
        dynamics = world.dynamics
        table = build_sampling_table(world.dynamics)
        by_cell = dynamics.absorbing, dynamics.offered, world.labels
        self.simulation = Simulation(table, starts, *by_cell)
        self.world = world
        self._signals = world.first_signals
        self._cell: int | None = None
        self.labels = frozenset[str]()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[int, dict[str, Any]]:
        super().reset(seed=seed)
        starts = self.simulation.starts
        self._cell = int(starts[int(self.np_random.random() * len(starts))])
        self._signals = self.world.first_signals
        self.labels = self.simulation.labels[self._cell] | self._signals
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
        world = self.world
        cell = self._cell
        draw = self.np_random.random()
        if (number := int(action) - world.first_task) < 0:
            self._cell = sample_cell(self.simulation.table, cell, int(action), draw)
        self.labels = self.simulation.labels[self._cell]
        if world.signals:
            if not self.simulation.absorbing[cell]:
                self._signals = signals.drawn(
                    world.signals, self._signals, self.labels, self.np_random
                )
            self.labels |= self._signals
        if number >= 0 and world.tasks[number].cells[cell] and draw < world.task_chances[number]:
            self.labels |= {world.task_names[number]}
        return self._cell

    def put_in(self, cell: int) -> None:
        """Put the robot in a cell, with the signals as they are."""
        self._cell = cell
        self.labels = self.simulation.labels[cell] | self._signals

    def _info(self, cell: int) -> dict[str, Any]:
        return {"labels": self.labels, "action_mask": self.world.offered[cell].astype(np.int8)}
