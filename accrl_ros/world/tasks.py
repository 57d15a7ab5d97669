"""Tasks: what the robot does at a place."""

from typing import NamedTuple

from accrl_ros.util.arrays import Bools

MOST_TASKS = 32


class Task(NamedTuple):
    """A try is one step, in which the robot stays. Its name is a label if the try succeeds.

    The tasks are the actions that follow the moves, in the order of the scenario.

    Attributes:
        cells: [cell], it can be done there.
        tries: a run gives up after so many failures in a row.
    """

    name: str
    cells: Bools
    tries: int
