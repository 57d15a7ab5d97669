"""What a learner has seen change in the world."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from accrl_ros.model.world_info import WorldInfo

ChangeKind = Literal["blocked", "opened", "slips"]

_SHUTTINGS_TO_RECUR = 2
_MEMORY = 3  # times the moves from a door's first change to its last, after which it has settled


class Change(NamedTuple):
    """The way from `cell` into `target` was blocked or opened, or the action `slips` differently.

    Attributes:
        move: how many the model had seen when the change was noticed.
        last_unchanged: how many it had when it last saw the place as it was before; 0 if not known.
        set_aside: the moves that no longer count: a cell, an action, the cell reached, how often.
    """

    move: int
    kind: ChangeKind
    cell: int
    action: int
    target: int
    last_unchanged: int = 0
    set_aside: tuple[tuple[int, int, int, int], ...] = ()

    @property
    def place(self) -> int:
        """The cell that has changed."""
        return self.cell if self.kind == "slips" else self.target

    def in_words(self, known: WorldInfo) -> str:
        if self.kind == "slips":
            return f"action {self.action} in {known.name_of(self.cell)} no longer does what it did"
        verb = "is now blocked" if self.kind == "blocked" else "has opened"
        return f"the way from cell {self.cell} into {known.name_of(self.target)} {verb}"


class Door:
    """A cell into which the way has been blocked or opened.

    Attributes:
        first, latest: of its changes.
        shuttings: how often it was blocked.
    """

    def __init__(self, first: Change) -> None:
        self.first = first
        self.latest = first
        self.shuttings = int(first.kind == "blocked")
        self._moves_shut = 0.0
        self._changed_at: float = first.move

    @property
    def is_shut(self) -> bool:
        return self.latest.kind == "blocked"

    def add(self, change: Change) -> None:
        """It is taken to have come midway between two checks."""
        at = (max(change.last_unchanged, self.latest.move) + change.move) / 2
        if self.is_shut:
            self._moves_shut += at - self._changed_at
        elif change.kind == "blocked":
            self.shuttings += 1
        self.latest = change
        self._changed_at = at

    def share_shut(self, now: int) -> float:
        """Of the time between its changes, if it keeps opening and shutting; otherwise 0."""
        span = self._changed_at - self.first.move
        since = now - self.latest.move
        if self.shuttings < _SHUTTINGS_TO_RECUR or since >= _MEMORY * span:
            return 0.0
        return self._moves_shut / span


def add_to_doors(doors: dict[int, Door], change: Change) -> None:
    if change.kind == "slips":
        return
    if change.target in doors:
        doors[change.target].add(change)
    else:
        doors[change.target] = Door(change)


def latest_by_place(changes: Iterable[Change]) -> list[Change]:
    return sorted({change.place: change for change in changes}.values())
