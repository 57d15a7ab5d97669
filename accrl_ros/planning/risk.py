"""How dear a violation is to exploration, and when a budget has one to spend."""

from typing import NamedTuple

from accrl_ros.model.hyperparameters import H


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

    cost: float = H.violation_cost
    try_moves: float = H.violation_moves
    step_moves: float = 0.0
    later_risk: float = 0.0
    unseen: float = 0.0
    must_leave: bool = False


class RiskBudget:
    """Paces at most `violations` over some `moves`. The last is held back for an accident."""

    def __init__(self, violations: int | None, moves: int, is_moved_by_reset: bool) -> None:
        self._most = violations
        self._moves = moves
        self._is_moved_by_reset = is_moved_by_reset
        self.moves = self.violations = 0

    @property
    def is_limited(self) -> bool:
        return self._most is not None

    @property
    def is_for_runs(self) -> bool:
        """A violation that is due goes first to runs, which try just what the policy rests on.

        A robot that has to drive back to each start learns no more from them than by exploring.
        """
        return self._is_moved_by_reset and 0 < self._overdue() <= H.kept_for_runs

    def caution(self, support: float) -> Caution:
        """`support` is the moves that the shared motion of an action rests on.

        While as many violations have happened as are due by now, a risk is all but ruled out. On
        a robot it has no `cost` then, or that would never leave a place where every move has one.
        """
        if self._most is None:
            return Caution()
        if self._overdue() > 0:
            cost = H.budgeted_cost
            moves = self._moves / self._most
        else:
            cost = H.violation_cost if self._is_moved_by_reset else 0.0
            moves = H.risk_averse_moves
        return Caution(
            cost=cost,
            try_moves=H.violation_moves + moves,
            step_moves=moves,
            later_risk=H.later_risk,
            unseen=1 / (2 + support),
            must_leave=not self._is_moved_by_reset,
        )

    def _overdue(self) -> float:
        """The share of the moves since the next violation became due; negative until it does."""
        if self._most is None or self.violations >= self._most - 1:
            return -1.0
        due = H.risk_averse_start + (1 - H.risk_averse_start) * self.violations / (self._most - 1)
        return self.moves / max(self._moves, 1) - due
