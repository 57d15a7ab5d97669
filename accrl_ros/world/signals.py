"""Signals: what is true now, wherever the robot is. How they come and go in a simulated world.

A *valuation* is the set of the signals that are on. As a number, it has a bit for each.
"""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from accrl_ros.util.arrays import Floats
from accrl_ros.util.errors import InputError

MOST_SIGNALS = 4
"""Each one makes planning about four times the work."""


class Signal(NamedTuple):
    """At each step it changes by its own chance, once the robot's move has ended.

    Attributes:
        default: it is on when an episode begins.
        after: it turns on only if this other signal was on at the step before.
        cleared_by: it is off in these regions.
    """

    name: str
    turns_on: float
    turns_off: float
    default: bool = False
    after: str | None = None
    cleared_by: frozenset[str] = frozenset()

    def chance(self, before: Collection[str], regions: Iterable[str]) -> float:
        """Of being on in a cell with these `regions`, given the valuation `before`."""
        if not self.cleared_by.isdisjoint(regions):
            return 0.0
        if self.name in before:
            return 1 - self.turns_off
        return self.turns_on if self.after is None or self.after in before else 0.0


def check_count(signals: Collection[str]) -> None:
    if len(signals) > MOST_SIGNALS:
        raise InputError(f"{len(signals)} signals are over the limit of {MOST_SIGNALS}")


def valuations(names: Sequence[str]) -> list[frozenset[str]]:
    """All of them, in the order of their numbers."""
    return [
        frozenset(name for bit, name in enumerate(names) if number >> bit & 1)
        for number in range(2 ** len(names))
    ]


def number_of(names: Sequence[str], labels: Collection[str]) -> int:
    """Of the valuation that is among some labels."""
    return sum(1 << bit for bit, name in enumerate(names) if name in labels)


def transitions(signals: Sequence[Signal], regions: Collection[str]) -> Floats:
    """[valuation, next valuation], for a step that ends in a cell with these regions."""
    every = valuations([signal.name for signal in signals])
    chances = np.ones((len(every), len(every)))
    for signal in signals:
        is_on = np.array([signal.name in after for after in every])
        on = np.array([[signal.chance(before, regions)] for before in every])
        chances *= np.where(is_on, on, 1 - on)
    return chances


def drawn(
    signals: Iterable[Signal],
    before: Collection[str],
    regions: Collection[str],
    random: np.random.Generator,
) -> frozenset[str]:
    """The next valuation."""
    return frozenset(one.name for one in signals if random.random() < one.chance(before, regions))
