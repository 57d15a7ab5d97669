"""The protocol's messages as plain tuples, for the nodes and for bags."""

from typing import NamedTuple

RESET = 255
"""In place of an action."""


class CellInfo(NamedTuple):
    """The last fields of an Observation."""

    cell: int
    labels: tuple[str, ...]
    offered: tuple[int, ...]
    terminal: bool

    def fits(self, cells: int, actions: int) -> bool:
        return self.cell < cells and max(self.offered, default=0) < actions


class ObservationMsg(NamedTuple):
    """The fields of an Observation, in their order."""

    session: int
    id: int
    action_id: int
    episode: int
    step: int
    action: int
    at: CellInfo


class ActionMsg(NamedTuple):
    """The fields of an Action, in their order."""

    session: int
    observation_id: int
    id: int
    action: int
