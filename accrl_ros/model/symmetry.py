"""Sharing between actions, as far as the data show that a robot slips alike in every direction."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from accrl_ros.model.hyperparameters import Hyperparameters
from accrl_ros.util.arrays import Floats, Ints

_RING = [(0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1)]
_LOANS = np.logspace(0, 3, 4)  # These are the limits that are tried, in moves.


class Symmetry(NamedTuple):
    """Each of some actions borrows the counts of the others, turned to its own heading.

    Attributes:
        actions: [slot, 1], those that have a heading.
        shifts: [slot, turn], the shift of staying, and then those round from the heading.
        share: [slot, 1], of the others' counts, that it borrows.
    """

    actions: Ints
    shifts: Ints
    share: Floats

    def lent(self, counts: Floats) -> Floats:
        """Return what each action borrows. Both are [action, shift]."""
        own = counts[self.actions, self.shifts]
        lent = np.zeros_like(counts)
        lent[self.actions, self.shifts] = self.share * (own.sum(axis=0) - own)
        return lent


NO_SYMMETRY = Symmetry(np.zeros((0, 1), int), np.zeros((0, 1), int), np.zeros((0, 1)))


def symmetry_of(counts: Floats, shifts: list[tuple[int, int]], hyper: Hyperparameters) -> Symmetry:
    """Find the loan that predicts the actions' own counts best. They are [action, shift]."""
    moves = counts.sum(axis=1)
    down, right = (counts @ np.array(shifts)).T
    has_a_heading = np.hypot(down, right) > hyper.least_heading * moves
    actions = np.flatnonzero(has_a_heading & (moves > hyper.least_support))
    if len(actions) < hyper.least_support or len(shifts) > len(_RING) + 1:
        return NO_SYMMETRY
    heading = np.rint(np.arctan2(down, right)[actions] / (np.pi / 4)).astype(int)
    ring = np.array([shifts.index(shift) for shift in _RING])
    turned = ring[(heading[:, None] + np.arange(len(ring))) % len(ring)]
    turned = np.column_stack([np.full(len(actions), shifts.index((0, 0))), turned])

    own = counts[actions[:, None], turned]
    others = own.sum(axis=0) - own
    shares = 1 / (1 + others.sum(axis=1, keepdims=True) / _LOANS[:, None, None])
    prior = shares * others + hyper.pseudocount  # This is [loan, slot, turn].
    fit = (gammaln(prior + own) - gammaln(prior)).sum(axis=2)
    fit -= gammaln(prior.sum(axis=2) + moves[actions]) - gammaln(prior.sum(axis=2))
    # An action that goes its own way takes no loan, whatever the others do.
    unlike = fit[0] - math.log(hyper.decisive_odds)
    best = np.maximum(fit, unlike).sum(axis=1).argmax()
    share = np.where((fit[best] > unlike)[:, None], shares[best], 0.0)
    return Symmetry(actions[:, None], turned, share)
