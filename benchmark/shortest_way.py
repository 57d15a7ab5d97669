"""A baseline that learns nothing: the policy of the shortest way on the map."""

import numpy as np
from scipy import ndimage

from accrl_ros import Policy
from accrl_ros.scenario.loading import Scenario
from accrl_ros.world.moves import DIRECTIONS, targets

_IN_THE_MARGIN = 1000.0  # cells that a move into it counts as


def shortest_way(scenario: Scenario, margin: int = 0) -> Policy:
    """For a mission that ends at rest. It keeps `margin` free cells from a hazard, if it can."""
    world, automaton, letters = scenario.world, scenario.automaton, scenario.letters
    target, successor = targets(world.grid)[1], automaton.table[:, letters]
    is_hazard = automaton.violated[successor].reshape(-1, *world.grid.walls.shape)
    is_near = ndimage.maximum_filter(is_hazard, (1, 2 * margin + 1, 2 * margin + 1))
    cost = (
        np.hypot(*DIRECTIONS.T).clip(1)
        + _IN_THE_MARGIN * is_near.reshape(successor.shape)[:, target]
    )
    cost[:, ~world.drivable] = cost[automaton.violated] = np.inf
    is_complete = automaton.holding[:, letters]

    left, before = np.where(is_complete, 0.0, np.inf), None
    while not np.array_equal(left, before):
        by_action = (cost + left[successor[:, target], target]).round(6)  # so that ties are ties
        left, before = np.where(is_complete, 0.0, by_action.min(axis=2)), left
    return Policy.over(automaton, by_action.argsort(axis=2, kind="stable"))
