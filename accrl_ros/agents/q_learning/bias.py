"""The biased action (a_b): the first step of the best shortest path to the goal cells.

The paths are kept in `Paths`, and the action with them. A cell reads its own chances again after
an eighth as many uses as the chosen action had tries.
"""

import numpy as np

from accrl_ros.agents.q_learning.goal_sets import GOAL, GoalSets
from accrl_ros.agents.q_learning.model import NONE, Model, likeliest_action
from accrl_ros.agents.q_learning.paths import ACTION, USES, Paths, bring_up_to_date, weight
from accrl_ros.util.compiled import helper, kernel, subroutine


@kernel
def biased_action(
    paths: Paths, model: Model, goals: GoalSets, row: int, cell: int, moves: int
) -> int:
    """The biased action after `moves` moves of learning; NONE if no path is known."""
    choice = paths.choice[row, cell]
    is_current = moves < paths.fresh_until[0] and paths.edges_searched[row] == model.edge_count[0]
    if not is_current or choice[USES] == 0:
        _choose_again(paths, model, goals, row, cell, moves)
    choice[USES] -= 1
    action: int = choice[ACTION]
    return action


@subroutine
def _choose_again(
    paths: Paths, model: Model, goals: GoalSets, row: int, cell: int, moves: int
) -> None:
    if moves >= paths.fresh_until[0] or paths.edges_searched[row] < model.edge_count[0]:
        bring_up_to_date(paths, model, goals, row, moves)
    choice = paths.choice[row, cell]
    if choice[USES] == 0:
        slot = best_slot(paths, model, goals, row, cell)
        choice[ACTION] = NONE
        choice[USES] = NONE
        if slot != NONE:
            choice[ACTION] = likeliest_action(model, cell, slot)[0]
            choice[USES] = 1 + model.tries[cell, choice[ACTION]] // 8


@helper
def best_slot(paths: Paths, model: Model, goals: GoalSets, row: int, cell: int) -> int:
    """The slot of the second cell of the best path (x_b); NONE if there is no path."""
    may_stay = goals.role[row, model.letter[cell]] == GOAL
    best = NONE
    best_cost = np.inf
    best_product = 0.0
    for slot, successor in enumerate(model.successors[cell]):
        if successor == NONE:
            break
        onward = paths.cost[row, successor]
        if onward + 1 > best_cost or onward == np.inf or (successor == cell and not may_stay):
            continue
        chance = likeliest_action(model, cell, slot)[1]
        cost = weight(paths, chance) + onward
        product = chance * paths.product[row, successor]
        if chance > 0 and (cost < best_cost or (cost == best_cost and product > best_product)):
            best = slot
            best_cost = cost
            best_product = product
    return best
