"""Where the room that a robot keeps from its hazards leaves it no way to a region."""

import numpy as np
from scipy.sparse import csgraph, csr_matrix

from accrl_ros.ltl.rules import always_forbidden
from accrl_ros.ltl.tables import Tables
from accrl_ros.robot.keep_out import lack_of_room
from accrl_ros.util.arrays import Ints
from accrl_ros.world.moves import targets
from accrl_ros.world.world import World


def narrow_places(world: World, mission: Tables, starts: Ints) -> list[str]:
    """In words, for each region of the mission that most of these cells lose their way to."""
    hazards = always_forbidden(mission, world.clearance.places)
    if not hazards:
        return []
    barrier, waypoints, closed = world.clearance.ways(hazards)
    is_allowed = world.grid.free & [labels not in hazards for labels in world.labels]
    aims = targets(world.grid)[1][:, : world.first_task]
    cells, moves = np.nonzero(world.drivable & is_allowed[:, None] & is_allowed[aims])
    penalty = world.grid.size  # No way of open moves costs as much as a single closed one.
    costs = np.where(closed[cells, moves], penalty, 1.0)
    backward = csr_matrix((costs, (aims[cells, moves], cells)), shape=(penalty, penalty))

    found = []
    for name in sorted(mission.atoms.intersection(world.regions)):
        goals = np.flatnonzero(world.regions[name] & is_allowed)
        if not len(goals):
            continue
        cost, onward, _ = csgraph.dijkstra(
            backward, indices=goals, min_only=True, return_predecessors=True
        )
        is_cut_off = np.isfinite(cost[starts]) & (cost[starts] >= penalty)
        if is_cut_off.mean() <= 0.5:
            continue
        cut_off = starts[is_cut_off]
        cell = int(cut_off[cost[cut_off].argsort()[len(cut_off) // 2]])
        while cost[cell] - cost[onward[cell]] < penalty:
            cell = int(onward[cell])
        x, y = waypoints[onward[cell]].tolist()
        reason = lack_of_room(world.clearance, barrier, (x, y))
        found.append(f"a robot cannot reach {name}, since {reason}")
    return found
