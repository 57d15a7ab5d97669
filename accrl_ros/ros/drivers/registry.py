"""The drivers, by the names that the setting `driver` has for them."""

from collections.abc import Callable

from accrl_ros.robot.settings import RobotSettings
from accrl_ros.ros.drivers.driver import Driver
from accrl_ros.ros.drivers.nav2 import Nav2Driver
from accrl_ros.ros.drivers.velocity import VelocityDriver
from accrl_ros.ros.node import BaseNode

DRIVERS: dict[str, Callable[[BaseNode, RobotSettings], Driver]] = {
    "cmd_vel": VelocityDriver,
    "nav2": Nav2Driver,
}
