"""Callbacks that show the progress of learning, and keep policies for its curve."""

import math
from typing import Any, NamedTuple

from accrl_ros.agents.interface import Learner
from accrl_ros.agents.policy import Policy
from accrl_ros.training.loop import Callback, TrainingLoop
from accrl_ros.util.progress import Phase

_CURVE_POINTS = 20
_WIDEST_FIRST_SPACING = 50_000  # moves, so that a run cut short still has a curve


class Progress(Callback):
    def __init__(self) -> None:
        self._phase: Phase | None = None

    def on_step(self, loop: TrainingLoop[Any]) -> None:
        self._phase = self._phase or Phase(
            "Learning", lambda: f"{loop.counts.moves:,} moves, {loop.counts.episodes:,} episodes"
        )
        self._phase.advance(loop.budget_spent)

    def close(self) -> None:
        if self._phase:
            self._phase.close()
        self._phase = None


class Snapshot(NamedTuple):
    """A learner on the way. `expected` is its own estimate of its policy, if it has one."""

    moves: int
    policy: Policy
    violations: int
    expected: float | None

    @classmethod
    def of(cls, loop: TrainingLoop[Learner], policy: Policy | None = None) -> "Snapshot":
        counts = loop.counts
        learner = loop.agent
        expected = learner.online.plan.expected if learner.online else None
        return cls(counts.moves, policy or learner.policy(), counts.violations, expected)


class LearningCurve(Callback):
    """Takes `snapshots` at even spaces. When there are too many, every other one goes."""

    def begin(self, loop: TrainingLoop[Learner]) -> None:
        """From the learner as it is now."""
        settings = loop.agent.settings
        spacing = min((settings.moves or math.inf) / _CURVE_POINTS, _WIDEST_FIRST_SPACING)
        if settings.has_a_target or settings.episodes:  # and so the last move is not known
            spacing = min(spacing, loop.agent.curve_spacing)
        self.snapshots = [Snapshot.of(loop)]
        self._spacing = math.ceil(spacing)
        self.next_stop = loop.counts.moves + self._spacing

    def on_step(self, loop: TrainingLoop[Learner]) -> None:
        if loop.counts.moves == self.next_stop:
            self.snapshots.append(Snapshot.of(loop))
            if len(self.snapshots) > _CURVE_POINTS + 1:
                self.snapshots = self.snapshots[::2]
                self._spacing = 2 * self._spacing
            self.next_stop = self.snapshots[0].moves + len(self.snapshots) * self._spacing
            loop.leave_out_the_time()
