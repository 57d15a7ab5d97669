"""The protocol's messages as plain tuples, for the nodes and for bags."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from accrl_ros.model.observation import Observation
from accrl_ros.training.loop import Event
from accrl_ros.world.world import World

RESET = 255
"""In place of an action."""


class CellInfo(NamedTuple):
    """The fields of an Observation message that tell of its cell.

    A cell that is crossed offers nothing. The message offers the cell's tasks too, of which an
    agent knows by itself.
    """

    cell: int = 0
    labels: tuple[str, ...] = ()
    offered: tuple[int, ...] = ()
    terminal: bool = False
    blocked: bool = False

    @classmethod
    def of(cls, seen: Observation, world: World) -> "CellInfo":
        offered = tuple(np.flatnonzero(world.with_tasks(seen.offered, seen.cell)).tolist())
        return cls(seen.cell, tuple(sorted(seen.labels)), offered, seen.terminal)

    def fits(self, world: World) -> bool:
        cells, actions = world.offered.shape
        return bool(self.cell < cells and max(self.offered, default=0) < actions)

    def observation(self, world: World) -> Observation:
        """In a cell that is crossed, the actions are those that the map allows."""
        offered = world.dynamics.offered[self.cell]
        if self.offered:
            offered = np.bincount(self.offered, minlength=len(offered))[: len(offered)] > 0
        return Observation(self.cell, self.labels, offered, self.terminal, blocked=self.blocked)


class ObservationMsg(NamedTuple):
    """The fields in their order. The defaults stand before a session's first message."""

    session: int
    id: int = 0
    action_id: int = 0
    episode: int = 0
    step: int = 0
    action: int = RESET
    at: CellInfo = CellInfo()
    goal: int = 0

    def then(self, at: CellInfo, action: int, action_id: int, steps: int = 1) -> "ObservationMsg":
        """The session's next message. RESET begins an episode."""
        episode = self.episode + (action == RESET)
        step = 0 if action == RESET else self.step + steps
        return ObservationMsg(self.session, self.id + 1, action_id, episode, step, action, at)

    def event(self, is_caused: bool) -> Event:
        """`is_caused` says that it directly follows the action that the listener knows of."""
        if self.step == 0 and self.at.offered:
            return Event.START
        if not is_caused:
            return Event.DISPLACED
        return Event.OUTCOME if self.at.offered else Event.CROSSED


class ActionMsg(NamedTuple):
    session: int
    observation_id: int
    id: int
    action: int


class RecordedOrder:
    """Takes each recorded observation once, however often it is repeated or played."""

    def __init__(self) -> None:
        self._highest: dict[int, int] = {}
        self._latest: tuple[int, int] | None = None

    def follows(self, observation: ObservationMsg) -> bool | None:
        """Whether it directly follows the last one taken; None if it has been taken before."""
        session = observation.session
        number = observation.id
        if number <= self._highest.get(session, 0):
            return None
        latest = self._latest
        self._latest = (session, number)
        self._highest[session] = number
        return latest == (session, number - 1)


def past_as_text(past: Iterable[Iterable[str]]) -> list[str]:
    """Return the `past` of an AgentState."""
    return ["\n".join(labels) for labels in past]


def past_from(texts: Iterable[str]) -> list[frozenset[str]]:
    return [frozenset(filter(None, text.split("\n"))) for text in texts]
