"""A baseline that learns nothing: the policy of the shortest way on the map."""

import numpy as np

from accrl_ros import Policy
from accrl_ros.scenario.loading import Scenario
from accrl_ros.world.moves import DIRECTIONS, targets


def shortest_way(scenario: Scenario) -> Policy:
    """For a mission that ends at rest."""
    world = scenario.world
    automaton = scenario.automaton
    letters = scenario.letters
    target = targets(world.grid)[1]
    successor = automaton.table[:, letters]
    cost = np.tile(np.hypot(*DIRECTIONS.T).clip(1), (*successor.shape, 1))
    cost[automaton.violated[successor][:, target]] = np.inf
    cost[:, ~world.drivable] = cost[automaton.violated] = np.inf
    is_complete = automaton.holding[:, letters]

    left = np.where(is_complete, 0.0, np.inf)
    before = None
    while not np.array_equal(left, before):
        by_action = (cost + left[successor[:, target], target]).round(6)  # so that ties are ties
        before = left
        left = np.where(is_complete, 0.0, by_action.min(axis=2))
    return Policy.over(automaton, by_action.argsort(axis=2, kind="stable"))
