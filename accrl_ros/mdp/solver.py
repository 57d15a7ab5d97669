"""The highest probability of meeting an objective, and a policy that has it.

This is the paper's model-based baseline. A part of the product is solved once the parts after it
are: its accepting end components are worth 1, and policy iteration finds the rest. A given policy
is evaluated by the same code, as a product with one choice in every state.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_matrix

from accrl_ros.mdp.elimination import solve_chain
from accrl_ros.mdp.end_components import accepting_choices
from accrl_ros.mdp.product import Mdp, Objective, Part, parts
from accrl_ros.util import graphs
from accrl_ros.util.arrays import Bools, Floats, Ints

_NO_CHOICE = -1
_LEAST_GAIN = 1e-12  # relative; well above the elimination's rounding


class Solution(NamedTuple):
    """[state, cell], the probability of meeting the objective, and the action that gives it."""

    probability: Floats
    actions: Ints


def solve(
    mdp: Mdp,
    objective: Objective,
    actions: Ints | None = None,
    on_progress: Callable[[float], None] = lambda share: None,
) -> Solution:
    """The best policy's solution, or that of the given `actions`."""
    table = objective.table
    probability = np.zeros((len(table), len(mdp.cells)))
    chosen = np.tile(mdp.offered.argmax(axis=1), (len(table), 1)) if actions is None else actions
    hopeful = np.isfinite(graphs.hops_to(graphs.from_table(table), objective.accepting))
    solved = 0
    for part in parts(mdp, table, hopeful, actions):
        on_progress(solved / probability.size)
        solved += part.size
        policy = _winning_policy(part, objective)
        beyond = part.outer @ probability.ravel()
        probability[part.state, part.cell] = _iterate(part, policy, beyond)
        if actions is None:
            acts = policy != _NO_CHOICE
            chosen[part.state[acts], part.cell[acts]] = part.action[policy[acts]]
    return Solution(probability, chosen)


def ranking_of(chosen: Ints, where: Ints, cells: int, actions: int) -> Ints:
    """[state, cell, rank], a ranking that puts first the actions `chosen` in the cells `where`."""
    best = np.zeros((len(chosen), cells, 1), np.min_scalar_type(actions))
    best[:, where, 0] = chosen
    return np.argsort(np.arange(actions) != best, axis=2, kind="stable")


def weighted_moves(mdp: Mdp, objective: Objective, solution: Solution) -> Floats:
    """[state, cell], the mean of: moves until the first good state if the run succeeds, else 0."""
    moves = np.zeros(solution.probability.shape)
    before_good = ~objective.accepting
    for part in parts(mdp, objective.table, before_good, solution.actions):
        probability = solution.probability[part.state, part.cell]
        counted = before_good[part.state] & (probability > 0)
        income = probability + part.outer @ moves.ravel()
        nodes = np.flatnonzero(counted)
        moves[part.state[nodes], part.cell[nodes]] = _solve_among(part, counted, nodes, income)
    return moves


def _winning_policy(part: Part, objective: Objective) -> Ints:
    """[node], a choice that keeps to an accepting end component and heads for its good nodes."""
    policy: Ints = np.full(part.size, _NO_CHOICE)
    for good, bad in zip(objective.good[:, part.state], objective.bad[:, part.state], strict=True):
        if good.any():
            steered = _steer(part, accepting_choices(part, good, bad), part.inner @ good)
            policy = np.where(policy == _NO_CHOICE, steered, policy)
    return policy


def _iterate(part: Part, policy: Ints, beyond: Floats) -> Floats:
    """Fill in `policy` outside the end components, and return each node's probability.

    `beyond` is what each choice wins in later parts. The first policy can reach a win from every
    undecided node, and switching only for a strict gain keeps it so.
    """
    winning = policy != _NO_CHOICE
    income = beyond + part.inner @ winning
    steered = _steer(part, ~winning[part.owner], income)
    undecided = steered != _NO_CHOICE
    policy[undecided] = steered[undecided]

    first_choice = np.searchsorted(part.owner, np.arange(part.size))
    probability = winning.astype(float)
    while undecided.any():
        before = probability[undecided]
        probability[undecided] = _solve_among(part, undecided, policy[undecided], income)
        worth = beyond + part.inner @ probability
        best = np.maximum.reduceat(worth, first_choice)
        gains = undecided & (best > worth[policy] * (1 + _LEAST_GAIN))
        if not gains.any() or (probability[undecided] - before).sum() <= 0:
            break
        better = np.flatnonzero(gains[part.owner] & (worth == best[part.owner]))
        policy[part.owner[better]] = better
    return np.asarray(np.minimum(probability, 1.0))


def _solve_among(part: Part, nodes: Bools, choices: Ints, income: Floats) -> Floats:
    """The `income` that each of the `nodes` expects to gather before it leaves them."""
    return solve_chain(part.inner, choices, nodes, part.leaving[choices], income[choices])


def _steer(part: Part, usable: Bools, arriving: Floats) -> Ints:
    """[node], the first choice of a quick way to a target; _NO_CHOICE if there is no way.

    `arriving` is each choice's chance of entering the target at once. A hop costs the reciprocal
    of its chance, so that the way does not rely on slips.
    """
    choices, nodes = part.inner.shape
    at_once = np.flatnonzero(usable & (arriving > 0))
    if len(at_once) == 0 or (len(at_once) == usable.sum() == len(np.unique(part.owner[at_once]))):
        steered = np.full(nodes, _NO_CHOICE)  # there is nothing to choose
        steered[part.owner[at_once]] = at_once
        return steered
    # Search backward, in a graph whose vertices are the choices, the nodes and the target.
    entering = part.inner.tocsc()
    direct = np.flatnonzero(arriving)
    used = np.flatnonzero(usable)
    counts = np.concatenate([usable, np.diff(entering.indptr), [len(direct)]])
    heads = np.concatenate([choices + part.owner[used], entering.indices, direct])
    chances = np.concatenate([np.ones(len(used)), entering.data, arriving[direct]])
    starts = np.concatenate([[0], np.cumsum(counts)])
    size = len(counts)
    graph = csr_matrix((1 / np.maximum(chances, 1e-9), heads, starts), (size, size))
    _, came_from = csgraph.dijkstra(graph, indices=len(counts) - 1, return_predecessors=True)
    return np.asarray(np.maximum(came_from[choices : choices + nodes], _NO_CHOICE))
