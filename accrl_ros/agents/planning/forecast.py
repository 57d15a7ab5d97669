"""How a run of a plan will go from one node on, in the world as it is believed on average."""

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from accrl_ros.agents.interface import Forecast
from accrl_ros.agents.planning.belief import WALLED
from accrl_ros.agents.planning.hyperparameters import H
from accrl_ros.agents.planning.outcomes import NO_ROW, NO_TASK
from accrl_ros.agents.planning.plan import Plan
from accrl_ros.agents.planning.product import Product
from accrl_ros.gridworld.moves import IDLE
from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.util.compiled import compiled, helper

_whole = cast(Callable[[int], int], np.int64)


class _Run(NamedTuple):
    """What a run follows, and what ends it.

    Attributes:
        task: [edge], as in `Outcomes`.
        is_complete: [state, letter], on reading it and coming to that state.
        is_lost: [state].
        kept: [action], of the tries that fail, the share after which the run goes on.
        waits: [state, action], repeating it is waiting for a signal.
        seconds: [previous action, action].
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


def forecast(
    plan: Plan, node: tuple[int, int], seconds: Floats, previous: int, horizon: int
) -> Forecast | None:
    problem, automaton, tasks = plan.problem, plan.problem.automaton, plan.problem.tasks
    if not (plan.optimistic.value[node] or plan.greedy.value[node]):
        return None
    moves = len(problem.tries)
    kept = 1 - tasks.given_up_at_once(tasks.chance) / (1 - tasks.chance).clip(1e-300)
    stands = (np.arange(problem.actions) == IDLE) & (moves > IDLE)
    run = _Run(
        plan.greedy.ranking,
        problem.outcomes.task,
        np.ascontiguousarray(automaton.holding | automaton.satisfied[:, None]),
        automaton.violated,
        automaton.accepting,
        automaton.ends_lap,
        np.append(np.ones(moves), kept),
        (automaton.accepting[:, None] | stands) & bool(automaton.signals),
        seconds,
    )
    completed, taken = _follow(problem.product, run, *node, previous, horizon)
    return Forecast(min(completed, 1.0), taken / completed if completed else 0.0)


@compiled
def _follow(
    product: Product, run: _Run, state: int, cell: int, previous: int, horizon: int
) -> tuple[float, float]:
    """The share of the runs that complete, and that times their mean seconds.

    For each node there is the share that is in it, and that times the seconds by the end of the
    step from there. Shares too small to follow are taken to fare as the others do.
    """
    completed, taken, dropped = 0.0, 0.0, 0.0
    runs = {(state, cell): (1.0, run.seconds[previous, _action(product, run, state, cell)])}
    for _ in range(horizon):
        before = list(runs.items())
        runs.clear()
        for (state, cell), (share, timed) in before:
            if share < H.least_forecast_share:
                dropped += share
                continue
            action = _action(product, run, state, cell)
            repeats = _repeats(product, run, state, cell, action)
            timed += share * (repeats - 1) * run.seconds[action, action]
            for edge in range(product.first[cell], product.first[cell + 1]):
                successor, target = _successor(product, state, cell, action, edge)
                chance = product.chance[product.row[state, action], edge] * repeats
                chance *= run.kept[action] if run.task[edge] == NO_TASK else 1.0
                is_same = (successor, target) == (state, cell)
                if not chance or run.is_lost[successor] or (is_same and repeats > 1):
                    continue
                is_lap = run.ends_lap[successor] and not run.accepting[state]
                if is_lap or (run.is_complete[successor, product.letter[edge]] and not is_same):
                    completed, taken = completed + share * chance, taken + timed * chance
                    continue
                ahead = share * run.seconds[action, _action(product, run, successor, target)]
                there, then = runs.get((successor, target), (0.0, 0.0))
                runs[successor, target] = (there + share * chance, then + (timed + ahead) * chance)
    for (state, _), (share, timed) in runs.items():
        if run.waits[state].all():  # Nothing is left to do, so it has not failed.
            completed, taken = completed + share, taken + timed
    followed = max(1 - dropped, 1e-9)
    return completed / followed, taken / followed


@helper
def _action(product: Product, run: _Run, state: int, cell: int) -> int:
    for action in run.ranking[state, cell]:
        if product.offered[cell, action] and product.row[state, action] != NO_ROW:
            return _whole(action)
    return 0


@helper
def _successor(product: Product, state: int, cell: int, action: int, edge: int) -> tuple[int, int]:
    """A way that is believed to be walled leaves the robot where it is."""
    if product.trust[product.row[state, action], edge] == WALLED:
        return state, cell
    return _whole(product.table[state, product.letter[edge]]), _whole(product.target[edge])


@helper
def _repeats(product: Product, run: _Run, state: int, cell: int, action: int) -> float:
    """How many steps one of waiting stands for, until something happens."""
    staying = 0.0
    for edge in range(product.first[cell], product.first[cell + 1]):
        if run.waits[state, action] and _successor(product, state, cell, action, edge) == (
            state,
            cell,
        ):
            staying += product.chance[product.row[state, action], edge]
    return 1 / max(1 - staying, 1e-9)
