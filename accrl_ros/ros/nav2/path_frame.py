"""A frame for our paths that lasts only as long as accrl does.

It lies exactly on the grid's frame. A controller looks it up on tf at each step, and aborts once
its transform is out of date. So Nav2 stops soon after accrl has died, with nothing left to tell it.
"""

import math

from geometry_msgs.msg import TransformStamped
from rclpy.time import Time
from tf2_msgs.msg import TFMessage

from accrl_ros.ros.node import BaseNode

_FURTHEST = 0.3  # metres that the robot may drive on one transform

# Seconds.
_SHORTEST_LIFE = 0.25
_LONGEST_LIFE = 0.6
_PERIOD = 0.04


class PathFrame:
    """Robots that share a tf topic each get a frame of their own."""

    def __init__(self, node: BaseNode) -> None:
        self.name = f"{node.get_namespace()}/accrl_path".lstrip("/")
        self._publisher = node.create_publisher(TFMessage, "/tf", 100)
        self._lasts_until = -math.inf

    def renew(self, parent: str, now: float, speed: float) -> None:
        """`now` is on the clock that stamps the robot's poses, by which Nav2 looks the frame up."""
        until = now + min(max(_FURTHEST / speed, _SHORTEST_LIFE), _LONGEST_LIFE)
        if abs(until - self._lasts_until) < _PERIOD:
            return
        if math.isinf(self._lasts_until):  # tf needs a transform on each side of a time.
            self._send(parent, max(now - _LONGEST_LIFE, _PERIOD))
        self._send(parent, until)
        self._lasts_until = until

    def _send(self, parent: str, stamp: float) -> None:
        link = TransformStamped(child_frame_id=self.name)
        link.header.frame_id = parent
        link.header.stamp = Time(nanoseconds=round(stamp * 1e9)).to_msg()
        self._publisher.publish(TFMessage(transforms=[link]))
