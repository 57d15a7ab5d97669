"""What a robot learns of its building: which passages shut, and where it is slow."""

from functools import cached_property
from typing import Any

import numpy as np

from accrl_ros.model.cuts import ACTIONS
from accrl_ros.model.pace import Pace, Pass
from accrl_ros.model.passages import Passages
from accrl_ros.model.view import View
from accrl_ros.util.arrays import Floats
from accrl_ros.world.grid import Grid
from accrl_ros.world.moves import IDLE

_LONGEST_STEP = 1e5  # seconds
_LEAST_EVIDENCE = 0.5  # sightings or passes
_MINUTES_OF_ONE_HOPE = 40.0  # of driving, after which it imagines one sighting


class BuildingModel:
    """Its parts are made when they are first needed, which in a simulated grid is never.

    Attributes:
        now: the ROS time of the latest view.
        elapsed: the seconds since the first. Unlike `now`, it never goes back.
        seen_until: by a robot's session, the ROS time of its latest view.
    """

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.now = 0.0
        self.elapsed = 0.0
        self.seen_until: dict[int, float] = {}
        self.is_empty = True
        self._has_seen = False

    @cached_property
    def passages(self) -> Passages:
        self.is_empty = False
        return Passages(self.grid)

    @cached_property
    def pace(self) -> Pace:
        self.is_empty = False
        return Pace(self.grid)

    @property
    def latest_stamp(self) -> float:
        """The ROS time of the latest pass that it has, also from a file."""
        return max((passes[-1].stamp for passes in self.pace.passes.values()), default=0.0)

    def see(self, view: View) -> None:
        if self._has_seen:
            self.elapsed += max(view.stamp - self.now, 0.0)
        self._has_seen = True
        self.now = view.stamp
        self.passages.see(view)

    def hear_a_view(self, message: Any, stamp: float) -> bool:
        """Take in a LaserView, live or from a bag. Returns whether it fits the grid."""
        seen, blocked, unsure = (
            np.asarray(numbers, int) for numbers in (message.seen, message.blocked, message.unsure)
        )
        cells = np.concatenate([[message.cell], seen, blocked // ACTIONS, unsure // ACTIONS])
        if cells.max() >= self.grid.size or stamp < 0:
            return False
        self.seen_until[message.session] = stamp
        self.see(View(stamp, message.cell, seen, blocked, unsure))
        return True

    def hear_a_step(self, message: Any) -> bool:
        """Take in a StepTaken. Returns False for one that fits no move, or waits at a passage."""
        seconds = message.seconds, message.expected_seconds
        fits = max(message.cell, message.target) < self.grid.size
        if not (fits and all(0 <= one < _LONGEST_STEP for one in seconds)):
            return False
        if message.action == IDLE or not message.expected_seconds:
            return True
        if self.passages.is_shut_at(message.cell):
            return False
        self.time_a_move(message.cell, message.target, *seconds)
        return True

    def time_a_move(self, cell: int, target: int, seconds: float, expected: float) -> None:
        """A move that got nowhere adds its seconds, and none that were expected."""
        expected = 0.0 if target == cell else expected
        self.pace.note(Pass(self.now, cell, seconds, expected), target)

    def trust(self, evidence: Floats, seen_at: Floats) -> Floats:
        """Return the share of a known delay that a plan counts on.

        The robot learns nothing of a way that it shuns. So the longer it has driven without seeing
        the place, the more it imagines sightings at this hour in which all was well.
        """
        minutes = self.passages.clear_floor.minutes_since(seen_at)
        imagined = np.sqrt(minutes / _MINUTES_OF_ONE_HOPE)
        weight = evidence + _LEAST_EVIDENCE
        return np.asarray(weight / (weight + imagined))
