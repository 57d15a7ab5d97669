"""Turning a battery's signal on early enough for the way to the dock."""

import math

import numpy as np

from accrl_ros.ltl.syntax_tree import conjuncts_of
from accrl_ros.scenario.signal_reader import SignalReader
from accrl_ros.util.arrays import Floats
from accrl_ros.util.graphs import distances_to
from accrl_ros.world.world import World

_MARGIN = 2.0  # times the shortest way's time, for turns, doors and people
_RESERVE = 0.5  # of the threshold, which is to be left on arrival

# Seconds of driving.
_LEAST_EVIDENCE = 20.0
_MEMORY = 3600.0


class Discharge:
    """For a signal that is on `below` a level, and for which a rule sends the robot somewhere.

    Attributes:
        drop, seconds: by how much the level has fallen in so much driving, with the older fading.
    """

    def __init__(self, reader: SignalReader, metres_to_go: Floats) -> None:
        self.reader = reader
        self._metres_to_go = metres_to_go
        self.drop = 0.0
        self.seconds = 0.0
        self._level: float | None = None
        self._driven = 0.0
        self._stood = 0.0

    @property
    def rate(self) -> float:
        """The fall of the level in a second of driving."""
        return max(self.drop, 0.0) / self.seconds if self.seconds >= _LEAST_EVIDENCE else 0.0

    def elapse(self, seconds: float, is_driving: bool, cell: int | None, speed: float) -> None:
        """The robot is in this cell, and has this top speed."""
        reader = self.reader
        if is_driving:
            self._driven += seconds
        else:
            self._stood += seconds
        if reader.level != self._level:
            self._learn(reader.level)
        if cell is not None and math.isfinite(metres := self._metres_to_go[cell]):
            assert reader.given.below is not None
            needed = self.rate * _MARGIN * metres / speed
            reader.early_level = _RESERVE * reader.given.below + needed

    def _learn(self, level: float | None) -> None:
        """A span in which the robot has mostly stood may have been spent charging."""
        if level is not None and self._level is not None and self._driven > self._stood:
            kept = math.exp(-self._driven / _MEMORY)
            self.drop = kept * self.drop + self._level - level
            self.seconds = kept * self.seconds + self._driven
        self._level = level
        self._driven = 0.0
        self._stood = 0.0


def discharges_of(readers: list[SignalReader], rules: str, world: World) -> list[Discharge]:
    """Where a rule names several places, the furthest counts."""
    parts = [one for one in conjuncts_of(rules or "true", world.names) if not one.is_invariant]
    places = world.cells_by_name
    discharges = []
    for reader in readers:
        own = [part for part in parts if part.names(reader.name)]
        named = [cells for name, cells in places.items() if any(one.names(name) for one in own)]
        if named and (reader.given.below or 0) > 0:
            metres = [distances_to(world.drivable_graph, cells) for cells in named if cells.any()]
            discharges.append(Discharge(reader, np.max([np.zeros(world.grid.size), *metres], 0)))
    return discharges
