"""Going on with a goal from a place that it forbids, where another run has left the robot.

The goal's mission then reads no step until the robot is out. All else that binds it still holds.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from accrl_ros.goals.goal import Past
from accrl_ros.ltl.formula import Formula
from accrl_ros.util.graphs import shortest_path
from accrl_ros.world.signals import valuations
from accrl_ros.world.world import World


class WayOut(NamedTuple):
    """The mission has read the `past`, and its parts with the texts `binding` cannot wait.

    Attributes:
        broken: what is left of those of its other parts that forbid the robot's place.
        cell: the nearest that they allow.
    """

    world: World
    past: Past
    binding: Collection[str]
    broken: Formula
    cell: int

    def leading_to(self, mission: Formula) -> Formula:
        """Return the mission of a run that first takes this way."""
        names = self.world.names
        own = [part for part in mission.parts if part.text not in self.binding]
        waiting = mission.all_of(own, names).left_after(self.past).once_allowed_by(self.broken)
        broken = {part.text for part in self.broken.parts}
        at_once = [
            part
            for part in mission.parts
            if part not in own or (part.is_invariant and part.text not in broken)
        ]
        return mission.all_of([waiting.delayed(len(self.past)), *at_once], names)


def way_out(
    world: World, mission: Formula, past: Past, binding: Collection[str], cell: int
) -> WayOut | None:
    """Return None if the robot may be in this cell, or cannot get out."""
    if mission.is_an_automaton:
        return None
    left = [part.left_after(past) for part in mission.parts if part.text not in binding]
    broken = [part for part in left if _forbids(part, world, world.labels[cell])]
    if not broken:
        return None
    both = mission.all_of(broken, world.names)
    is_forbidden = {labels: _forbids(both, world, labels) for labels in set(world.labels)}
    is_out = np.array([not is_forbidden[labels] for labels in world.labels])
    path = shortest_path(world.drivable_graph, cell, is_out)
    return WayOut(world, past, binding, both, path[-1]) if path else None


def _forbids(formula: Formula, world: World, regions: frozenset[str]) -> bool:
    """It does so whatever the signals are."""
    return all(formula.after(regions | on) is None for on in valuations(world.signal_names))
