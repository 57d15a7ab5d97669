"""Noticing a robot that drives against a one-way region."""

import math
from collections.abc import Collection

from accrl_ros.world.pose import Point
from accrl_ros.world.world import World

_LEAST = 0.5  # metres, or a cell if that is more; less may be noise, or a step back to a waypoint


class WrongWay:
    def __init__(self, world: World) -> None:
        self._headings = world.one_way
        self._least = max(_LEAST, world.grid.cell_size)
        self._furthest: dict[str, float] = {}

    def follow(self, point: Point, regions: Collection[str]) -> list[str]:
        """Return the regions in which it has just gone too far back. Each is told once a visit."""
        found = []
        for name, heading in self._headings.items():
            if name not in regions:
                self._furthest.pop(name, None)
                continue
            along = point[0] * math.cos(heading) + point[1] * math.sin(heading)
            furthest = max(self._furthest.get(name, along), along)
            if math.isfinite(furthest) and furthest - along > self._least:
                found.append(name)
                furthest = math.inf
            self._furthest[name] = furthest
        return found
