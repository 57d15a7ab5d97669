"""A test of the model's first assumption: where a move ends depends on its cell and action alone.

That fails when observations are coarser than the state, as when a continuous world is cut into
cells. What came before a move then helps to predict its outcome.

The test is a likelihood ratio. Its numerator averages over chances that depend on the history, and
its denominator has the best chances that do not. So if the assumption holds its mean is at most
about 1, however the learner chose the moves.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

_LEAST_RATIO = 1000.0  # A false alarm then comes once in about so many tests.
_JEFFREYS = 0.5  # The Dirichlet prior's parameter for each outcome.


class Transition(NamedTuple):
    """A move, and the one before it. At the start of an episode that has None for both."""

    previous_cell: int | None
    previous_action: int | None
    cell: int
    action: int
    target: int


def depends_on_history(transitions: Mapping[Transition, int], changed: Collection[int]) -> bool:
    """Tell whether the counts show that. They cannot in the cells that have `changed` meanwhile."""
    for part in ("previous_cell", "previous_action"):
        tables: dict[tuple[int, int], Counter[tuple[int | None, int]]] = defaultdict(Counter)
        for move, times in transitions.items():
            if move.cell not in changed:
                tables[move.cell, move.action][getattr(move, part), move.target] += times
        evidence = np.array([_log_ratio(table) for table in tables.values()])
        # The history may matter to half of the cells' actions, or to just one.
        for share in (0.5, 1 / (len(evidence) + 2)):
            total = np.logaddexp(math.log(1 - share), math.log(share) + evidence).sum()
            if total > math.log(_LEAST_RATIO):
                return True
    return False


def _log_ratio(table: Counter[tuple[int | None, int]]) -> float:
    """For each history having its own chances, against one set for all. `table` has the counts."""
    histories = list({history for history, _ in table})
    targets = list({target for _, target in table})
    if len(histories) < 2 or len(targets) < 2:  # There is nothing to compare.
        return 0.0
    counts = np.array([[table[history, target] for target in targets] for history in histories])
    prior_sum = _JEFFREYS * len(targets)
    by_history = (gammaln(counts + _JEFFREYS) - gammaln(_JEFFREYS)).sum()
    by_history -= (gammaln(counts.sum(axis=1) + prior_sum) - gammaln(prior_sum)).sum()
    pooled = counts.sum(axis=0)
    return float(by_history - xlogy(pooled, pooled / pooled.sum()).sum())
