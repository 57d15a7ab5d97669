"""Sharing between actions, as far as the data show that a robot slips alike in every direction."""

import math

import numpy as np
from scipy.special import gammaln

from accrl_ros.model.hyperparameters import Hyperparameters
from accrl_ros.util.arrays import Floats

_RING = [(0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1)]
_LOANS = np.logspace(0, 3, 4)  # These are the scales that are tried, in moves.


def lent_by_symmetry(
    counts: Floats, shifts: list[tuple[int, int]], hyper: Hyperparameters
) -> Floats:
    """[action, shift], the other actions' `counts`, turned to each action's heading and scaled.

    The scale is the one that predicts the actions' own counts best.
    """
    lent = np.zeros_like(counts)
    moves = counts.sum(axis=1)
    down, right = (counts @ np.array(shifts)).T
    actions = np.flatnonzero(
        (np.hypot(down, right) > hyper.least_heading * moves) & (moves > hyper.least_support)
    )
    if len(actions) < 3 or len(shifts) > len(_RING) + 1:
        return lent
    heading = np.rint(np.arctan2(down, right)[actions] / (np.pi / 4)).astype(int)
    ring = np.array([shifts.index(shift) for shift in _RING])
    turned = ring[(heading[:, None] + np.arange(len(ring))) % len(ring)]
    slot = (
        actions[:, None],
        np.column_stack([np.full(len(actions), shifts.index((0, 0))), turned]),
    )

    own = counts[slot]
    others = own.sum(axis=0) - own
    available = others.sum(axis=1, keepdims=True)
    loans = others / (1 + available / _LOANS[:, None, None])  # [loan, action, shift]
    prior = loans + hyper.pseudocount
    fit = (gammaln(prior + own) - gammaln(prior)).sum(axis=2)
    fit -= gammaln(prior.sum(axis=2) + moves[actions]) - gammaln(prior.sum(axis=2))
    # An action that goes its own way takes no loan, whatever the others do.
    unlike = fit[0] - math.log(hyper.decisive_odds)
    fit = np.maximum(fit, unlike)
    best = fit.sum(axis=1).argmax()
    lent[slot] = np.where((fit[best] > unlike)[:, None], loans[best], 0.0)
    return lent
