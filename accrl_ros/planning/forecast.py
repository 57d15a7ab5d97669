"""How a run of a plan will go from one node on, in the world as it is believed on average."""

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from accrl_ros.model.belief import LIKELY, WALLED
from accrl_ros.model.hyperparameters import H
from accrl_ros.planning.outcomes import NO_ROW, NO_TASK
from accrl_ros.planning.plan import Plan
from accrl_ros.planning.product import Product
from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.util.compiled import helper, subroutine
from accrl_ros.world.moves import IDLE

_whole = cast(Callable[[int], int], np.int64)
_COMPLETED = -1


class Forecast(NamedTuple):
    """The chance that a run completes the mission or its next lap, and how soon if it does."""

    probability: float
    seconds: float


class _Run(NamedTuple):
    """What a run follows, and what ends it.

    Attributes:
        task: [edge], as in `Outcomes`.
        is_complete: [state, letter], on reading it and coming to that state.
        is_lost: [state].
        kept: [action], of the tries that fail, the share after which the run goes on.
        waits: [state, action], repeating it is waiting for a signal.
        seconds: [previous action, action].
        least_trust: an edge with less is left out.
    """

    ranking: Ints
    task: Ints
    is_complete: Bools
    is_lost: Bools
    accepting: Bools
    ends_lap: Bools
    kept: Floats
    waits: Bools
    seconds: Floats
    least_trust: int = WALLED


class _Chain(NamedTuple):
    """The transitions of the nodes that runs have come to. A node is `state * cells + cell`.

    Attributes:
        listed: [node, 2], where its transitions begin and end; zeros until they are listed.
        target, chance, seconds: [transition], a node or _COMPLETED, and the time that it adds.
    """

    listed: Ints
    target: Ints
    chance: Floats
    seconds: Floats


class _Shares(NamedTuple):
    """[node], the share of the runs in it, and that times their seconds once they step on.

    `busy` begins with the nodes that have any.
    """

    share: Floats
    timed: Floats
    busy: Ints


def forecast(
    plan: Plan, node: tuple[int, int], seconds: Floats, previous: int, horizon: int
) -> Forecast:
    """What was never seen to happen counts for the risk, and not for the time."""
    problem = plan.problem
    automaton = plan.problem.automaton
    tasks = plan.problem.tasks
    moves = len(problem.tries)
    nodes = plan.greedy.value.size
    kept = 1 - tasks.given_up_at_once(tasks.chance) / (1 - tasks.chance).clip(1e-300)
    stands = (np.arange(problem.actions) == IDLE) & (moves > IDLE)
    awaits = automaton.awaits_signals[np.arange(len(automaton)), automaton.valuation]
    run = _Run(
        plan.greedy.ranking,
        problem.outcomes.task,
        np.ascontiguousarray(automaton.holding | automaton.satisfied[:, None]),
        automaton.violated,
        automaton.accepting,
        automaton.ends_lap,
        np.append(np.ones(moves), kept),
        awaits[:, None] | (stands & bool(automaton.signals)),
        seconds,
    )

    def follow(least_trust: int) -> tuple[float, float]:
        size = int(H.forecast_effort) + len(problem.ahead.value) + 2
        chain = _Chain(np.zeros((nodes, 2), int), np.empty(size, int), *np.empty((2, size)))
        now, then = (
            _Shares(np.zeros(nodes), np.zeros(nodes), np.empty(nodes, int)) for _ in range(2)
        )
        trusting = run._replace(least_trust=least_trust)
        return _follow(problem.product, trusting, chain, now, then, *node, previous, horizon)

    every = follow(WALLED)
    usual = follow(LIKELY)
    completed, taken = usual if usual[0] > every[0] / 2 else every
    return Forecast(min(every[0], 1.0), taken / completed if completed else 0.0)


@subroutine
def _follow(
    product: Product,
    run: _Run,
    chain: _Chain,
    now: _Shares,
    then: _Shares,
    state: int,
    cell: int,
    previous: int,
    horizon: int,
) -> tuple[float, float]:
    """The share of the runs that complete, and that times their mean seconds.

    Shares too small to follow, or left when the work is spent, are taken to fare as the others do.
    """
    cells = len(product.offered)
    completed = 0.0
    taken = 0.0
    dropped = 0.0
    node = now.busy[0] = state * cells + cell
    now.share[node] = 1.0
    now.timed[node] = run.seconds[previous, _action(product, run, state, cell)]
    count = 1
    end = 1
    work = 0
    for _ in range(horizon):
        moving = count
        count = 0
        for node in now.busy[:moving]:
            share = now.share[node]
            timed = now.timed[node]
            now.share[node] = now.timed[node] = 0.0
            if share < H.least_forecast_share or work > H.forecast_effort:
                dropped += share
                continue
            if not chain.listed[node, 0]:
                first = end
                end = _list(product, run, chain, node // cells, node % cells, end)
                chain.listed[node, 0] = first
                chain.listed[node, 1] = end
            for entry in range(chain.listed[node, 0], chain.listed[node, 1]):
                target = chain.target[entry]
                chance = chain.chance[entry]
                work = work + 1
                time = chance * (timed + share * chain.seconds[entry])
                if target == _COMPLETED:
                    completed = completed + chance * share
                    taken = taken + time
                    continue
                if not then.share[target]:
                    then.busy[count] = target
                    count = count + 1
                then.share[target] += chance * share + 1e-300
                then.timed[target] += time
        now, then = then, now
    for node in now.busy[:count]:
        if run.waits[node // cells, 0]:  # Nothing is left to do, so it has not failed.
            completed = completed + now.share[node]
            taken = taken + now.timed[node]
    followed = max(1 - dropped, 1e-9)
    return completed / followed, taken / followed


@helper
def _list(product: Product, run: _Run, chain: _Chain, state: int, cell: int, end: int) -> int:
    """Add a node's transitions, less its violations, at `end`. Returns the new end.

    Waiting for a signal is one transition, however long it takes.
    """
    action = _action(product, run, state, cell)
    cells = len(product.offered)
    row = product.row[state, action]
    total = 1e-300
    waiting = 0.0
    for edge in range(product.first[cell], product.first[cell + 1]):
        chance = product.chance[row, edge] * (product.trust[row, edge] >= run.least_trust)
        stays = _successor(product, state, cell, row, edge) == (state, cell)
        total = total + chance
        waiting = waiting + chance * (stays and run.waits[state, action])
    leaving = max(total - waiting, 1e-9 * total)
    for edge in range(product.first[cell], product.first[cell + 1]):
        chance = product.chance[row, edge] * (product.trust[row, edge] >= run.least_trust)
        successor, target = _successor(product, state, cell, row, edge)
        stays = (successor, target) == (state, cell)
        if not chance or run.is_lost[successor] or (stays and waiting):
            continue
        kept = run.kept[action] if run.task[edge] == NO_TASK else 1.0
        chain.target[end] = _COMPLETED
        chain.chance[end] = kept * chance / leaving
        chain.seconds[end] = waiting / leaving * run.seconds[action, action]
        is_lap = run.ends_lap[successor] and not run.accepting[state]
        if not is_lap and (stays or not run.is_complete[successor, product.letter[edge]]):
            chain.target[end] = successor * cells + target
            chain.seconds[end] += run.seconds[action, _action(product, run, successor, target)]
        end += 1
    return end


@helper
def _action(product: Product, run: _Run, state: int, cell: int) -> int:
    for action in run.ranking[state, cell]:
        if product.offered[cell, action] and product.row[state, action] != NO_ROW:
            return _whole(action)
    return 0


@helper
def _successor(product: Product, state: int, cell: int, row: int, edge: int) -> tuple[int, int]:
    """A way that is believed to be walled leaves the robot where it is."""
    if product.trust[row, edge] == WALLED:
        return state, cell
    return _whole(product.table[state, product.letter[edge]]), _whole(product.target[edge])
