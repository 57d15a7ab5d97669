"""The Nav2 that runs in the robot's namespace, if one does. It may start at any time."""

import math
from pathlib import PurePosixPath
from typing import Any

from accrl_ros.robot.limits import Limits
from accrl_ros.ros.adapters.interfaces import installed
from accrl_ros.ros.nav2 import parameters
from accrl_ros.ros.nav2.filters import Filters
from accrl_ros.ros.nav2.server import Server
from accrl_ros.ros.nav2.speed_limit import is_accrls
from accrl_ros.ros.node import BaseNode
from accrl_ros.util.arrays import Floats

_CONTROLLER = "controller_server"
_SMOOTHER = "velocity_smoother"
_MONITOR = "collision_monitor"
_COSTMAP = "local_costmap/local_costmap"
_WANTED = {
    _CONTROLLER: parameters.OF_THE_CONTROLLER,
    _SMOOTHER: parameters.OF_THE_SMOOTHER,
    _MONITOR: (),
    _COSTMAP: parameters.OF_THE_COSTMAP,
}

_LOOK_PERIOD = 0.5  # seconds


class Stack:
    """Finds Nav2's nodes by their usual names. What it has read stays if one of them ends.

    Attributes:
        radius: of the robot, if Nav2 gives one.
    """

    def __init__(self, node: BaseNode, has_own_topic: bool) -> None:
        """Unless the user `has_own_topic` for commands, they will go through Nav2 once it is up."""
        self._node = node
        self._awaited = () if has_own_topic else (_SMOOTHER, _MONITOR)
        self._servers: dict[str, Server] = {}
        self.filters = Filters(node)
        self.controller = parameters.Controller()
        self.limits = Limits()
        self.radius: float | None = None
        self._speed_limits: Any = None
        self._announced: Any = None
        node.every(_LOOK_PERIOD, self._look)

    @property
    def nodes(self) -> list[str]:
        return [server.name for server in self._servers.values()]

    def trouble(self, frame: str, carries_commands: bool) -> str | None:
        """Nav2 need not be active, unless it `carries_commands`. The grid lies in the `frame`."""
        for name, server in self._servers.items():
            is_needed = carries_commands or name in self._awaited or server.parameters is None
            if is_needed and (trouble := server.trouble()):
                return trouble
        return self.filters.trouble(frame)

    def speed_limit_at(self, points: Floats, own_top: float) -> float:
        """Return the lowest that a speed zone or another node sets, in metres a second.

        A percentage is of the controller's top speed, or without one of the robot's own.
        """
        top = self.controller.speed if math.isfinite(self.controller.speed) else own_top
        limits = [zones.limit_at(points, top) for zones in self.filters.speed_zones]
        if (announced := self._announced) and announced.speed_limit > 0:
            unit = top / 100 if announced.percentage else 1.0
            limits.append(unit * announced.speed_limit)
        return min(limits, default=math.inf)

    def _look(self) -> None:
        node = self._node
        running = {
            PurePosixPath(space, name) for name, space in node.get_node_names_and_namespaces()
        }
        for name, wanted in _WANTED.items():
            path = PurePosixPath(node.get_namespace(), name)
            if name not in self._servers and path in running:
                self._servers[name] = Server(node, str(path), wanted, self._read_parameters)
        self.filters.look()
        self._listen_for_speed_limits()

    def _read_parameters(self) -> None:
        self.controller = parameters.controller_in(self._parameters_of(_CONTROLLER))
        self.limits = parameters.limits_in(self.controller, self._parameters_of(_SMOOTHER))
        self.radius = parameters.radius_in(self._parameters_of(_COSTMAP))

    def _parameters_of(self, name: str) -> parameters.Parameters:
        server = self._servers.get(name)
        return (server and server.parameters) or {}

    def _listen_for_speed_limits(self) -> None:
        node = self._node
        topic = node.resolved(self.controller.speed_limit_topic)
        if self._speed_limits and self._speed_limits.topic_name == topic:
            return
        if kind := installed("nav2_msgs/SpeedLimit"):
            self._speed_limits = node.create_subscription(kind, topic, self._on_speed_limit, 10)

    def _on_speed_limit(self, message: Any) -> None:
        if not is_accrls(message):
            self._announced = message
