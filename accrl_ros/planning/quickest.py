"""Of the ways that are about equally likely, the quickest. It needs no numba.

Policy iteration gives each action its regret: how much worse it is than the best one in its node,
slips and all. What a way loses is the sum of the regrets along it. So a search for the way with the
least time and regret goes by the same objective, and can be made again when moves are blocked. A
saved policy carries its regrets for that.

Regrets are in the unit of time here, by what time costs in the objective.
"""

import numpy as np
from scipy.sparse import csgraph, csr_matrix

from accrl_ros.mdp.durations import TASK, durations_between
from accrl_ros.mdp.outcomes import Alphabet
from accrl_ros.util.arrays import Bools, Floats, Ints, Singles

NO_ACTION = -1
TOLERANCE = 1
"""An action with no more regret counts as equally likely. Noise makes such small differences."""
MOST_REGRET = np.iinfo(np.uint16).max

_MOST_AT_RISK = 200  # This is the most regret of an action that signals can make a violation.
_TIE_BREAK = 1e-4


class Determinization:
    """The product in which each action ends where it aims, and the signals stay as they are.

    A node's number is `state * cells + cell`.

    Attributes:
        successors: [state, cell, action], the node to which it leads.
        is_at_risk: [state, cell, action], with some signals it violates the mission.
    """

    def __init__(
        self,
        table: Ints,
        valuation: Ints,
        violated: Bools,
        alphabet: Alphabet,
        aims: Ints,
        columns: int,
        lasting: Ints | int = 0,
    ) -> None:
        """`aims` is [cell, action], with the tasks. The grid has so many `columns`.

        `lasting` is [cell], the valuation of the signals that cannot turn off there.
        """
        cells, actions = aims.shape
        zones, tasks, valuations = alphabet.letters.shape
        task = np.maximum(np.arange(actions) - actions + tasks, 0)
        kind = alphabet.zone[aims].astype(int) * tasks + task
        after = table[:, alphabet.letters.reshape(zones * tasks, valuations)]
        unchanged = after[np.arange(len(table)), :, valuation]
        self.successors: Ints = unchanged[:, kind] * np.int32(cells) + aims.astype(np.int32)
        self.is_at_risk = np.asarray(violated[after].any(axis=2))[:, kind]
        stays_on = valuation[:, None, None] & np.reshape(lasting, (-1, 1))
        following = np.arange(valuations) | stays_on
        letters = alphabet.letters[alphabet.zone[:, None], 0, following]
        self._after_standing = table[np.arange(len(table))[:, None, None], letters]
        here = np.arange(cells)[:, None]
        self._durations = np.where(task, TASK, durations_between(here, aims, columns))
        self._stands = (aims == here) & (task == 0)

    def waits(self, actions: Ints, is_goal: Bools) -> Bools:
        """Return [state, cell], whether a policy with these actions stands there for a signal.

        Some signal that can come must make it go on, or reach a goal where it stands. Any other
        policy that stands waits for a slip, or has given up.
        """
        successors = np.take_along_axis(self.successors, actions[..., None], axis=2)[..., 0]
        stays = successors == np.arange(actions.size).reshape(actions.shape)
        cells = np.arange(actions.shape[1])
        stands = self._stands[cells, actions]
        after = (self._after_standing, cells[:, None])
        would_go_on = ~stands[after].all(axis=2)
        would_arrive = is_goal[after].any(axis=2) & ~is_goal
        return np.asarray(stays & stands & (would_go_on | would_arrive))

    def quickest(
        self, regrets: Floats, own: Ints, is_goal: Bools, surcharge: Floats | float = 0.0
    ) -> Ints:
        """Return [state, cell], the first action of the best way; NO_ACTION where there is none.

        Args:
            regrets: [state, cell, action]. One that is infinite rules the action out.
            own: [state, cell], the actions that have no regret. Where they wait, a way ends.
            is_goal: [state, cell], a way ends there too, and the next begins.
            surcharge: is added to the time of each action.
        """
        costs = np.maximum(regrets - TOLERANCE, 0.0) + self._durations + surcharge
        costs[self.is_at_risk & (regrets > _MOST_AT_RISK)] = np.inf
        own_costs = np.take_along_axis(costs, own[..., None], axis=2)[..., 0]
        waits = self.waits(own, is_goal) & np.isfinite(own_costs)

        is_edge = np.isfinite(costs)
        starts = np.append(0, is_edge.sum(axis=2).cumsum())
        graph = csr_matrix((costs[is_edge], self.successors[is_edge], starts), (own.size, own.size))
        ends = np.flatnonzero(is_goal | waits)
        distance = np.full(own.size, np.inf)
        if len(ends):
            distance = csgraph.dijkstra(graph.T, indices=ends, min_only=True)

        # Of equal ways, that which makes its diagonal moves first has few turns.
        costs += distance[self.successors] - _TIE_BREAK * self._durations
        best = np.where(np.isfinite(costs.min(axis=2)), costs.argmin(axis=2), NO_ACTION)
        return np.where(waits, own, best)


def in_units_of_time(regret: Singles, time_cost: float) -> Ints:
    """Round the regrets of a `Solution`, for a policy to carry."""
    return np.asarray(np.rint(regret / time_cost).clip(max=MOST_REGRET), np.uint16)
