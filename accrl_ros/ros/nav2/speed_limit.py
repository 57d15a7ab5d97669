"""Holding Nav2's controller to a speed."""

import math
import time
from typing import Any

from accrl_ros.ros.adapters.interfaces import required
from accrl_ros.ros.nav2.parameters import Controller
from accrl_ros.ros.node import BaseNode

_MARK = "accrl"  # In place of a frame, it tells our messages from those of others.
_NO_LIMIT = 0.0
_PERIOD = 0.1  # seconds


def is_accrls(message: Any) -> bool:
    return bool(message.header.frame_id == _MARK)


class SpeedLimit:
    """The last message on the topic wins, and it can also raise the controller's own limit.

    So a limit is never above the controller's own, and it is repeated in case another has come.
    """

    def __init__(self, node: BaseNode) -> None:
        self._node = node
        self._kind = required("nav2_msgs/SpeedLimit", "msg")
        self._publishers: dict[str, Any] = {}
        self._is_in_force = False
        self._sent_at = -math.inf

    def prepare(self, controller: Controller) -> None:
        """A publisher needs time to be discovered."""
        topic = controller.speed_limit_topic
        if topic not in self._publishers:
            self._publishers[topic] = self._node.create_publisher(self._kind, topic, 10)

    def hold_to(self, speed: float, controller: Controller) -> None:
        self._is_in_force |= speed < controller.speed
        if self._is_in_force and time.monotonic() >= self._sent_at + _PERIOD:
            self._send(speed, controller)

    def give_back(self, speed: float, controller: Controller) -> None:
        """Put the limit of others in force again. It is infinite if they have none."""
        if self._is_in_force:
            self._send(speed, controller)

    def _send(self, speed: float, controller: Controller) -> None:
        message = self._kind(speed_limit=float(speed) if speed < controller.speed else _NO_LIMIT)
        message.header.frame_id = _MARK
        self._publishers[controller.speed_limit_topic].publish(message)
        self._sent_at = time.monotonic()
