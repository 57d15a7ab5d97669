"""How dear a violation is to exploration, and when a budget has one to spend."""

from typing import NamedTuple

from accrl_ros.model.hyperparameters import Hyperparameters

_RULED_OUT = 1e6  # A violation that counts as so many moves is never worth a try.


class Caution(NamedTuple):
    """The charges for a risk r of violating the mission.

    Attributes:
        cost: c_v, taken from an action's worth, times r.
        try_moves: m_v, the moves that a violation counts as, in a try.
        step_moves: the same in a step on the way.
        later_risk: β, the weight in r of the risk of moving on from where the action leads.
        unseen: is added to the chance of each edge into a hazard, for slips not yet seen.
        must_leave: the robot has to drive out of a risky cell, so the least risk of that is free.
    """

    cost: float
    try_moves: float
    step_moves: float = 0.0
    later_risk: float = 0.0
    unseen: float = 0.0
    must_leave: bool = False


class RiskBudget:
    """Paces at most `violations` over some `moves`. The last is held back for an accident."""

    def __init__(
        self, violations: int | None, moves: int, is_moved_by_reset: bool, hyper: Hyperparameters
    ) -> None:
        self._hyper = hyper
        self._most = violations
        self._moves = moves
        self._is_moved_by_reset = is_moved_by_reset
        self.moves = 0
        self.violations = 0

    @property
    def is_limited(self) -> bool:
        return self._most is not None

    @property
    def is_for_runs(self) -> bool:
        """A violation that is due goes first to runs, which try just what the policy rests on.

        A robot that has to drive back to each start learns no more from them than by exploring.
        """
        return self._is_moved_by_reset and 0 < self._overdue() <= self._hyper.share_for_runs

    def caution(self, support: float) -> Caution:
        """`support` is the moves that the shared motion of an action rests on.

        While as many violations have happened as are due by now, a risk is all but ruled out. On
        a robot it has no `cost` then, or that would never leave a place where every move has one.
        """
        hyper = self._hyper
        if self._most is None:
            return Caution(hyper.violation_cost, hyper.violation_moves)
        if self._overdue() > 0:
            cost = 0.0
            moves = self._moves / self._most
        else:
            cost = hyper.violation_cost if self._is_moved_by_reset else 0.0
            moves = _RULED_OUT
        return Caution(
            cost=cost,
            try_moves=hyper.violation_moves + moves,
            step_moves=moves,
            later_risk=hyper.later_risk,
            unseen=1 / (2 + support),
            must_leave=not self._is_moved_by_reset,
        )

    def _overdue(self) -> float:
        """The share of the moves since the next violation became due; negative until it does."""
        if self._most is None or self.violations >= self._most - 1:
            return -1.0
        warm_up = self._hyper.warm_up
        due = warm_up + (1 - warm_up) * self.violations / (self._most - 1)
        return self.moves / max(self._moves, 1) - due
