"""The brake: tells the base to stop after a robot node has died, or while it hangs."""

import contextlib
import math
import select
import socket
import sys
import time

import rclpy
from rclpy.logging import LoggingSeverity

from accrl_ros.ros.drivers.brake_process import DRIVING, hearing_of
from accrl_ros.ros.drivers.driver import REPEAT_PERIOD, Driver
from accrl_ros.ros.drivers.registry import DRIVERS
from accrl_ros.ros.node import BaseNode
from accrl_ros.ros.parameters import BrakeParameters
from accrl_ros.ros.spinning import ros
from accrl_ros.util.stopping import Stop

# Seconds.
_LONGEST_SILENCE = 0.3  # of a robot node that is driving
_PATIENCE = 10.0  # Discovery can stall for several seconds after a process is killed.


class BrakeNode(BaseNode):
    """Started by hand, it takes the robot node's name, and so that node's parameters."""

    def __init__(self) -> None:
        super().__init__("robot", None, BrakeParameters)

    def awaited(self) -> str | None:
        return None


def main() -> None:
    Stop(drives=True)  # No signal may cut it short.
    with ros():
        node = BrakeNode()
        node.get_logger().set_level(LoggingSeverity.WARN)  # The robot node says the rest.
        settings = node.config.in_effect()
        driver = DRIVERS[settings.driver](node, settings)
        if node.config.standby:
            _stand_by(node, driver)
        _stop(node, driver)
        node.destroy_node()


def _stand_by(node: BaseNode, driver: Driver) -> None:
    """Stop the base whenever the heartbeat ceases in mid-drive. Return once the node has died."""
    told = b""
    deadline = math.inf
    with socket.socket(fileno=sys.stdin.fileno()) as robot, contextlib.suppress(ConnectionError):
        while True:
            if select.select([robot], [], [], REPEAT_PERIOD)[0]:
                heartbeats = robot.recv(1024)
                if not heartbeats:
                    return
                is_driving = heartbeats.endswith(DRIVING)
                deadline = time.monotonic() + _LONGEST_SILENCE if is_driving else math.inf
                driver.disable()
            elif time.monotonic() > deadline:
                node.get_logger().warning("the robot node hangs, so the base is stopped")
                deadline = math.inf
                driver.enable()
            driver.stop()
            rclpy.spin_once(node, timeout_sec=0)  # A stamped command needs the time on /clock.
            if (hearing := hearing_of(driver)) != told:
                told = hearing
                robot.send(hearing)


def _stop(node: BaseNode, driver: Driver) -> None:
    deadline = time.monotonic() + _PATIENCE
    while not driver.is_heard and time.monotonic() < deadline:
        rclpy.spin_once(node, timeout_sec=REPEAT_PERIOD)
    driver.enable()
    if not driver.stop_for_good():
        topic = driver.commands.topic.name
        node.get_logger().error(f"no base took the stop on {topic}; it may move on")
