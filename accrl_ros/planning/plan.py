"""A plan: the greedy policy, an optimistic one, and the actions that decide their outcomes."""

import copy
import math
from dataclasses import dataclass, replace

import numpy as np

from accrl_ros.mdp.solver import FINITE_LAPS, NO_COMPONENT, OnProgress, Precision, Solution, solve
from accrl_ros.model.belief import CERTAIN, PLAUSIBLE, POSSIBLE
from accrl_ros.planning.criteria import LAST_RESORT, cautious, optimistic, product_by
from accrl_ros.planning.occupancy import occupancy_of
from accrl_ros.planning.problem import Problem
from accrl_ros.planning.quickest import NO_ACTION, TOLERANCE, Determinization, in_units_of_time
from accrl_ros.planning.recurrence import recurrent_classes
from accrl_ros.util.arrays import Floats, Ints

# These limit policy iteration. The tolerances are in the cost of one move's time.
_TOLERANCE = 2.0
_FINAL_TOLERANCE = 0.04
_MOST_ROUNDS = 50
_EFFORT = 1e7  # A plan has as many rounds as the product's size goes into this.


@dataclass(frozen=True, eq=False)
class Plan:
    """The arrays over [action, cell] sum both policies, as shares of the `upper` value.

    Attributes:
        ranking, regrets: those of the greedy policy, as a `Policy` has them.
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
    ranking: Ints
    regrets: Ints | None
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
        return self.doubt < self.problem.hyper.settled_gap


def make_plan(
    problem: Problem,
    earlier: Plan | None,
    is_final: bool = False,
    on_progress: OnProgress = lambda share: None,
) -> Plan:
    """A final plan is worked out to more digits, and has no use for optimism.

    Any other takes bounded effort, and the next goes on from it.
    """
    number = earlier.number + 1 if earlier else 0
    hyper = problem.hyper
    rounds = _EFFORT / (len(problem.automaton) * problem.product.chance[0].size)
    precision = Precision(_TOLERANCE * hyper.time_cost, min(rounds, _MOST_ROUNDS))
    if is_final:
        precision = precision._replace(tolerance=_FINAL_TOLERANCE * hyper.time_cost)
        hopeful = product_by(LAST_RESORT, _with_signals_changing(_with_doors_reopening(problem)))
    else:
        hopeful = product_by(optimistic(hyper.optimism[number % len(hyper.optimism)]), problem)
    before = earlier.optimistic if earlier else None
    bold = solve(hopeful, problem.objective, precision, before, lambda done: on_progress(done / 2))

    if problem.is_concluded:
        precision = precision._replace(rounds=_MOST_ROUNDS)
    safe = product_by(cautious(hyper.unseen_exit_weight), problem)
    before = earlier.greedy if earlier else None
    greedy = solve(
        safe, problem.objective, precision, before, lambda done: on_progress((1 + done) / 2)
    )

    # Where only optimism sees a chance, the policy had better try.
    hopeless = greedy.value <= np.where(bold.value > FINITE_LAPS, FINITE_LAPS, 0.0)
    greedy.action[hopeless] = bold.action[hopeless]
    greedy.regret[hopeless] = bold.regret[hopeless]
    greedy.is_goal[hopeless] = bold.is_goal[hopeless]
    greedy.component[hopeless] = NO_COMPONENT

    # Once little is in doubt, exploration should try the ways that the last plan will take.
    if problem.columns and is_final:
        _take_the_quickest(problem, [greedy])
    elif problem.columns and earlier and earlier.is_settled:
        _take_the_quickest(problem, [greedy, bold])
    regrets = in_units_of_time(greedy.regret, problem.time_cost) if is_final else None

    hoped = occupancy_of(problem, bold)
    occupancy = occupancy_of(problem, greedy)
    exit_risk = np.maximum(
        _exit_risk(problem, bold, hoped.arrivals, CERTAIN),
        _exit_risk(problem, greedy, occupancy.arrivals, POSSIBLE),
    )

    expected = problem.at_the_start(greedy.value)
    upper = problem.at_the_start(bold.value)
    scale = max(upper, expected, FINITE_LAPS / 10)
    opening = np.minimum(_gains_of_opening(problem, bold.value) / scale, 1.0)
    opening += hyper.anomaly_rate * problem.at_the_start(bold.value == 0)
    moves = problem.offered.shape[1]
    return Plan(
        number,
        problem,
        greedy,
        bold,
        greedy.ranking(),
        regrets,
        expected,
        upper,
        occupancy.arrivals,
        (hoped.weighted_uses + occupancy.weighted_uses)[:moves] / scale,
        (hoped.spread + occupancy.spread)[:moves] / scale,
        exit_risk[:moves],
        opening,
    )


def _exit_risk(problem: Problem, solution: Solution, arrivals: Floats, trusted: int) -> Floats:
    classes = recurrent_classes(problem, solution, trusted)
    runs = np.bincount(classes.number, arrivals[classes.state, classes.cell])
    share = np.where(classes.may_exit, np.minimum(runs[classes.number], 1.0), 0.0)
    exit_risk = np.zeros(problem.product.offered.T.shape)
    np.maximum.at(exit_risk, (classes.action, classes.cell), share)
    return exit_risk


def _take_the_quickest(problem: Problem, solutions: list[Solution]) -> None:
    """Change the solutions' actions to those of the quickest ways that are as likely.

    An action aims where most of its moves end. Where the likeliest way waits for a lucky slip, a
    simulation keeps to it. A robot cannot count on one, and takes the best way that needs none.
    """
    automaton = problem.automaton
    edges = problem.experience.edges
    has_an_aim = np.zeros_like(problem.product.offered)
    has_an_aim[:, problem.offered.shape[1] :] = True
    cells, actions = has_an_aim.shape
    aims = np.tile(np.arange(cells)[:, None], actions)
    action, edge = np.nonzero(problem.belief.chance > 1 / 2)
    source = edges.source[edge]
    aims[source, action] = edges.target[edge]
    has_an_aim[source, action] = True
    has_an_aim[problem.experience.terminal] = False
    ways = Determinization(
        automaton.table,
        automaton.valuation,
        automaton.violated,
        problem.alphabet,
        aims,
        problem.columns,
    )
    is_a_robot = problem.experience.known.source != "grid"
    for solution in solutions:
        regrets = solution.regret.astype(float) / problem.time_cost
        is_hopeless = solution.regret >= 1
        regrets[is_hopeless | ~has_an_aim] = math.inf
        if not is_a_robot:
            regrets[regrets > TOLERANCE] = math.inf
        quickest = ways.quickest(regrets, solution.action, solution.is_goal)
        np.copyto(solution.action, quickest, where=quickest != NO_ACTION, casting="unsafe")


def _with_doors_reopening(problem: Problem) -> Problem:
    """If no other way is left, a policy had best wait at a door that used to be open."""
    ways = problem.blocked_ways
    if not ways.was_open.any():
        return problem
    action, cell, edge = (part[ways.was_open] for part in ways[:3])
    belief = copy.deepcopy(problem.belief)
    belief.trust[action, edge] = PLAUSIBLE
    belief.model_risk[action, cell] = 0.0
    belief.chance[action, edge] = 1 / (2 + problem.experience.tries[action, cell])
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
    trust[(trust >= PLAUSIBLE) & can_close[problem.letter[problem.experience.edges.target]]] = (
        CERTAIN
    )
    return replace(problem, signals=signals, belief=belief._replace(trust=trust))


def _gains_of_opening(problem: Problem, value: Floats) -> Floats:
    """[way], the most by which its target is worth more than its cell, in any state."""
    ways = problem.blocked_ways
    table = problem.automaton.table
    gains = np.zeros(len(ways.cell))
    for state in problem.objective.undecided:
        beyond = value[table[state, problem.letter[ways.target]], ways.target]
        occurs = (table == state).any(axis=0)[problem.letter[ways.cell]]
        gains = np.maximum(gains, occurs * (beyond - value[state, ways.cell]))
    return gains
