"""Hearing the masks of Nav2's costmap filters."""

from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any, NamedTuple

import numpy as np
import shapely
from nav_msgs.msg import OccupancyGrid
from shapely.geometry.base import BaseGeometry

from accrl_ros.robot.masks import Mask, SpeedZones
from accrl_ros.ros.adapters.interfaces import installed
from accrl_ros.ros.nav2.own_mask import INFO_TOPIC, KEEP_OUT
from accrl_ros.ros.nav2.server import Server
from accrl_ros.ros.node import LATCHED, UNNAMED, BaseNode

_INFO = "nav2_msgs/msg/CostmapFilterInfo"
_PERCENT = 1
_METRES_A_SECOND = 2


class _Info(NamedTuple):
    """The fields have the names of the parameters of Nav2's costmap_filter_info_server."""

    type: int
    mask_topic: str
    base: float
    multiplier: float


class Filters:
    """Finds them by their info topics, in this robot's namespace. Call `look` now and then.

    Attributes:
        keep_out: all that their masks close. It is replaced when it changes.
    """

    def __init__(self, node: BaseNode) -> None:
        self._node = node
        self._own_topic = node.resolved(INFO_TOPIC)
        self._filters: dict[str, _Filter] = {}
        self.keep_out: BaseGeometry = shapely.Polygon()

    @property
    def speed_zones(self) -> list[SpeedZones]:
        return [one.speed_zones for one in self._filters.values() if one.speed_zones]

    def trouble(self, frame: str) -> str | None:
        """The grid lies in this `frame`."""
        troubles = (one.trouble(frame) for one in self._filters.values())
        return next(filter(None, troubles), None)

    def look(self) -> None:
        node = self._node
        for topic, kinds in node.get_topic_names_and_types():
            is_new = _INFO in kinds and topic not in self._filters and topic != self._own_topic
            if is_new and (server := self._server_of(topic)):
                self._filters[topic] = _Filter(node, topic, server, self._gather)

    def _server_of(self, topic: str) -> str | None:
        """Return the node that publishes it, if that or a costmap that listens is this robot's."""
        node = self._node
        own = PurePosixPath(node.get_namespace())
        spaces = {str(own), str(own / "local_costmap"), str(own / "global_costmap")}
        subscribers = node.get_subscriptions_info_by_topic(topic)
        for publisher in node.get_publishers_info_by_topic(topic):
            is_ours = any(one.node_namespace in spaces for one in (publisher, *subscribers))
            if is_ours and publisher.node_name != UNNAMED:
                return str(PurePosixPath(publisher.node_namespace, publisher.node_name))
        return None

    def _gather(self) -> None:
        self.keep_out = shapely.union_all([one.keep_out for one in self._filters.values()])


class _Filter:
    """Without nav2_msgs its info cannot be heard, but its server has the same as parameters."""

    def __init__(
        self, node: BaseNode, topic: str, server: str, on_keep_out: Callable[[], None]
    ) -> None:
        self._node = node
        self._topic = topic
        self._on_keep_out = on_keep_out
        self._info: _Info | None = None
        self._masks: Any = None
        self._frame: str | None = None
        self.keep_out: BaseGeometry = shapely.Polygon()
        self.speed_zones: SpeedZones | None = None
        self._server: Server | None = None
        if kind := installed(_INFO):
            node.create_subscription(kind, topic, self._on_info, LATCHED)
        else:
            self._server = Server(node, server, _Info._fields, self._on_parameters)

    def trouble(self, frame: str) -> str | None:
        if self._info is None:
            advice = "install nav2_msgs" if self._server else "see its server's log"
            return f"Nav2's filter on {self._topic} has not said what it is; {advice}"
        if self._masks is None:
            return None
        if self._frame is None:
            return f"Nav2's mask has not come on {self._masks.topic_name}; start its map server"
        if frame and self._frame != frame:
            return (
                f"Nav2's mask on {self._masks.topic_name} lies in the frame '{self._frame}', and "
                f"the grid in '{frame}'; set map_frame to the first"
            )
        return None

    def _on_parameters(self) -> None:
        parameters = self._server and self._server.parameters
        if parameters and parameters.keys() == set(_Info._fields):
            self._take_up(_Info(**parameters))

    def _on_info(self, info: Any) -> None:
        self._take_up(_Info(info.type, info.filter_mask_topic, info.base, info.multiplier))

    def _take_up(self, info: _Info) -> None:
        """A filter of any other type, such as a binary one, has no bearing on accrl."""
        if info == self._info:
            return
        self._info = info
        self._frame = None
        if self._masks:
            self._node.destroy_subscription(self._masks)
        self._masks = None
        if info.type in (KEEP_OUT, _PERCENT, _METRES_A_SECOND):
            topic = self._node.resolved(info.mask_topic)
            self._masks = self._node.create_subscription(OccupancyGrid, topic, self._hear, LATCHED)

    def _hear(self, message: Any) -> None:
        assert self._info is not None
        if (mask := mask_in(message)) is None:
            self._node.warn_once(f"dropping a malformed mask on {self._masks.topic_name}")
            return
        self._frame = message.header.frame_id.lstrip("/")
        kind, _, base, multiplier = self._info
        if kind == KEEP_OUT:
            self.keep_out = mask.occupied()
            self._on_keep_out()
        else:
            self.speed_zones = SpeedZones(mask, base, multiplier, is_percent=kind == _PERCENT)
        what = "keep-out mask" if kind == KEEP_OUT else "speed zones"
        self._node.get_logger().info(f"keeping to Nav2's {what} on {self._masks.topic_name}")


def mask_in(message: Any) -> Mask | None:
    """Return None for an OccupancyGrid that is malformed."""
    about = message.info
    if len(message.data) != about.height * about.width or not about.resolution > 0:
        return None
    values = np.asarray(message.data).reshape(about.height, about.width)
    return Mask(values, about.resolution, (about.origin.position.x, about.origin.position.y))
