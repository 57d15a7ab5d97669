"""Putting a stream of observations in order."""

import time
from enum import Enum, auto

from accrl_ros.training.protocol import ObservationMsg

_SILENCE = 1.0  # seconds without a word from one world before another is followed


class Arrival(Enum):
    NEXT = auto()
    """It directly follows the latest observation."""
    AFTER_GAP = auto()
    """It is new, but what came before it was missed."""
    REPEAT = auto()
    """It is the latest observation again."""
    LATE = auto()
    FOREIGN = auto()
    """It comes from another session than the one being followed."""


class Stream:
    """Follows one world's session, and changes to another only when that one falls silent.

    So a restarted world is picked up, and a message left over from the old one does no harm.
    """

    def __init__(self, is_replay: bool = False) -> None:
        """A replay comes in order, so there an earlier or foreign observation begins anew."""
        self._is_replay = is_replay
        self._session: int | None = None
        self._latest = 0
        self._heard_at = 0.0

    def classify(self, observation: ObservationMsg) -> Arrival:
        now = time.monotonic()
        number = observation.id
        if self._is_replay and (observation.session != self._session or number < self._latest):
            self._session = None
        if observation.session != self._session:
            if self._session is not None and now - self._heard_at < _SILENCE:
                return Arrival.FOREIGN
            self._session = observation.session
            self._latest = number
            self._heard_at = now
            return Arrival.AFTER_GAP
        if number < self._latest:
            return Arrival.LATE
        ahead = number - self._latest
        self._latest = number
        self._heard_at = now
        return Arrival.REPEAT if ahead == 0 else Arrival.NEXT if ahead == 1 else Arrival.AFTER_GAP
