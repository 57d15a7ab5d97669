"""The brake: tells the base to stop after a robot node has died without doing so."""

import time
from collections.abc import Mapping
from typing import Any

from accrl_ros.ros.drivers.registry import DRIVERS
from accrl_ros.ros.node import BaseNode
from accrl_ros.ros.parameters import BrakeParameters
from accrl_ros.ros.spinning import ros
from accrl_ros.util.stopping import Stop

_PATIENCE = 10.0  # seconds; discovery can stall for several after a process is killed


def brake(overrides: Mapping[str, Any] | None = None) -> None:
    """It takes the robot node's name, and so its parameters."""
    node = BaseNode("robot", overrides, BrakeParameters)
    driver = DRIVERS[(settings := node.config.in_effect()).driver](node, settings)
    deadline = time.monotonic() + _PATIENCE
    while not driver.stop_for_good():
        if time.monotonic() > deadline:
            node.get_logger().error(f"no base took the stop on {driver.topic.name}; it may move on")
            break
    node.destroy_node()


def main() -> None:
    Stop(drives=True)  # nothing may cut it short
    with ros():
        brake()
