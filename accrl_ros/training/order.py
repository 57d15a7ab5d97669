"""Recorded observations, each taken once however often it is repeated or played."""

from accrl_ros.training.protocol import ObservationMsg


class Order:
    def __init__(self) -> None:
        self._highest: dict[int, int] = {}
        self._latest: tuple[int, int] | None = None

    def follows(self, observation: ObservationMsg) -> bool | None:
        """Whether it directly follows the last one taken; None if it has been taken before."""
        session, number = observation.session, observation.id
        if number <= self._highest.get(session, 0):
            return None
        latest, self._latest = self._latest, (session, number)
        self._highest[session] = number
        return latest == (session, number - 1)
