"""What a robot's laser shows at one moment."""

from typing import NamedTuple

from accrl_ros.util.arrays import Ints


class View(NamedTuple):
    """A move's number is `cell * len(DIRECTIONS) + action`.

    Attributes:
        stamp: the ROS time, in seconds.
        cell: the robot's.
        seen: the cells at which the laser has just looked.
        blocked: the moves near the robot that an obstacle has blocked for some time.
        unsure: those whose obstacle may yet be a passer-by.
    """

    stamp: float
    cell: int
    seen: Ints
    blocked: Ints
    unsure: Ints
