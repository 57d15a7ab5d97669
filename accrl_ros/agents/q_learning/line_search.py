"""δ_b by line search, as in the paper's remark on selecting δ_b and δ_e.

Each cell gets the largest δ_b among 0, ε/10, ..., 9ε/10 that meets a condition on the shortest
paths from it, with estimated chances. So δ_e stays above 0, as convergence needs.

    all-paths, (i):   the sum of β over the paths is at least the sum of η
    best-path, (ii):  β of the best path is at least the largest η

β and η are products along a path, and the shortest paths form a graph without cycles. So one pass
outward from the goal cells gives both sides for every cell, however many paths there are.
"""

from typing import NamedTuple

import numpy as np

from accrl_ros.agents.q_learning.bias import best_slot
from accrl_ros.agents.q_learning.goal_sets import GOAL, PASS, GoalSets
from accrl_ros.agents.q_learning.model import NONE, Model, estimate, likeliest_action
from accrl_ros.agents.q_learning.paths import Paths, bring_up_to_date, search
from accrl_ros.agents.q_learning.reward_machine import RewardMachine
from accrl_ros.agents.settings import Settings
from accrl_ros.util.arrays import Floats, Ints
from accrl_ros.util.compiled import helper, index, spliced, subroutine

STEPS = 10
ETA = 0


class BiasRates(NamedTuple):
    """The outcome of the searches.

    Attributes:
        steps: [state, accepting set, cell], δ_b in tenths of ε.
        uses_left: [state, accepting set], until the next search.
        sides: [cell and one to spare, step], of the latest search: the condition's η side at ETA,
            and its β side for each δ_b above 0.
    """

    all_paths: bool
    steps: Ints
    uses_left: Ints
    sides: Floats


def no_bias_rates(machine: RewardMachine, cells: int, settings: Settings) -> BiasRates:
    cells = cells if settings.explore == "line-search" else 0
    return BiasRates(
        all_paths=settings.condition == "all-paths",
        steps=np.zeros((*machine.rows.shape, cells), np.uint8),
        uses_left=np.zeros(machine.rows.shape, np.int64),
        sides=np.zeros((cells + 1, STEPS)),
    )


@subroutine
def search_bias_rates(
    searched: BiasRates,
    paths: Paths,
    model: Model,
    goals: GoalSets,
    row: int,
    values: Floats,
    epsilon: float,
    moves: int,
    steps: Ints,
) -> None:
    """Fill in `steps`, [cell], for the automaton state that has this `row` and these `values`."""
    bring_up_to_date(paths, model, goals, row, moves)
    reached = search(paths, model, goals, row)  # which leaves the cells queued, nearest first
    cells = len(model.letter)
    for turn in range(reached + cells):
        cell = paths.queue[turn] if turn < reached else index(turn - reached)
        if model.letter[cell] == NONE:
            continue
        role = goals.role[row, model.letter[cell]]
        if turn < reached and role == GOAL:
            searched.sides[cell] = 1.0
        elif turn < reached or role != PASS:  # a path can also begin where none may pass
            sides = searched.sides[cell if turn < reached else cells]
            _sides(searched, paths, model, goals, row, cell, values[cell], epsilon, sides)
            steps[cell] = STEPS - 1
            while steps[cell] > 0 and sides[steps[cell]] < sides[ETA]:
                steps[cell] -= 1


@spliced
def _sides(
    searched: BiasRates,
    paths: Paths,
    model: Model,
    goals: GoalSets,
    row: int,
    cell: int,
    values: Floats,
    epsilon: float,
    sides: Floats,
) -> None:
    """Both sides of the condition for a cell, from those of its successors nearest to a goal."""
    sides[:] = 0.0
    best = best_slot(paths, model, goals, row, cell)
    if best == NONE:
        return
    biased = likeliest_action(model, cell, best)[0]
    greedy = NONE
    actions = 0
    for action in range(model.offered.shape[1]):
        if model.offered[cell, action]:
            greedy = action if actions == 0 or values[action] > values[greedy] else greedy
            actions += 1

    nearest = paths.cost[row, model.successors[cell, best]]
    for slot, successor in enumerate(model.successors[cell]):
        if successor == NONE or paths.cost[row, successor] != nearest:
            continue
        by_bias = estimate(model, cell, biased, slot)
        by_greed = estimate(model, cell, greedy, slot)
        onward = searched.sides[successor]
        eta = hop_chance(by_bias, by_greed, actions, epsilon, 0.0) * onward[ETA]
        sides[ETA] = sides[ETA] + eta if searched.all_paths else max(sides[ETA], eta)
        if searched.all_paths or slot == best:
            for step in range(1, STEPS):
                bias = epsilon * step / STEPS
                sides[step] += hop_chance(by_bias, by_greed, actions, epsilon, bias) * onward[step]


@helper
def hop_chance(by_bias: float, by_greed: float, actions: int, epsilon: float, bias: float) -> float:
    """One factor of β, from the hop's chances under a_b and a*. With no `bias` (δ_b), one of η."""
    return by_bias * bias + by_greed * (1 - epsilon) + (epsilon - bias) / actions
