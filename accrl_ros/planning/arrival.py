"""When a run will end, as a distribution."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from accrl_ros.util.arrays import Floats

_ALIKE = 0.04  # Components are merged if their means differ by about this share.
_LEAST_DEVIATION = 0.01  # seconds


class Arrival(NamedTuple):
    """A mixture of normal distributions over the seconds from now. The arrays are [component]."""

    chances: Floats
    means: Floats
    deviations: Floats

    @classmethod
    def at_once(cls) -> "Arrival":
        return cls(np.ones(1), np.zeros(1), np.zeros(1))

    @classmethod
    def mixed(cls, parts: Iterable[tuple[float, "Arrival"]]) -> "Arrival":
        """Each part comes with its chance."""
        scaled = [(chance * one.chances, one.means, one.deviations) for chance, one in parts]
        return cls(*map(np.concatenate, zip(*scaled, strict=True)))

    @property
    def mean(self) -> float:
        return float(self.chances @ self.means)

    def after(self, seconds: float, deviation: float) -> "Arrival":
        """Deviations add up, since what slows the robot on one stretch often does on the next."""
        return Arrival(self.chances, self.means + seconds, self.deviations + deviation)

    def chance_within(self, seconds: float) -> float:
        scores = (seconds - self.means) / self.deviations.clip(_LEAST_DEVIATION)
        return float(self.chances @ ndtr(scores))

    def quantile(self, share: float) -> float:
        """Return the seconds that this share of the runs keeps to."""
        reach = 6 * (self.deviations + _LEAST_DEVIATION)
        ends = (self.means - reach).min(), (self.means + reach).max()
        return max(float(brentq(lambda time: self.chance_within(time) - share, *ends)), 0.0)

    def simplified(self) -> "Arrival":
        """Return nearly the same with fewer components. Its mean and its variance stay."""
        group = np.unique(np.log1p(self.means.clip(0)) // _ALIKE, return_inverse=True)[1]
        chances = np.bincount(group, self.chances).clip(1e-300)
        means = np.bincount(group, self.chances * self.means) / chances
        squares = self.deviations**2 + (self.means - means[group]) ** 2
        return Arrival(
            chances, means, np.sqrt(np.bincount(group, self.chances * squares) / chances)
        )
