"""Hearing the obstacles that Nav2's controller goes by. It may have sensors that accrl lacks."""

from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid

from accrl_ros.localization.frames import Frames
from accrl_ros.robot.costmap import seen_from
from accrl_ros.ros.nav2.filters import mask_in
from accrl_ros.ros.node import LATCHED, BaseNode
from accrl_ros.util.arrays import Floats


class LocalCostmap:
    def __init__(self, node: BaseNode) -> None:
        self._frame = ""
        self._lethal: Floats = np.zeros((0, 2))
        node.create_subscription(OccupancyGrid, "local_costmap/costmap", self._hear, LATCHED)

    def obstacles(self, frames: Frames, frame: str) -> Floats:
        """Return [point, 2], the centres of its lethal cells, in this `frame`."""
        if not len(self._lethal) or not frames.connects(self._frame, frame):
            return np.zeros((0, 2))
        own_frame = frames.lookup(self._frame, frame, 0).flat
        return seen_from(own_frame.inverse, self._lethal)

    def _hear(self, message: Any) -> None:
        if mask := mask_in(message):
            self._frame = message.header.frame_id
            self._lethal = mask.occupied_centres()
