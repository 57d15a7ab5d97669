"""A plan: the greedy policy, a hopeful one, and the actions on which their outcomes hang."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from accrl_ros.arrays import Floats
from accrl_ros.learning.planning.belief import CERTAIN, FEARED
from accrl_ros.learning.planning.circuits import find_circuits
from accrl_ros.learning.planning.outlook import Outlook
from accrl_ros.learning.planning.product import (
    CAUTIOUS,
    CONSOLATION,
    HOPEFUL,
    LAST_RESORT,
    THOROUGH,
)
from accrl_ros.learning.planning.solving import NO_ZONE, Solution, solve
from accrl_ros.learning.planning.traffic import follow
from accrl_ros.learning.planning.work import CALL, Job
from accrl_ros.learning.policy import Policy

# Of successive plans. A little refines the route that looks best; a lot tries other routes.
_DARING = (0.3, 1.3)


@dataclass(frozen=True, eq=False)
class Plan:
    """The arrays over [action, cell] sum both policies, as shares of the hoped-for probability.

    Attributes:
        expected, hoped: the cautious and the hopeful value, averaged over the starts.
        arrivals: [state, cell], under the greedy policy.
        stake, spread: as in `Traffic`.
        exposure: [action, cell], the share of runs that come to repeat it for ever, though an edge
            never yet taken would end the mission.
    """

    number: int
    outlook: Outlook
    greedy: Solution
    hopeful: Solution
    expected: float
    hoped: float
    arrivals: Floats
    stake: Floats
    spread: Floats
    exposure: Floats

    @property
    def doubt(self) -> float:
        """The share of what is hoped for that is not yet expected."""
        return 1 - self.expected / self.hoped if self.expected > 0 and self.hoped > 0 else 1.0

    @cached_property
    def policy(self) -> Policy:
        return Policy.over(self.outlook.automaton, self.greedy.ranking)


def make_plan(
    outlook: Outlook,
    earlier: Plan | None,
    is_final: bool = False,
    on_progress: Callable[[float], None] = lambda share: None,
) -> Job[Plan]:
    """A final plan is worked out to more digits, and has no use for daring."""
    number = earlier.number + 1 if earlier else 0
    hope, caution = HOPEFUL._replace(daring=_DARING[number % len(_DARING)]), CAUTIOUS
    if is_final:
        hope, caution = LAST_RESORT, THOROUGH
    hope, caution = (stance.on_a_map(len(outlook.cells)) for stance in (hope, caution))
    hopeful = yield from solve(
        outlook, hope, earlier.hopeful if earlier else None, lambda share: on_progress(share / 2)
    )
    greedy = yield from solve(
        outlook,
        caution,
        earlier.greedy if earlier else None,
        lambda share: on_progress((1 + share) / 2),
    )
    # Where caution sees no chance and hope does, the policy had better try.
    hopeless = greedy.value <= np.where(hopeful.value > CONSOLATION, CONSOLATION, 0.0)
    greedy.ranking[hopeless], greedy.zone[hopeless] = hopeful.ranking[hopeless], NO_ZONE
    expected, hoped = (
        outlook.start_mean(solution.value[outlook.first_nodes]) for solution in (greedy, hopeful)
    )
    yield CALL + greedy.ranking.size

    stake, spread, exposure = np.zeros((3, *outlook.tries.shape))
    for solution, trusted in ((hopeful, CERTAIN), (greedy, FEARED)):
        traffic = yield from follow(outlook, solution)
        stake += traffic.stake
        spread += traffic.spread
        circuits = find_circuits(outlook, solution, trusted)
        runs = np.bincount(circuits.circuit, traffic.arrivals[circuits.state, circuits.cell])
        share = np.minimum(runs[circuits.circuit], 1.0) * circuits.exposed
        np.maximum.at(exposure, (circuits.action, circuits.cell), share)
        yield 100 * CALL + 30 * outlook.edges_per_cell * (solution.zone != NO_ZONE).sum()

    scale = max(hoped, expected, CONSOLATION / 10)
    return Plan(
        number,
        outlook,
        greedy,
        hopeful,
        expected,
        hoped,
        traffic.arrivals,
        stake / scale,
        spread / scale,
        exposure,
    )
