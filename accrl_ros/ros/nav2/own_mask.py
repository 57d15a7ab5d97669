"""Publishing what the mission forbids now, for a keep-out filter in Nav2's costmaps."""

from array import array

from nav_msgs.msg import OccupancyGrid
from shapely.geometry.base import BaseGeometry

from accrl_ros.robot.masks import Mask
from accrl_ros.ros.adapters.interfaces import required
from accrl_ros.ros.node import LATCHED, BaseNode

INFO_TOPIC = "accrl/keepout_filter_info"
KEEP_OUT = 0
"""The type of such a filter."""

_MASK_TOPIC = "accrl/keepout_filter_mask"


class OwnMask:
    def __init__(self, node: BaseNode) -> None:
        kind = required("nav2_msgs/CostmapFilterInfo", "msg")
        self._info = kind(type=KEEP_OUT, filter_mask_topic=node.resolved(_MASK_TOPIC))
        self._info.multiplier = 1.0
        self._infos = node.create_publisher(kind, INFO_TOPIC, LATCHED)
        self._masks = node.create_publisher(OccupancyGrid, _MASK_TOPIC, LATCHED)
        self._shown: BaseGeometry | None = None

    def show(self, shape: BaseGeometry, frame: str) -> None:
        """The mask is sent when the shape is another."""
        if shape is self._shown:
            return
        if self._shown is None:
            self._infos.publish(self._info)
        self._shown = shape
        mask = Mask.of(shape)
        message = OccupancyGrid(data=array("b", mask.values.tobytes()))
        message.header.frame_id = frame
        about = message.info
        about.resolution = mask.resolution
        about.height, about.width = mask.values.shape
        about.origin.position.x, about.origin.position.y = mask.origin
        self._masks.publish(message)
