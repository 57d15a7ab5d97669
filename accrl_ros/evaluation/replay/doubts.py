"""Whether a verdict rests on poses that may be wrong."""

import math

from accrl_ros.bags.screening import Lost, Position
from accrl_ros.evaluation.replay.monitor import RecordingMonitor
from accrl_ros.util.wording import counted

_NEAR = 5.0  # seconds between a jump and a violation that it puts in doubt


class Doubts:
    """A jump shows that the poses before it or those after it are wrong, and not which.

    It writes the `doubt` into the monitor's violation.
    """

    def __init__(self, monitor: RecordingMonitor) -> None:
        self._monitor = monitor
        self._named = monitor.scenario.automaton.formula.letter
        self._jumped_at = -math.inf
        self._jump = ""
        self._inside = frozenset[str]()
        self._on_visits: str | None = None
        self._is_still_there: bool | None = None  # where the violation was, once there is one

    def weigh(self, position: Position) -> None:
        """The monitor has come to this position."""
        if position.jump:
            self._jumped_at = position.time
            self._jump = f"{position.jump} jumps at {position.time:.1f} s"
        before = self._inside
        self._inside = self._named(self._monitor.inside)
        if self._monitor.violation:
            self._weigh_violation(position)
        elif not self._on_visits:
            self._on_visits = self._doubt_on_visits(position, self._inside - before)

    def conclude(self, lost: Lost | None, on_all: str | None) -> str | None:
        """The doubt on the verdict, in words, given any `on_all` poses."""
        violation = self._monitor.violation
        words = None
        if lost:
            words = (
                f"{lost.mover} jumps back and forth, so {counted(lost.poses, 'pose')} between "
                f"{lost.since:.1f} s and {lost.until:.1f} s went unjudged"
            )
        if not violation:
            return words or on_all or self._on_visits
        if lost and lost.since < violation["time"] + _NEAR:  # A goal may have gone unseen.
            violation["doubt"] = words
        reason = violation["doubt"] or on_all
        violation["doubt"] = reason
        return reason and f"the violation rests on doubtful poses: {reason}"

    def _doubt_on_visits(self, position: Position, entered: frozenset[str]) -> str | None:
        if entered and (reason := position.doubt or (position.jump and self._jump)):
            return f"{_listed(entered)} is entered at {position.time:.1f} s, but {reason}"
        world = self._monitor.scenario.world
        missed = set[str]()
        for point in position.glitch:
            missed |= self._named(world.shapes.at(point))
        if missed := missed - self._inside:
            return f"the pose jumps into {_listed(missed)} and back at {position.time:.1f} s"
        return position.unseen

    def _weigh_violation(self, position: Position) -> None:
        violation = self._monitor.violation
        assert violation is not None
        if self._is_still_there is None:
            self._is_still_there = True
            violation["doubt"] = position.doubt
            if violation["between_poses"]:
                violation["doubt"] = position.doubt or position.unseen
        is_taken_away = position.jump and self._is_still_there
        if is_taken_away or abs(self._jumped_at - violation["time"]) < _NEAR:
            violation["doubt"] = violation["doubt"] or self._jump
        self._is_still_there &= not self._inside.isdisjoint(violation["regions"])


def _listed(regions: frozenset[str] | set[str]) -> str:
    return " and ".join(sorted(regions))
