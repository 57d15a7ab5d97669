"""The doors and the slow zones of a simulated world. A learner is never told of them."""

from typing import NamedTuple

import numpy as np
from shapely.geometry.base import BaseGeometry

from accrl_ros.util.arrays import Bools
from accrl_ros.world.week import Hours


class Door(NamedTuple):
    """Its state is drawn anew every `lasts` seconds.

    Attributes:
        shape, cells: where it stands, in metres and as [cell].
        shut, otherwise: the chance that it is then shut, in its `hours` and outside them.
        seed: two numbers, that of the world and its own.
    """

    name: str
    shape: BaseGeometry
    cells: Bools
    hours: Hours
    shut: float
    otherwise: float
    lasts: float
    seed: tuple[int, int]

    def is_shut(self, stamp: float) -> bool:
        chance = self.shut if stamp in self.hours else self.otherwise
        return bool(np.random.default_rng([*self.seed, int(stamp // self.lasts)]).random() < chance)


class SlowZone(NamedTuple):
    """In its `hours`, a robot takes `slowdown` times as long there."""

    name: str
    cells: Bools
    hours: Hours
    slowdown: float


class Schedule(NamedTuple):
    doors: tuple[Door, ...] = ()
    slow_zones: tuple[SlowZone, ...] = ()

    @property
    def is_empty(self) -> bool:
        return not (self.doors or self.slow_zones)

    def slowdown(self, cell: int, stamp: float) -> float:
        zones = (one for one in self.slow_zones if one.cells[cell] and stamp in one.hours)
        return max((zone.slowdown for zone in zones), default=1.0)
