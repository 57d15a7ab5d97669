"""The cells where an episode can begin on a robot, and the way to the nearest."""

from collections import deque

import numpy as np

from accrl_ros.ltl.rules import always_forbidden
from accrl_ros.ltl.tables import Tables
from accrl_ros.util.arrays import Bools
from accrl_ros.world.moves import targets
from accrl_ros.world.world import World


class Starts:
    def __init__(self, world: World, mission: Tables, signals: frozenset[str]) -> None:
        hazards = always_forbidden(mission, world.clearance.places)
        self._drivable = world.drivable & ~world.clearance.ways(hazards).closed
        self._targets = targets(world.grid)[1]
        self._is_start = world.grid.free & ~world.keep_out & world.drivable.any(axis=1)
        self._is_start &= mission.innocent(labels | signals for labels in world.labels)

    def __contains__(self, cell: int) -> bool:
        return bool(self._is_start[cell])

    def __len__(self) -> int:
        return int(self._is_start.sum())

    def way_from(self, cell: int, blocked: Bools) -> int | None:
        """The first action of a shortest way. If all ways are `blocked`, one of them may clear."""
        action = self._search(cell, self._drivable & ~blocked)
        return self._search(cell, self._drivable) if action is None else action

    def _search(self, cell: int, moves: Bools) -> int | None:
        first_action = {cell: -1}
        queue = deque([cell])
        while queue:
            here = queue.popleft()
            if here in self:
                return first_action[here]
            for action in np.flatnonzero(moves[here]).tolist():
                if (there := int(self._targets[here, action])) not in first_action:
                    first_action[there] = action if here == cell else first_action[here]
                    queue.append(there)
        return None
