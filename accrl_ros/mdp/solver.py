"""Policy iteration on the product, a stage at a time from the last to the first."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from accrl_ros.mdp.bellman import Nodes, chain_of, evaluate, find_regrets, improve
from accrl_ros.mdp.elimination import eliminate
from accrl_ros.mdp.end_components import find_end_component
from accrl_ros.mdp.product import Objective, Product, Stage
from accrl_ros.util.arrays import Bools, Floats, Ints, Singles
from accrl_ros.util.parallel import end_if_abandoned

NO_COMPONENT = 255
FINITE_LAPS = 1e-6
"""The prize for laps that cannot go on for ever. Any real chance of the mission is worth more."""

OnProgress = Callable[[float], None]


class Precision(NamedTuple):
    """Iteration ends once no value gains more than the `tolerance`, or after so many `rounds`.

    A round that gives some node its first value is not counted. Unless it `eliminates`, no policy
    is evaluated, so that it is value iteration. That suits a mesh, on which elimination is slow.
    """

    tolerance: float = 0.0
    rounds: float = math.inf
    eliminates: bool = True


EXACT = Precision()


class Solution(NamedTuple):
    """[state, cell] each.

    Attributes:
        value: the probability of the mission, less the cost of the time that it takes.
        regret: with the actions as a third axis, the share of the value that each would lose. It
            is infinite for one that cannot be used.
        component: the rank of the node's end component in its stage, or NO_COMPONENT. The policy
            may pass from one to a preferred one, and never back.
        is_goal: a run or a lap ends there.
    """

    value: Floats
    action: Ints
    regret: Singles
    component: Ints
    is_goal: Bools

    def ranking(self) -> Ints:
        """Return [state, cell, rank], the node's action and then the others by rising regret."""
        regret = self.regret.copy()
        np.put_along_axis(regret, self.action[..., None], -1.0, axis=2)
        order = np.argsort(regret, axis=2, kind="stable")
        return order.astype(np.min_scalar_type(order.shape[2]))


def probabilities(
    product: Product,
    objective: Objective,
    actions: Ints | None = None,
    is_fixed: bool = False,
    on_progress: OnProgress = lambda share: None,
) -> Nodes:
    """Find the highest probability of the objective, beginning with any given `actions`.

    If the policy `is_fixed`, find the probability that those actions have.
    """
    nodes = Nodes.of(product, objective, actions)
    for number, stage in enumerate(objective.stages):
        on_progress(number / len(objective.stages))
        for states, good in stage.cycles:
            fixed = nodes.action if is_fixed else None
            component = find_end_component(product, states, good, fixed)
            is_new = component.holds & nodes.is_open
            nodes.value[is_new] = 1.0
            nodes.action[is_new] = component.action[is_new]
            nodes.is_open[is_new] = False
        if actions is not None:
            evaluate(product, nodes, stage.states)
        if not is_fixed:
            _iterate(product, nodes, stage.states, EXACT)
        nodes.is_open[stage.states] = False
    np.minimum(nodes.value, 1.0, out=nodes.value)
    return nodes


def ranking_of(chosen: Ints, actions: int) -> Ints:
    """Return [state, cell, rank], a ranking that puts the `chosen` actions first."""
    return np.argsort(np.arange(actions) != chosen[..., None], axis=2, kind="stable")


def weighted_moves(product: Product, objective: Objective, solved: Nodes) -> Floats:
    """Return [state, cell], the mean of the moves until the first accepting state.

    A run that fails counts as 0. `solved` is what `probabilities` gave.
    """
    nodes = Nodes.of(product, objective, solved.action)
    nodes.value[:] = 0.0
    nodes.is_open[objective.accepting[:, None] | (solved.value == 0)] = False
    for stage in objective.stages:
        states = stage.states[~objective.accepting[stage.states]]
        own = product.nodes_in(states)
        chain = chain_of(product, nodes, states)
        chain.income[:] += solved.value[own]
        nodes.value[own] = eliminate(chain)
        nodes.is_open[states] = False
    return nodes.value


def solve(
    product: Product,
    objective: Objective,
    precision: Precision = EXACT,
    earlier: Solution | None = None,
    on_progress: OnProgress = lambda share: None,
) -> Solution:
    """Find the likeliest policy, with the cost of its time. It goes on from an `earlier` one."""
    if earlier is not None and earlier.value.shape != objective.decided.shape:
        earlier = None
    nodes = Nodes.of(product, objective, earlier.action if earlier else None)
    nodes.prize[objective.accepting] = FINITE_LAPS
    # Where there is nothing to gain, all that an action loses is its time.
    time_lost = np.where(product.offered, product.cost, np.inf).astype(np.float32)
    solution = Solution(
        nodes.value,
        nodes.action,
        regret=np.repeat(time_lost[None], len(nodes.value), axis=0),
        component=np.full(nodes.value.shape, NO_COMPONENT, np.uint8),
        is_goal=nodes.value == 1,
    )
    for number, stage in enumerate(objective.stages):
        on_progress(number / len(objective.stages))
        states = stage.states
        if earlier:
            own = np.ix_(states, product.cells)
            nodes.value[own] = earlier.value[own]
        _solve_end_components(product, nodes, stage, precision, solution)
        if earlier:
            evaluate(product, nodes, states, precision.tolerance)
        _iterate(product, nodes, states, precision)
        find_regrets(product, nodes, states, solution.regret)
        nodes.is_open[states] = False
        nodes.is_lost[states] = nodes.value[states] == 0

    solution.is_goal[(nodes.value > 0) & (nodes.value <= nodes.prize[:, None])] = True
    is_over = nodes.is_lost | (objective.decided == 1)
    np.copyto(nodes.action, time_lost.argmin(axis=1), where=is_over, casting="unsafe")
    return solution


def _solve_end_components(
    product: Product, nodes: Nodes, stage: Stage, precision: Precision, solution: Solution
) -> None:
    """Find the best way round each pair's end component. Where they overlap, the safest wins."""
    within = product._replace(risk=product.exit_risk)
    found = []
    for states, good in stage.cycles:
        holds = find_end_component(product, states, good).holds
        if holds.any():
            value = np.where(holds, nodes.value, 0.0)
            own = Nodes(value, nodes.action.copy(), holds, ~holds, good.astype(float))
            if value.any() and precision.eliminates:
                evaluate(within, own, states, precision.tolerance)
            _iterate(within, own, states, precision)
            found.append((states, own))

    found.sort(key=lambda component: -component[1].value.max())
    for rank, (states, own) in enumerate(found):
        is_taken = (own.value > 0) & nodes.is_open
        find_regrets(within, own._replace(is_open=is_taken), states, solution.regret)
        nodes.value[is_taken] = own.value[is_taken]
        nodes.action[is_taken] = own.action[is_taken]
        nodes.is_open[is_taken] = False
        solution.component[is_taken] = min(rank, NO_COMPONENT - 1)
        solution.is_goal[is_taken & (own.prize[:, None] > 0)] = True


def _iterate(product: Product, nodes: Nodes, states: Ints, precision: Precision) -> None:
    """Improve the open nodes of these states, whose values are 0 or those of their actions.

    Improvement sweeps forward and backward, so that a better way spreads far in one round.
    """
    sweeps = [product.cells, product.cells[::-1].copy()]

    def sweep(only_new: bool) -> float:
        return max(improve(product, nodes, states, cells, only_new) for cells in sweeps)

    rounds = 0
    before = -1.0
    while True:
        end_if_abandoned()
        total = nodes.value[states].sum()
        gain = sweep(only_new=False)
        if gain < 1:
            rounds += 1
        if gain <= precision.tolerance or total <= before or rounds >= precision.rounds:
            return
        before = total
        while gain == 1:
            gain = sweep(only_new=True)
        if precision.eliminates:
            evaluate(product, nodes, states, precision.tolerance)
