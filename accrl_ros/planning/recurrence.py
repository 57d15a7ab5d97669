"""A policy's recurrent classes, and the evidence that each can be kept up for ever.

No data can rule out every slip. accrl assumes that a slip which can happen at all has a chance of
one in a thousand or more, so that 3,000 tries show it 19 times in 20. It also assumes that an
action which has only ever stood still does just that, and the same of signals as of slips.
"""

from typing import NamedTuple

import numpy as np

from accrl_ros.mdp.solver import NO_COMPONENT, Solution
from accrl_ros.model.belief import CERTAIN, POSSIBLE, WALLED
from accrl_ros.planning.problem import Problem
from accrl_ros.util import graphs
from accrl_ros.util.arrays import Bools, Ints
from accrl_ros.util.graphs import entries_of


class RecurrentClasses(NamedTuple):
    """The nodes of a policy's end components that it never leaves behind, as [node] each.

    Attributes:
        number: the number of the node's closed class.
        may_exit: an edge never yet taken would lead out of the component.
        surprised: so would signals that do what they never have.
        rests: the action has never left the cell.
    """

    state: Ints
    cell: Ints
    action: Ints
    number: Ints
    may_exit: Bools
    surprised: Bools
    rests: Bools


def recurrent_classes(
    problem: Problem, solution: Solution, trusted: int = POSSIBLE
) -> RecurrentClasses:
    """The closed classes of the policy's graph, whose edges are those `trusted` so far."""
    product = problem.product
    valuation = problem.automaton.valuation
    state, cell = np.nonzero(solution.component != NO_COMPONENT)
    action = solution.action[state, cell]
    number = np.full(solution.component.shape, len(state))  # all other nodes count as one
    number[state, cell] = np.arange(len(state))

    node, edge = entries_of(product.first, cell)
    target = product.target[edge]
    successor = product.table[state[node], product.letter[edge]]
    outward = solution.component[successor, target] > solution.component[state, cell][node]
    trust = problem.trust[valuation[state][node], edge, action[node]]
    taken = trust >= trusted
    source = node[taken]
    sink = number[successor[taken], target[taken]]
    number = graphs.strong_components(graphs.from_edges(source, sink, len(state) + 1))
    is_closed = ~np.isin(number[:-1], number[source[number[source] != number[sink]]])

    def any_edge(marked: Bools) -> Bools:
        return np.bincount(node[marked], minlength=len(state)) > 0

    rests = ~any_edge(taken & (target != cell[node]))
    outward = outward & (trust != WALLED)
    passage = problem.passage[problem.outcomes.edge[edge]]
    step = valuation[state][node], passage, edge % problem.signals.valuations
    is_seen = problem.signals.trust[step] == CERTAIN
    # Without a grid an action might lead anywhere.
    may_exit = any_edge(outward & is_seen) | (problem.prior.motion.size == 0)
    surprised = any_edge(outward & ~is_seen)
    every = RecurrentClasses(state, cell, action, number[:-1], may_exit, surprised, rests)
    return RecurrentClasses._make(column[is_closed] for column in every)


def proven(problem: Problem, classes: RecurrentClasses) -> Bools:
    """[node], there is evidence that its whole class can be kept up for ever."""
    hyper = problem.hyper
    is_task = classes.action >= len(problem.experience.tries)
    cell = classes.cell
    tries = problem.experience.tries
    action = np.where(is_task, 0, classes.action)
    # Rare slips in a row carry a robot any distance. One that has shown itself only once anywhere
    # is a sign of others to come.
    by_shift = [
        np.bincount(problem.experience.edges.shift + 1, counts)[1:]
        for counts in problem.experience.edges.counts
    ]
    is_settled = np.array([(counts != 1).all() for counts in by_shift])
    is_settled &= tries.sum() >= hyper.tries_to_prove
    may_move = is_settled[action] & (
        ~classes.may_exit | (tries[action, cell] >= hyper.tries_to_prove)
    )
    may_rest = problem.belief.chance[action, problem.experience.edges.first[cell]] > hyper.decisive
    may_rest &= tries.sum(axis=1)[action] >= hyper.tries_to_rest
    is_sure = np.where(
        classes.rests, may_rest | is_task, may_move & problem.experience.visited[cell]
    )
    is_sure &= ~classes.surprised
    return ~np.isin(classes.number, classes.number[~is_sure])
