"""The two plans on an abstraction: one for the mission, and one for where samples are few."""

import functools
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import rankdata

from accrl_ros.ltl.acceptance import Acceptance
from accrl_ros.ltl.tables import START, Tables
from accrl_ros.mdp.product import Objective, Product
from accrl_ros.mdp.solver import Precision, Solution, solve
from accrl_ros.model.continuous.transitions import NO_ACTION, Samples
from accrl_ros.planning.continuous.abstraction import Abstraction, Event
from accrl_ros.util.arrays import Floats, Ints, Singles

_BEST_CASE = 0.03  # the chance that a cell of several classes is of that which helps most
_UNKNOWN_RISK = 0.02  # that a step to where there are no samples loses the mission
_DOUBT_RISK = 0.3  # that a step meets a harmful class whose samples are as near as any
_LEAST_DOUBT = 1e-3
_TIME_COST = 0.2  # the share of the mission's probability that a whole episode's time is worth
_LOOKAHEAD = 200.0  # steps, over which a mission that has no end is to be kept up
_TOLERANCE = 0.05  # of a step's cost
_MOST_SWEEPS = 150

_NEIGHBOURS = 60  # whose distance tells how sparse the samples are
_MOST_NOVELTY = 0.3
_NOVELTY_POWER = 20
_SEARCH_COST = 0.01  # of a step


class Plan(NamedTuple):
    """`losses` is [state, cell, action], how much less each action is worth than the best."""

    losses: Singles
    value: Floats


def classes_of(samples: Samples, mission: Tables) -> Ints:
    """Return [sample]: its letter, and as the lowest bit whether it is terminal."""
    return np.asarray(2 * mission.columns(samples.labels).astype(int) + samples.is_terminal)


def plan_the_mission(abstraction: Abstraction, mission: Tables, horizon: float) -> Plan:
    """A cell at a region's edge is mostly taken at its worst, so that runs keep a margin.

    Two states follow the mission's own, for the runs that have ended well and badly.
    """
    states = np.arange(len(mission))
    won = len(mission)
    lost = won + 1
    to_go = np.append(np.where(mission.satisfied, -1.0, mission.distance), [-1.0, np.inf])
    is_accepted = mission.accepts_for_ever[mission.table, np.arange(len(mission.letters))]
    by_class = np.stack([mission.table, np.where(is_accepted, won, lost)], axis=2)
    by_class = by_class.reshape(len(mission), -1)[:, : abstraction.may_be.shape[1]]

    # Each set of classes that a cell has makes two letters: its worst case and its best.
    sets, which = np.unique(abstraction.may_be, axis=0, return_inverse=True)
    columns = []
    for classes in sets:
        successors = by_class[:, classes]
        columns.append(successors[states, to_go[successors].argmax(axis=1)])
        columns.append(successors[states, to_go[successors].argmin(axis=1)])
    letters = 2 * which.reshape(-1, 1) + np.arange(2)
    best_case = np.where(abstraction.may_be.sum(axis=1) > 1, _BEST_CASE, 0.0)
    shares = np.column_stack([1 - best_case, best_case])

    # A step may end where nothing is known, or in a harmful class that was only seen nearby.
    leaving = Event(len(columns), _UNKNOWN_RISK * abstraction.unknown)
    columns.append(np.full(len(mission), lost))
    harms = np.isinf(to_go[by_class]) & ~mission.violated[:, None]
    doubts = np.where(harms.any(axis=0), abstraction.doubts - _LEAST_DOUBT, 0.0).clip(0)
    doubt = _DOUBT_RISK * doubts.max(axis=1, keepdims=True)
    erring = Event(len(columns) + doubts.argmax(axis=1), doubt)
    table = np.column_stack([*columns, np.where(harms, lost, states[:, None])])
    table = np.vstack([table, np.repeat([[won], [lost]], table.shape[1], axis=1)])
    product = abstraction.product(table, letters, shares, [leaving, erring])

    # The solver ends a run at even odds in each accepting state. Larger weights lengthen those.
    weight = 1.0 if mission.is_patrol else _LOOKAHEAD
    product.chance[:] *= weight
    cost = _TIME_COST / horizon
    solution = _solved(product, _with_two_ends(mission.acceptance), weight * cost, cost)
    return _plan_of(solution, len(mission))


def value_at_the_starts(
    abstraction: Abstraction, plan: Plan, samples: Samples, mission: Tables
) -> float:
    starts = np.flatnonzero(samples.actions == NO_ACTION)
    states = mission.table[START, mission.columns(samples.labels[one] for one in starts)]
    vertices, weights = abstraction.mesh.simplex(samples.states[starts])
    values = plan.value[states[:, None], abstraction.cell_of[vertices]]
    return float((weights * values).sum(axis=1).mean())


def novelty_of(abstraction: Abstraction, samples: Samples) -> Floats:
    """Return [cell], the chance that a search for new states ends there.

    It is high where the nearest sample has few others round it, on the axes that labels depend on.
    So a place that cannot be reached, as behind a wall, does not stay new for ever.
    """
    embedded = functools.partial(abstraction.coordinates.embedded, axes=abstraction.label_axes)
    tree = KDTree(embedded(samples.states))
    nearest = tree.query(embedded(abstraction.points))[1]
    distances = tree.query(tree.data[nearest], [min(_NEIGHBOURS, tree.n)])[0]
    return np.asarray(_MOST_NOVELTY * (rankdata(distances) / len(distances)) ** _NOVELTY_POWER)


def plan_a_search(abstraction: Abstraction, novelty: Floats, mission: Tables) -> Plan:
    """It shuns the cells in which an episode may end."""
    searching, won, lost = range(3)
    is_an_end = np.column_stack([mission.fatal, np.ones_like(mission.fatal)]).ravel()
    may_be = abstraction.may_be
    ending = (may_be & is_an_end[: may_be.shape[1]]).sum(axis=1) / may_be.sum(axis=1)
    letters = np.tile([searching, lost], (len(ending), 1))
    shares = np.column_stack([1 - ending, ending])
    table = np.array([[searching, won, lost], [won] * 3, [lost] * 3])
    product = abstraction.product(table, letters, shares, [Event(won, novelty[:, None])])
    never = np.zeros((1, 1), bool)
    acceptance = _with_two_ends(Acceptance(never, never, never[0], never[0]))
    return _plan_of(_solved(product, acceptance, _SEARCH_COST, _SEARCH_COST), 1)


def _with_two_ends(acceptance: Acceptance) -> Acceptance:
    """Add a state in which the mission is satisfied, and one in which it is violated."""
    pairs = len(acceptance.good)
    return Acceptance(
        good=np.hstack([acceptance.good, np.tile([True, False], (pairs, 1))]),
        bad=np.hstack([acceptance.bad, np.tile([False, True], (pairs, 1))]),
        violated=np.append(acceptance.violated, [False, True]),
        satisfied=np.append(acceptance.satisfied, [True, False]),
    )


def _solved(product: Product, acceptance: Acceptance, cost: float, share: float) -> Solution:
    """A step has this `cost`, which is that `share` of a value."""
    objective = Objective.of(product.table, acceptance, len(product.cells))
    precision = Precision(_TOLERANCE * share, _MOST_SWEEPS, eliminates=False)
    return solve(product._replace(cost=product.cost + cost), objective, precision)


def _plan_of(solution: Solution, states: int) -> Plan:
    value = solution.value[:states]
    return Plan(solution.regret[:states] * value[..., None].astype(np.float32), value)
