"""What a source of moves tells after each step."""

from collections.abc import Collection
from typing import NamedTuple

from accrl_ros.util.arrays import Bools


class Observation(NamedTuple):
    """Where the robot is.

    Attributes:
        offered: [action], it can be taken here.
        terminal: this cell repeats for ever.
        truncated: the source of moves ends the episode here, for reasons of its own.
        carried: something else than the action has brought the robot here.
        blocked: the robot gave its move up for an obstacle, so it says nothing of the motion.
        state: the coordinates, where states are continuous. The cell is then 0.
    """

    cell: int
    labels: Collection[str]
    offered: Bools
    terminal: bool = False
    truncated: bool = False
    carried: bool = False
    blocked: bool = False
    state: tuple[float, ...] = ()
