"""Leaving a loop in which a policy waits for a slip that this robot does not make.

Where moves slip, the safest way past a hazard can be to aim beside it until a slip helps. A policy
from such a world would have an accurate robot circle for ever.
"""

from functools import cached_property

import numpy as np

from accrl_ros.gridworld.moves import IDLE, targets
from accrl_ros.gridworld.world import World
from accrl_ros.ltl.tables import Tables
from accrl_ros.util import graphs
from accrl_ros.util.arrays import Bools, Floats, Ints

_PROOF = 12  # moves in a row that went as aimed; a 3% chance where a quarter of them slip


class Shortcuts:
    """Overrules the policy only where an accurate robot has come back to, with nothing gained.

    Attributes:
        taken: the automaton states and cells where it does.
    """

    def __init__(self, world: World, mission: Tables) -> None:
        self._world, self._mission = world, mission
        self._targets = targets(world.grid)[1]
        self.taken: set[tuple[int, int]] = set()
        self._visited: set[tuple[int, int]] = set()
        self._aim: int | None = None
        self._accurate = 0

    def begin_lap(self) -> None:
        self._visited.clear()

    def review(self, state: int, cell: int, offered: Bools, action: int, is_outcome: bool) -> int:
        """The policy's action, or else a step on a shortest way to the end of the run or lap."""
        if is_outcome:
            self._accurate = self._accurate + 1 if cell == self._aim else 0
        node = (state, cell)
        if node in self.taken or (node in self._visited and self._accurate >= _PROOF):
            successors = self._successors(np.array([state]), np.array([cell]))[0]
            distances = np.where(offered[: len(successors)], self._distance[successors], np.inf)
            if np.isfinite(distances.min()):
                action = int(distances.argmin())
                self.taken.add(node)
        self._visited.add(node)
        self._aim = int(self._targets[cell, action])
        return action

    @cached_property
    def _letters(self) -> Ints:
        return self._mission.columns(self._world.labels)

    @cached_property
    def _distance(self) -> Floats:
        """Flat over [state, cell]. Only straight moves count, since they cut no region's corner."""
        mission, cells = self._mission, self._world.grid.size
        state, cell = np.divmod(np.arange(len(mission) * cells), cells)
        successors = self._successors(state, cell)
        node, action = np.nonzero(self._world.drivable[cell, : successors.shape[1]])
        graph = graphs.from_edges(node, successors[node, action], len(state))
        is_end = mission.satisfied[state] | mission.holding[state, self._letters[cell]]
        return graphs.hops_to(graph, is_end | mission.ends_lap[state])

    def _successors(self, state: Ints, cell: Ints) -> Ints:
        """[node, action], for the straight moves and idle."""
        target = self._targets[cell, : min(IDLE + 1, self._world.drivable.shape[1])]
        following = self._mission.table[state[:, None], self._letters[target]].astype(np.int64)
        return np.asarray(following * self._world.grid.size + target)
