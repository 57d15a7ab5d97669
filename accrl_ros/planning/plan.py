"""A plan: the greedy policy, an optimistic one, and the actions that decide their outcomes."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from accrl_ros.model.belief import CERTAIN, PLAUSIBLE, POSSIBLE
from accrl_ros.model.hyperparameters import H
from accrl_ros.planning.occupancy import occupancy_of
from accrl_ros.planning.problem import Problem
from accrl_ros.planning.product import CAUTIOUS, LAST_RESORT, OPTIMISTIC, THOROUGH
from accrl_ros.planning.recurrence import recurrent_classes
from accrl_ros.planning.solver import NO_COMPONENT, Solution, solve
from accrl_ros.planning.straightening import Straightener
from accrl_ros.util.arrays import Floats
from accrl_ros.util.incremental import CALL, Steps


@dataclass(frozen=True, eq=False)
class Plan:
    """The arrays over [action, cell] sum both policies, as shares of the `upper` value.

    Attributes:
        expected, upper: the cautious and the optimistic value, averaged over the starts.
        arrivals: [state, cell], under the greedy policy.
        weighted_uses, spread: as in `Occupancy`.
        exit_risk: [action, cell], the share of runs that come to repeat it for ever, though an edge
            never yet taken would end the mission.
        opening: [way], what it would gain if one of the problem's `blocked_ways` had opened.
    """

    number: int
    problem: Problem
    greedy: Solution
    optimistic: Solution
    expected: float
    upper: float
    arrivals: Floats
    weighted_uses: Floats
    spread: Floats
    exit_risk: Floats
    opening: Floats

    @property
    def doubt(self) -> float:
        """The share of the `upper` value that is not yet expected."""
        return 1 - self.expected / self.upper if self.expected > 0 and self.upper > 0 else 1.0

    @property
    def is_settled(self) -> bool:
        return self.doubt < H.little_doubt


def make_plan(
    problem: Problem,
    earlier: Plan | None,
    is_final: bool = False,
    on_progress: Callable[[float], None] = lambda share: None,
    is_awaited: bool = False,
) -> Steps[Plan]:
    """A final plan is worked out to more digits and straightened, and has no use for optimism.

    Once little is in doubt every plan is straightened, so that exploration tries the straight ways.
    One that `is_awaited` by a standing robot takes bounded effort, and the next goes on from it.
    """
    number = earlier.number + 1 if earlier else 0
    cells = len(problem.cells)
    by_turn = OPTIMISTIC._replace(optimism=H.optimism[number % len(H.optimism)])
    bold, safe = (LAST_RESORT, THOROUGH) if is_final else (by_turn, CAUTIOUS)
    safe = safe._replace(effort=H.effort) if is_awaited else safe
    before = (earlier.optimistic, earlier.greedy) if earlier else (None, None)
    halves = (lambda share: on_progress(share / 2), lambda share: on_progress((1 + share) / 2))
    is_settled = earlier is not None and earlier.is_settled
    straighteners = [
        Straightener(problem) if problem.columns and is_wanted else None
        for is_wanted in (is_settled, is_settled or is_final)
    ]
    hopeful = _with_signals_changing(_with_doors_reopening(problem)) if is_final else problem
    optimistic = yield from solve(
        hopeful, bold.on_a_map(cells), before[0], halves[0], straighteners[0]
    )
    greedy = yield from solve(problem, safe.on_a_map(cells), before[1], halves[1], straighteners[1])

    # Where only optimism sees a chance, the policy had better try.
    hopeless = greedy.value <= np.where(optimistic.value > H.finite_laps, H.finite_laps, 0.0)
    greedy.ranking[hopeless] = optimistic.ranking[hopeless]
    greedy.component[hopeless] = NO_COMPONENT
    expected = problem.at_the_start(greedy.value)
    upper = problem.at_the_start(optimistic.value)
    yield CALL + greedy.ranking.size

    weighted_uses, spread, exit_risk = np.zeros((3, *problem.product.model_risk.shape))
    for solution, trusted in ((optimistic, CERTAIN), (greedy, POSSIBLE)):
        occupancy = yield from occupancy_of(problem, solution)
        weighted_uses += occupancy.weighted_uses
        spread += occupancy.spread
        classes = recurrent_classes(problem, solution, trusted)
        runs = np.bincount(classes.number, occupancy.arrivals[classes.state, classes.cell])
        share = np.minimum(runs[classes.number], 1.0) * classes.may_exit
        np.maximum.at(exit_risk, (classes.action, classes.cell), share)
        yield 100 * CALL + 30 * problem.edges_per_cell * (solution.component != NO_COMPONENT).sum()

    scale = max(upper, expected, H.finite_laps / 10)
    opening = np.minimum(_gains_of_opening(problem, optimistic.value) / scale, 1.0)
    opening += H.any_opening * problem.at_the_start(optimistic.value == 0)
    moves = len(problem.tries)
    terms = (weighted_uses[:moves] / scale, spread[:moves] / scale, exit_risk[:moves], opening)
    return Plan(number, problem, greedy, optimistic, expected, upper, occupancy.arrivals, *terms)


def _with_doors_reopening(problem: Problem) -> Problem:
    """If no other way is left, a policy had best wait at a door that used to be open."""
    ways = problem.blocked_ways
    if not ways.was_open.any():
        return problem
    action, cell, edge = (part[ways.was_open] for part in ways[:3])
    belief = copy.deepcopy(problem.belief)
    belief.trust[action, edge] = PLAUSIBLE
    belief.model_risk[action, cell] = 0.0
    belief.chance[action, edge] = 1 / (2 + problem.tries[action, cell])
    return replace(problem, belief=belief)


def _with_signals_changing(problem: Problem) -> Problem:
    """Or wait for a signal to do what it never has.

    But it must not count on one for what few steps have shown, nor think a place that the signals
    can close any safer for being entered in a new way.
    """
    automaton = problem.automaton
    belief = problem.belief
    if not automaton.signals:
        return problem
    signals = copy.copy(problem.signals)
    signals.trust = np.where(signals.trust >= PLAUSIBLE, CERTAIN, PLAUSIBLE).astype(np.uint8)
    violates = automaton.violated[automaton.table[:, automaton.with_signals()]]
    can_close = np.asarray((violates.any(axis=2) & ~violates.all(axis=2)).any(axis=0))
    trust = belief.trust.copy()
    trust[(trust >= PLAUSIBLE) & can_close[problem.letter[problem.edges.target]]] = CERTAIN
    return replace(problem, signals=signals, belief=belief._replace(trust=trust))


def _gains_of_opening(problem: Problem, value: Floats) -> Floats:
    """[way], the most by which its target is worth more than its cell, in any state."""
    ways = problem.blocked_ways
    table = problem.automaton.table
    gains = np.zeros(len(ways.cell))
    for state in (state for stage in problem.stages for state in stage.states):
        beyond = value[table[state, problem.letter[ways.target]], ways.target]
        occurs = (table == state).any(axis=0)[problem.letter[ways.cell]]
        gains = np.maximum(gains, occurs * (beyond - value[state, ways.cell]))
    return gains
