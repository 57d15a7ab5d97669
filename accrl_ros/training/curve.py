"""Showing a caller of `learn` how it goes: the progress, and the learning curve."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from accrl_ros.agents.interface import Counts
from accrl_ros.agents.policy import Policy
from accrl_ros.agents.settings import Settings
from accrl_ros.training.callbacks import Progress
from accrl_ros.training.loop import Budget, TrainingLoop

_POINTS = 100
_SPACING_WITHOUT_A_BUDGET = 1000  # moves


class Point(NamedTuple):
    """The counts are totals.

    Attributes:
        estimate: the planning learner's own, of its policy's probability. It is no bound.
        policy: as it stands; None until a continuous world has its first plan.
    """

    moves: int
    episodes: int
    violations: int
    estimate: float | None
    policy: Policy | None


CurveCallback = Callable[[list[Point]], object]


class Curve(Progress):
    """`look` gives the learner's estimate and its policy.

    Attributes:
        is_stopped: the `callback` has asked for that.
    """

    def __init__(
        self,
        callback: CurveCallback | None,
        settings: Settings,
        look: Callable[[], tuple[float | None, Policy | None]],
    ) -> None:
        super().__init__()
        self._callback = callback
        self._look = look
        self._points: list[Point] = []
        moves = settings.moves
        self._spacing = math.ceil(moves / _POINTS) if moves else _SPACING_WITHOUT_A_BUDGET
        self.next_stop = self._spacing if callback else math.inf
        self.is_stopped = False

    def on_step(self, loop: TrainingLoop[Any]) -> None:
        super().on_step(loop)
        if loop.counts.moves >= self.next_stop:
            self.next_stop += self._spacing
            if self._add(loop.counts, *self._look()):
                self.is_stopped = True
                loop.budget = Budget(moves=0)

    def end(self, counts: Counts, policy: Policy) -> None:
        """The last point has the policy that `learn` returns."""
        if self._callback:
            self._add(counts, self._look()[0], policy)

    def _add(self, counts: Counts, estimate: float | None, policy: Policy | None) -> object:
        assert self._callback is not None
        self._points.append(
            Point(counts.moves, counts.episodes, counts.violations, estimate, policy)
        )
        return self._callback(self._points.copy())
