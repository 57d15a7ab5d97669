"""How a figure depends on the hour and on the day of the week, where the evidence supports that.

A *pattern* says which times are alike. Each is a kernel regression, whose prior is the mean of all
times. A pattern is judged by how well the other days predict each day. So a single odd day
supports none.
"""

import time
from typing import NamedTuple

import numpy as np

from accrl_ros.util.arrays import Floats, Ints

DAY = 86_400.0  # seconds
HALF_LIFE = 28 * DAY  # of a datum's weight

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
SLOTS = 48  # in a day
_WIDTH = 1.0  # hours, the standard deviation of the kernel
_MONDAY = 4  # The first was so many days after the start of ROS time.
_PRIOR_WEIGHT = 0.4  # that a pattern gives to the constant, in data
_PENALTY = 2.0  # that each further pattern must gain, in log likelihood


def _alike_hours() -> Floats:
    apart = np.abs(np.arange(SLOTS)[:, None] - np.arange(SLOTS))
    hours = np.minimum(apart, SLOTS - apart) * 24 / SLOTS
    return np.asarray(np.exp(-((hours / _WIDTH) ** 2) / 2))


class Pattern(NamedTuple):
    """Its kernels are [weekday, weekday] and [slot, slot]."""

    days: Floats
    hours: Floats


_IS_WEEKEND = np.arange(7) >= 5
PATTERNS = (
    Pattern(np.ones((7, 7)), np.ones((SLOTS, SLOTS))),
    Pattern(np.ones((7, 7)), _alike_hours()),
    Pattern(np.equal.outer(_IS_WEEKEND, _IS_WEEKEND).astype(float), _alike_hours()),
    Pattern(np.eye(7), _alike_hours()),
)
CONSTANT, BY_THE_HOUR, BY_THE_WEEKEND, BY_THE_WEEKDAY = range(len(PATTERNS))


class LocalTimes(NamedTuple):
    """Moments in the local time zone. `day` counts from a Monday, and a `slot` is half an hour."""

    day: Ints
    slot: Ints

    @classmethod
    def of(cls, stamps: Floats | list[float]) -> "LocalTimes":
        local = np.array([stamp + time.localtime(stamp).tm_gmtoff for stamp in stamps])
        day, seconds = np.divmod(local, DAY)
        return cls(day.astype(int) - _MONDAY, (seconds * SLOTS / DAY).astype(int))

    @property
    def weekday(self) -> Ints:
        return self.day % 7


def place_in_the_week(stamp: float) -> tuple[int, int]:
    """Return the weekday and the slot, as an index for a table."""
    local = LocalTimes.of([stamp])
    return int(local.weekday[0]), int(local.slot[0])


def aged(stamps: Floats) -> Floats:
    """Return each datum's weight, which falls with its age when the last one came."""
    return np.asarray(0.5 ** (np.abs(stamps[-1] - stamps) / HALF_LIFE))


class Regression(NamedTuple):
    """The weighted mean of some data, by each pattern.

    Attributes:
        means, weights: [pattern, weekday, slot], and the weight of the data behind each.
        held_out: [pattern, datum], what the other days predict for it.
    """

    means: Floats
    weights: Floats
    held_out: Floats


def regress(
    times: LocalTimes, values: Floats, weights: Floats, prior: float, prior_weight: float
) -> Regression:
    """The constant is no pattern that needs proof, so it holds out only the datum itself."""
    days, day = np.unique(times.day, return_inverse=True)
    weekdays = days % 7
    sums = np.zeros((2, len(days), SLOTS))
    np.add.at(sums[0], (day, times.slot), weights * values)
    np.add.at(sums[1], (day, times.slot), weights)

    total = weights @ values + prior_weight * prior
    weight = weights.sum() + prior_weight
    means = [np.full((7, SLOTS), total / weight)]
    behind = [np.full((7, SLOTS), weights.sum())]
    held_out = [(total - weights * values) / (weight - weights)]
    for pattern in PATTERNS[1:]:
        smoothed = sums @ pattern.hours
        totals, counts = pattern.days[:, weekdays] @ smoothed
        means.append((totals + _PRIOR_WEIGHT * means[CONSTANT]) / (counts + _PRIOR_WEIGHT))
        behind.append(counts)

        other_days = pattern.days[weekdays][:, weekdays] * (1 - np.eye(len(days)))
        totals, counts = (other_days @ smoothed)[:, day, times.slot]
        held_out.append((totals + _PRIOR_WEIGHT * held_out[CONSTANT]) / (counts + _PRIOR_WEIGHT))
    return Regression(np.array(means), np.array(behind), np.array(held_out))


def best_pattern(log_likelihoods: Floats) -> int:
    """They are [pattern], of the held-out predictions."""
    return int((log_likelihoods - _PENALTY * np.arange(len(log_likelihoods))).argmax())
