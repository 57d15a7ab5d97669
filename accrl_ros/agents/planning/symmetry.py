"""Sharing between actions, as far as the data show that a robot slips alike in every direction."""

import numpy as np
from scipy.special import gammaln

from accrl_ros.util.arrays import Floats

_RING = [(0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1)]
_LOANS = np.array([1.0, 10.0, 100.0, 1000.0])  # moves
_LEAST_DRIFT = 0.2  # cells a move, for an action to have a heading
_LEAST_MOVES = 3
_OWN_WAY = 3.0  # the log odds against an action that is unlike the others


def lent_by_symmetry(counts: Floats, shifts: list[tuple[int, int]]) -> Floats:
    """[action, shift], the other actions' `counts`, turned to each action's heading and scaled.

    The scale is the one that predicts the actions' own counts best.
    """
    lent, moves = np.zeros_like(counts), counts.sum(axis=1)
    down, right = (counts @ np.array(shifts)).T
    actions = np.flatnonzero(
        (np.hypot(down, right) > _LEAST_DRIFT * moves) & (moves > _LEAST_MOVES)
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
    prior = loans + 0.02
    fit = (gammaln(prior + own) - gammaln(prior)).sum(axis=2)
    fit -= gammaln(prior.sum(axis=2) + moves[actions]) - gammaln(prior.sum(axis=2))
    # An action that goes its own way takes no loan, whatever the others do.
    fit = np.maximum(fit, fit[0] - _OWN_WAY)
    best = fit.sum(axis=1).argmax()
    lent[slot] = loans[best] * (fit[best] > fit[0] - _OWN_WAY)[:, None]
    return lent
