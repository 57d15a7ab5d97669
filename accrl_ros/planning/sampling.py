"""The Markov chain of a policy, in a world drawn from the posterior.

Only the part of the product that the policy reaches is drawn. A run that leaves that part counts
as a failure.
"""

from typing import NamedTuple

import numpy as np

from accrl_ros.mdp.elimination import Chain, empty_chain
from accrl_ros.mdp.outcomes import NO_TASK, Outcomes
from accrl_ros.mdp.product import Product
from accrl_ros.model.belief import LIKELY, MIXING, OUTLIER, WALLED, Belief, Prior
from accrl_ros.model.experience import LOCAL, STAY, Edges
from accrl_ros.model.masks import alike
from accrl_ros.model.prior import drawn_motion
from accrl_ros.planning.plan import Plan
from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.util.compiled import helper, subroutine

RARELY = 1e-7
"""A node or an outcome that is rarer counts as a failure."""


class _Reached(NamedTuple):
    """The nodes that the policy reaches, in the order of their equations.

    Attributes:
        state, cell, ranking: [node].
        number: [state, cell], the node, or -1.
        decided: [state, cell], the value of any other, and of resting in a node.
        planned: [state, cell], the value in the plan.
    """

    state: Ints
    cell: Ints
    ranking: Ints
    number: Ints
    decided: Floats
    planned: Floats


class _Steps(NamedTuple):
    """As in a `Problem`."""

    product: Product
    outcomes: Outcomes
    trust: Ints
    passage: Ints


class _World(NamedTuple):
    """What is drawn.

    Attributes:
        offered: [cell, action].
        error: [action, shift], the true shared motion over the estimated one.
        kind_draw, risk_draw: [cell], uniform. All its actions share them, and so tend to be
            outliers together, or to go wrong and be blocked together.
        shut: [cell], the share of runs that find it shut, which count as failures.
        signals: [valuation, passage, next valuation].
        succeeds, given_up: [task], the chance that a try does, and that the run ends with it.
        action: [node], the best of those offered.
        slot: [action, cell], where its edges begin in `weights`; -1 if the policy does not use it.
        weights: the Dirichlet's parameters, and then the chances in proportion.
    """

    offered: Bools
    error: Floats
    kind_draw: Floats
    risk_draw: Floats
    shut: Floats
    signals: Floats
    succeeds: Floats
    given_up: Floats
    action: Ints
    slot: Ints
    weights: Floats


class Sampler:
    """Draws the chances of some nodes.

    Attributes:
        states: [node], of the automaton.
    """

    def __init__(self, plan: Plan, is_used: Bools, decided: Floats, gives_up: bool) -> None:
        """`is_used` is [state, cell], the nodes to draw. `decided` is as in `_Reached`.

        A run that `gives_up` has only so many tries of a task.
        """
        problem = plan.problem
        solution = plan.greedy
        self._problem = problem
        self._gives_up = gives_up
        is_used = is_used & (problem.product.rank >= 0)

        stage = np.zeros(len(decided), int)
        for slot, (states, _) in enumerate(problem.objective.stages):
            stage[states] = slot
        state, cell = np.nonzero(is_used)
        order = np.lexsort((problem.product.rank[cell], stage[state]))
        state = state[order]
        cell = cell[order]
        number = np.full(decided.shape, -1, np.int32)
        number[state, cell] = np.arange(len(state))
        ranking = plan.ranking[state, cell]
        decided = np.ascontiguousarray(decided)
        self._reached = _Reached(state, cell, ranking, number, decided, solution.value)
        self.states = state

        self._edges = int(np.diff(problem.outcomes.first)[cell].sum())
        unvisited = is_used.any(axis=0) & ~problem.experience.visited
        self._alike = list(alike(problem.experience.edges, unvisited, problem.experience.visited))

    def draw(self, random: np.random.Generator) -> Chain:
        """A row leaves out the chance of staying. Its income is that of succeeding at once."""
        problem = self._problem
        reached = self._reached
        world = self._begin_world(random)
        end = _parameters(problem.experience.edges, problem.prior, problem.belief, reached, world)
        world.weights[:end] = random.standard_gamma(world.weights[:end])
        chain = empty_chain(len(reached.cell), self._edges)
        steps = _Steps(problem.product, problem.outcomes, problem.trust, problem.passage)
        _write(steps, problem.belief, reached, world, chain)
        return chain

    def begin_in(self, cells: Floats) -> tuple[Floats, float]:
        """From the share of runs by start cell: that by node, and that which succeeds at once."""
        reached = self._reached
        first = self._problem.first_nodes
        node = reached.number[first]
        runs = self._problem.signals.starts[:, None] * cells
        starts = np.bincount(node[node >= 0], runs[node >= 0], len(reached.cell)).astype(float)
        return starts, float((runs * reached.decided[first])[node < 0].sum())

    def _begin_world(self, random: np.random.Generator) -> _World:
        """A cell never visited offers what some visited cell with the same room does."""
        problem = self._problem
        prior = self._problem.prior
        offered = problem.product.offered.copy()
        moves = len(problem.experience.tries)
        for unknown, known in self._alike:
            offered[unknown, :moves] = offered[random.choice(known, len(unknown)), :moves]
        motion = drawn_motion(prior, random)
        kind_draw, risk_draw = random.random((2, len(offered)))
        shut = np.zeros(len(offered))
        shut[problem.doors.cell] = problem.doors.drawn(random)
        succeeds = problem.tasks.drawn(random)
        given_up = problem.tasks.given_up_at_once(succeeds)
        return _World(
            offered,
            motion / prior.motion,
            kind_draw,
            risk_draw,
            shut,
            problem.signals.drawn(random),
            succeeds,
            given_up if self._gives_up else np.zeros_like(given_up),
            action=np.empty(len(self._reached.cell), np.int32),
            slot=np.full(problem.experience.tries.shape, -1, np.int32),
            weights=np.empty(self._edges),
        )


@subroutine
def _parameters(
    edges: Edges, prior: Prior, belief: Belief, reached: _Reached, world: _World
) -> int:
    """Choose the nodes' actions, and list their Dirichlets. Returns where those end."""
    end = 0
    for node in range(len(reached.cell)):
        cell = reached.cell[node]
        rank = 0
        while not world.offered[cell, reached.ranking[node, rank]]:
            rank += 1
        action = reached.ranking[node, rank]
        world.action[node] = action
        if action >= len(world.slot) or world.slot[action, cell] >= 0:
            continue
        world.slot[action, cell] = end
        kind = 0
        luck = world.kind_draw[cell]
        while kind < OUTLIER and luck > belief.kinds[action, cell, kind]:
            luck -= belief.kinds[action, cell, kind]
            kind += 1
        mixing = MIXING[kind]
        concentration = prior.concentration[kind, action]
        for edge in range(edges.first[cell], edges.first[cell + 1]):
            usual = float(belief.usual[action, edge])
            shift = edges.shift[edge]
            if shift != LOCAL and shift < world.error.shape[1]:
                # The moves that a wall turns into stays do not share the error of true stays.
                shared = min(usual, prior.motion[action, STAY]) if shift == STAY else usual
                usual += shared * (world.error[action, shift] - 1)
            mean = (1 - mixing) * usual + mixing * belief.unusual[edge]
            world.weights[end] = concentration * mean + edges.counts[action, edge]
            end += 1
    return end


@subroutine
def _write(steps: _Steps, belief: Belief, reached: _Reached, world: _World, chain: Chain) -> None:
    """Write the nodes' equations. As in the plan, an edge that is not expected can only harm.

    Nor does one help that is drawn as blocked: a policy may wait for a slip that a wall rules out.
    """
    product = steps.product
    outcomes = steps.outcomes
    for node in range(len(reached.cell)):
        state = reached.state[node]
        cell = reached.cell[node]
        action = world.action[node]
        first = product.first[cell]
        end = chain.starts[node]
        valuation = product.valuation[state]
        task = action - len(world.slot)
        signals = world.signals[valuation]
        relied = 0.0
        income = 0.0
        total = world.given_up[task] if task >= 0 else 0.0
        leaving = total
        for edge in range(first, product.first[cell + 1], outcomes.valuations):
            total += _weight(outcomes, world, cell, action, edge)
        for edge in range(first, product.first[cell + 1]):
            chance = _weight(outcomes, world, cell, action, edge) / max(total, 1e-300)
            chance *= signals[steps.passage[outcomes.edge[edge]], edge % outcomes.valuations]
            target = product.target[edge]
            trust = steps.trust[valuation, edge, action]
            successor = product.table[state, product.letter[edge]]
            helps = reached.planned[successor, target] > reached.planned[state, cell]
            if trust == WALLED or (target == cell and successor == state):
                continue
            is_blocked = belief.blocked[outcomes.edge[edge]] > world.risk_draw[cell]
            if helps and (trust < LIKELY or is_blocked):
                continue
            if trust >= LIKELY:
                relied += chance
            if helps and target != cell:
                leaving += chance * world.shut[target]
                chance *= 1 - world.shut[target]
            if chance < RARELY:
                leaving += chance
            elif reached.number[successor, target] < 0:
                leaving += chance
                income += chance * reached.decided[successor, target]
            else:
                chain.columns[end] = reached.number[successor, target]
                chain.chances[end] = chance
                end += 1
        goes_wrong = task < 0 and belief.model_risk[action, cell] > world.risk_draw[cell]
        rests = reached.decided[state, cell] > 0 and action == reached.ranking[node, 0]
        if goes_wrong or rests or not relied:
            end = chain.starts[node]
            leaving = 1.0
            income = 1.0 if rests and not goes_wrong else 0.0
        chain.starts[node + 1] = end
        chain.leaving[node] = leaving
        chain.income[node] = income


@helper
def _weight(outcomes: Outcomes, world: _World, cell: int, action: int, outcome: int) -> float:
    """In proportion to its chance, whatever the signals."""
    edge = outcomes.edge[outcome] - outcomes.edge[outcomes.first[cell]]
    task = action - len(world.slot)
    if outcomes.task[outcome] != NO_TASK:
        return float(world.succeeds[task]) if task == outcomes.task[outcome] else 0.0
    if task >= 0:
        return 0.0 if edge else float(1 - world.succeeds[task] - world.given_up[task])
    return float(world.weights[world.slot[action, cell] + edge])
