"""What the samples show of each axis: its range, its usual step, and whether it wraps round."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from accrl_ros.model.continuous.transitions import Samples
from accrl_ros.util.arrays import Bools, Floats

_JUMP = 0.75  # of the range. An axis wraps if steps are longer than this, or else short.
_SHORT = 0.25
_USUAL = 0.9  # a quantile of the steps that change an axis
_SHORTEST = 1e-4


class Coordinates(NamedTuple):
    """[axis] each. They come from the samples alone, so an axis need have no bounds."""

    low: Floats
    span: Floats
    step: Floats
    wraps: Bools

    @classmethod
    def of(cls, samples: Samples) -> "Coordinates":
        states = samples.states
        span = np.ptp(states, axis=0)
        span[span == 0] = 1.0
        arrivals = samples.arrivals
        shares = abs(states[arrivals] - states[arrivals - 1]) / span
        jumps = (shares > _JUMP).sum(axis=0)
        others = (shares > _SHORT).sum(axis=0) - jumps
        wraps = jumps > 2 * others
        shares = np.where(wraps, np.minimum(shares, 1 - shares), shares)
        usual = [np.quantile(own[own > 0], _USUAL) if own.any() else 1.0 for own in shares.T]
        step = span * np.clip(usual, _SHORTEST, None)
        return cls(states.min(axis=0), span, step, wraps)

    def between(self, starts: Floats, ends: Floats) -> Floats:
        """Return the change from each start to its end, the short way round."""
        change = ends - starts
        for axis in np.flatnonzero(self.wraps):
            change[..., axis] -= self.span[axis] * np.rint(change[..., axis] / self.span[axis])
        return change

    def embedded(self, points: Floats, axes: Sequence[int] | None = None) -> Floats:
        """Return the points in a space where distances are shares of these axes' ranges."""
        shares = (points - self.low) / self.span
        columns = []
        for axis in range(len(self.low)) if axes is None else axes:
            if self.wraps[axis]:
                angles = math.tau * shares[:, axis]
                columns += [np.cos(angles) / math.tau, np.sin(angles) / math.tau]
            else:
                columns.append(shares[:, axis])
        return np.column_stack(columns)
