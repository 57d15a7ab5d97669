"""The brake: tells the base to stop after a robot node has died without doing so."""

import time
from collections.abc import Mapping
from typing import Any

from accrl_ros.ros.adapters.drivers import DRIVERS
from accrl_ros.ros.node import BaseNode
from accrl_ros.ros.parameters import BrakeParameters
from accrl_ros.ros.spinning import ros
from accrl_ros.util.stopping import Stop

_DISCOVERY = 2.0  # seconds


def brake(overrides: Mapping[str, Any] | None = None) -> None:
    """It takes the robot node's name, and so its parameters."""
    node = BaseNode("robot", overrides, BrakeParameters)
    driver = DRIVERS[(settings := node.config.in_effect()).driver](node, settings)
    deadline = time.monotonic() + _DISCOVERY
    while not driver.topic.is_heard and time.monotonic() < deadline:
        time.sleep(0.01)
    driver.stop_for_good()
    node.destroy_node()


def main() -> None:
    Stop(drives=True)  # nothing may cut it short
    with ros():
        brake()
