"""The best policy for a problem, by a criterion."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from accrl_ros.model.hyperparameters import H
from accrl_ros.planning.end_components import find_end_component
from accrl_ros.planning.evaluation import evaluate
from accrl_ros.planning.problem import Problem, Stage
from accrl_ros.planning.product import (
    FIXED,
    KEPT,
    OPEN,
    Bellman,
    Criterion,
    Nodes,
    improve,
    rank,
)
from accrl_ros.planning.straightening import Straightener
from accrl_ros.util.arrays import Floats, Ints
from accrl_ros.util.incremental import CALL, Steps, pieces

NO_COMPONENT = 255


class Solution(NamedTuple):
    """[state, cell] each.

    Attributes:
        value: the probability of the mission, less a little for each move.
        ranking: the actions, best first, as a third axis.
        component: the rank of the node's end component in its stage, or NO_COMPONENT. The policy
            may pass from one to a preferred one, and never back.
    """

    value: Floats
    ranking: Ints
    component: Ints

    @property
    def action(self) -> Ints:
        return self.ranking[..., 0]


def solve(
    problem: Problem,
    criterion: Criterion,
    earlier: Solution | None,
    on_progress: Callable[[float], None],
    straightener: Straightener | None = None,
) -> Steps[Solution]:
    """Solve the stages from last to first. The actions of an `earlier` solution are tried first."""
    value = problem.decided_values()
    component = np.full(value.shape, NO_COMPONENT, np.uint8)
    solution = Solution(value, _stillest_first(problem), component)
    action = np.zeros(value.shape, np.int32)
    role = np.full(value.shape, OPEN, np.uint8)
    nodes = Nodes(value, action, role, ends_lap=problem.automaton.accepting)
    bellman = Bellman(problem.product, criterion, nodes, problem.ahead)
    before = None
    if earlier is not None and earlier.value.shape == value.shape:
        nodes.action[:] = earlier.action
        before = earlier.value
    yield CALL + solution.ranking.size
    for slot, stage in enumerate(problem.stages):
        on_progress(slot / len(problem.stages))
        if before is not None:
            undecided = np.ix_(stage.states, problem.cells)
            value[undecided] = before[undecided]
        if stage.cycles:
            yield from _solve_end_components(problem, bellman, stage, solution, straightener)
        yield from _iterate(problem, bellman, stage.states, OPEN, straightener)
        yield from _rank(problem, bellman, stage.states, OPEN, solution.ranking)
    return solution


def _iterate(
    problem: Problem, bellman: Bellman, states: Ints, role: int, straightener: Straightener | None
) -> Steps[None]:
    """Policy iteration, from the nodes' actions and values, until no action gains any more.

    Improvement sweeps forward and backward, so that a better way spreads far in one round.
    """
    _, criterion, nodes, _ = bellman
    per_cell = len(states) * problem.edges_per_cell * problem.actions
    all_stages = len(problem.automaton) * problem.edge_count * problem.actions
    rounds = min(criterion.effort / (all_stages + 1), H.most_rounds)
    sweeps = problem.cells, problem.cells[::-1].copy()
    reached = np.count_nonzero(nodes.value[states])
    while True:
        if reached:
            yield from evaluate(problem, bellman, states, role)
        gain = 0.0
        for cells in sweeps:
            for piece in pieces(cells, per_cell):
                gain = max(gain, improve(bellman, states, piece, role))
                yield CALL + per_cell * len(piece)
        now = np.count_nonzero(nodes.value[states])
        rounds = rounds - (now <= reached)
        reached = max(now, reached)
        if gain < criterion.tolerance or rounds <= 0:
            break
    if straightener and reached:
        yield from straightener.straighten(bellman, states, role)
        yield from evaluate(problem, bellman, states, role)


def _solve_end_components(
    problem: Problem,
    bellman: Bellman,
    stage: Stage,
    solution: Solution,
    straightener: Straightener | None,
) -> Steps[None]:
    """Find the best way round each pair's end component. Where they overlap, the safest wins."""
    found = []
    states = stage.states
    nodes = bellman.nodes
    for pair, allowed in stage.cycles:
        good = problem.automaton.good[pair]
        component = yield from find_end_component(bellman, allowed, problem.cells, good)
        if component.any():
            role = np.where(component, KEPT, FIXED).astype(np.uint8)
            own = Nodes(np.where(component, nodes.value, 0.0), nodes.action, role, good)
            within = bellman._replace(nodes=own)
            ranking = solution.ranking.copy()
            yield from _iterate(problem, within, allowed, KEPT, straightener)
            yield from _rank(problem, within, allowed, KEPT, ranking)
            found.append((own.value[states], ranking[states]))
    found.sort(key=lambda component: -component[0].max())
    for slot, (value, ranking) in enumerate(found):
        row, cell = np.nonzero((value > 0) & (solution.component[states] == NO_COMPONENT))
        taken = states[row], cell
        nodes.value[taken] = value[row, cell]
        nodes.role[taken] = FIXED
        solution.ranking[taken] = ranking[row, cell]
        solution.component[taken] = min(slot, NO_COMPONENT - 1)


def _rank(
    problem: Problem, bellman: Bellman, states: Ints, role: int, ranking: Ints
) -> Steps[None]:
    scores = np.empty(problem.actions)
    nodes = bellman.nodes
    per_cell = 1.5 * len(scores) * problem.edges_per_cell
    for state in states.tolist():
        cells = problem.cells
        cells = cells[(nodes.role[state, cells] == role) & (nodes.value[state, cells] > 0)]
        for piece in pieces(cells, per_cell):
            rank(bellman, state, piece, ranking[state], scores)
            yield 2 * CALL + per_cell * len(piece)


def _stillest_first(problem: Problem) -> Ints:
    """The ranking where there is nothing to gain: the robot had best stay where it is."""
    staying = problem.belief.chance[:, problem.edges.first[:-1]].T
    order = np.argsort(np.where(problem.offered, -staying, 1), axis=1, kind="stable")
    order = np.hstack([order, np.tile(np.arange(order.shape[1], problem.actions), (len(order), 1))])
    order = order.astype(np.min_scalar_type(problem.actions))
    return np.repeat(order[None], len(problem.automaton), axis=0)
