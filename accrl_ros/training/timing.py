"""How long a robot's steps take: what its limits lead one to expect, corrected by its own steps."""

import math

import numpy as np

from accrl_ros.util.arrays import Floats
from accrl_ros.world.moves import DIRECTIONS, IDLE, turn_between
from accrl_ros.world.world import World

Counted = tuple[int, float, float]
"""So many steps, their seconds, and those that were expected."""

_IMAGINED_SECONDS = 10.0  # in which a kind of move went as all moves have, and those as expected
_LONGEST = 4.0  # times the expected seconds, that one move counts as


class Timing:
    """Its tables are [previous action, action]. A last row is for the first step of a run.

    Attributes:
        counts: by the kind of a move, or the name of a task.
    """

    def __init__(self, world: World) -> None:
        self.counts: dict[str, Counted] = {}
        self._tasks = world.task_names
        moves = range(world.first_task)
        before = [*moves, *[IDLE] * (len(self._tasks) + 1)]
        self._kinds = [[*(_kind(one, move) for move in moves), *self._tasks] for one in before]

    def record(self, previous: int, action: int, seconds: float, expected: float) -> None:
        kind = self._kinds[previous][action]
        seconds = seconds if kind in self._tasks else min(seconds, _LONGEST * expected)
        steps, taken, foreseen = self.counts.get(kind, (0, 0.0, 0.0))
        self.counts[kind] = (steps + 1, taken + seconds, foreseen + expected)

    def of_task(self, name: str) -> float | None:
        """The mean seconds of a try; None before the first."""
        steps, seconds, _ = self.counts.get(name, (0, 0.0, 0.0))
        return seconds / steps if steps else None

    def corrected(self, expected: Floats) -> Floats:
        """Return how the kinds of move differ. The pace of all moves is learned by the place."""
        of_moves = [one[1:] for kind, one in self.counts.items() if kind not in self._tasks]
        taken, foreseen = np.sum([(_IMAGINED_SECONDS, _IMAGINED_SECONDS), *of_moves], axis=0)
        overall = taken / foreseen
        seconds = expected.copy()
        for previous, action in np.ndindex(*seconds.shape):
            kind = self._kinds[previous][action]
            if kind in self._tasks:
                seconds[previous, action] = self.of_task(kind) or expected[previous, action]
            else:
                _, taken, foreseen = self.counts.get(kind, (0, 0.0, 0.0))
                ratio = (taken + overall * _IMAGINED_SECONDS) / (foreseen + _IMAGINED_SECONDS)
                seconds[previous, action] *= ratio / overall
        return seconds


def _kind(previous: int, move: int) -> str:
    if move == IDLE:
        return "a stand"
    length = "a diagonal move" if DIRECTIONS[move].all() else "a straight move"
    if previous == IDLE:
        return f"{length} from rest"
    return f"{length} after a turn of {math.degrees(turn_between(previous, move)):.0f}"
