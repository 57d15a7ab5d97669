"""Counting how moves end, to know when trying again is of no use."""

from collections import Counter

from accrl_ros.robot.move import End

# Moves in a row.
_MOST_FAILED_EXITS = 5
_MOST_FAILED_MOVES = 25  # More would only teach the learner that nothing works.
_MOST_BLOCKED_WAITS = 2


class Failures:
    """`ends` counts all moves by how they have ended."""

    def __init__(self) -> None:
        self.ends = Counter[End]()
        self._failed = 0
        self._blocked_waits = 0

    @property
    def should_look_again(self) -> bool:
        """The robot has waited so long at an obstacle that another way may have cleared."""
        return self._blocked_waits == _MOST_BLOCKED_WAITS

    def note(self, end: End, is_stand: bool, was_blocked: bool) -> None:
        """A move `was_blocked` if that was known before it began."""
        self.ends[end] += 1
        if end is not End.OBSTRUCTED and not is_stand:
            self._failed = 0 if end is End.ARRIVED else self._failed + 1
        is_a_wait = end is End.OBSTRUCTED and was_blocked
        self._blocked_waits = self._blocked_waits + 1 if is_a_wait else 0

    def reason_to_pause(self, is_in_an_episode: bool) -> str | None:
        """If there is one, the count begins anew."""
        most = _MOST_FAILED_MOVES if is_in_an_episode else _MOST_FAILED_EXITS
        if self._failed < most:
            return None
        self.begin_anew()
        return f"{most} moves in a row did not arrive"

    def begin_anew(self) -> None:
        self._failed = 0
