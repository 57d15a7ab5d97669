"""A plan: the greedy policy, a hopeful one, and the actions on which their outcomes hang."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from accrl_ros.agents.planning.belief import CERTAIN, FEARED
from accrl_ros.agents.planning.incremental import CALL, Steps
from accrl_ros.agents.planning.occupancy import follow
from accrl_ros.agents.planning.problem import Problem
from accrl_ros.agents.planning.product import (
    CAUTIOUS,
    FINITE_LAPS,
    LAST_RESORT,
    OPTIMISTIC,
    THOROUGH,
)
from accrl_ros.agents.planning.recurrence import recurrent_classes
from accrl_ros.agents.planning.solver import NO_COMPONENT, Solution, solve
from accrl_ros.util.arrays import Floats

# Of successive plans. A little refines the route that looks best; a lot tries other routes.
_OPTIMISM = (0.3, 1.3)


@dataclass(frozen=True, eq=False)
class Plan:
    """The arrays over [action, cell] sum both policies, as shares of the hoped-for probability.

    Attributes:
        expected, upper: the cautious and the hopeful value, averaged over the starts.
        arrivals: [state, cell], under the greedy policy.
        stake, spread: as in `Occupancy`.
        exposure: [action, cell], the share of runs that come to repeat it for ever, though an edge
            never yet taken would end the mission.
    """

    number: int
    problem: Problem
    greedy: Solution
    optimistic: Solution
    expected: float
    upper: float
    arrivals: Floats
    stake: Floats
    spread: Floats
    exposure: Floats

    @property
    def doubt(self) -> float:
        """The share of what is hoped for that is not yet expected."""
        return 1 - self.expected / self.upper if self.expected > 0 and self.upper > 0 else 1.0


def make_plan(
    problem: Problem,
    earlier: Plan | None,
    is_final: bool = False,
    on_progress: Callable[[float], None] = lambda share: None,
) -> Steps[Plan]:
    """A final plan is worked out to more digits, and has no use for daring."""
    number = earlier.number + 1 if earlier else 0
    hope, caution = OPTIMISTIC._replace(optimism=_OPTIMISM[number % len(_OPTIMISM)]), CAUTIOUS
    if is_final:
        hope, caution = LAST_RESORT, THOROUGH
    hope, caution = (criterion.on_a_map(len(problem.cells)) for criterion in (hope, caution))
    optimistic = yield from solve(
        problem, hope, earlier.optimistic if earlier else None, lambda share: on_progress(share / 2)
    )
    greedy = yield from solve(
        problem,
        caution,
        earlier.greedy if earlier else None,
        lambda share: on_progress((1 + share) / 2),
    )
    # Where caution sees no chance and hope does, the policy had better try.
    hopeless = greedy.value <= np.where(optimistic.value > FINITE_LAPS, FINITE_LAPS, 0.0)
    greedy.ranking[hopeless], greedy.component[hopeless] = (
        optimistic.ranking[hopeless],
        NO_COMPONENT,
    )
    expected, upper = (
        problem.start_mean(solution.value[problem.first_nodes]) for solution in (greedy, optimistic)
    )
    yield CALL + greedy.ranking.size

    stake, spread, exposure = np.zeros((3, *problem.tries.shape))
    for solution, trusted in ((optimistic, CERTAIN), (greedy, FEARED)):
        occupancy = yield from follow(problem, solution)
        stake += occupancy.stake
        spread += occupancy.spread
        classes = recurrent_classes(problem, solution, trusted)
        runs = np.bincount(classes.number, occupancy.arrivals[classes.state, classes.cell])
        share = np.minimum(runs[classes.number], 1.0) * classes.exposed
        np.maximum.at(exposure, (classes.action, classes.cell), share)
        yield 100 * CALL + 30 * problem.edges_per_cell * (solution.component != NO_COMPONENT).sum()

    scale = max(upper, expected, FINITE_LAPS / 10)
    return Plan(
        number,
        problem,
        greedy,
        optimistic,
        expected,
        upper,
        occupancy.arrivals,
        stake / scale,
        spread / scale,
        exposure,
    )
