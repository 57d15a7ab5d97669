"""Comparing the map that the localizer goes by with the scenario's."""

from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid

from accrl_ros.ros.nav2.filters import mask_in
from accrl_ros.ros.node import LATCHED, BaseNode
from accrl_ros.world.grid import Grid
from accrl_ros.world.walls import Walls

_LEAST_SHARE = 0.5  # of the scenario's walls, that the other map must have too
_NEAR = 0.15  # metres


class ServedMap:
    """A map that was made again still fits. That of another building does not."""

    def __init__(self, node: BaseNode, grid: Grid) -> None:
        self._walls = Walls(grid)
        self._topic = node.resolved("map")
        self.trouble: str | None = None
        node.create_subscription(OccupancyGrid, self._topic, self._hear, LATCHED)

    def _hear(self, message: Any) -> None:
        own = self._walls.occupied_centres
        if not (mask := mask_in(message)) or not len(own):
            return
        steps = np.arange(-_NEAR, _NEAR + 1e-9, min(mask.resolution, _NEAR))
        has_a_wall = np.zeros(len(own), bool)
        for shift in np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2):
            has_a_wall |= mask.at(own + shift) > 0
        self.trouble = None
        if has_a_wall.mean() < _LEAST_SHARE:
            self.trouble = (
                f"the map on {self._topic} has only {has_a_wall.mean():.0%} of the scenario's "
                "walls; give the scenario the map that the localizer has"
            )
