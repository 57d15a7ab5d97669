"""What a report tells. Whatever is left out here is left out there, or explained."""

from dataclasses import dataclass, field
from typing import NamedTuple

from accrl_ros.agents.policy import Policy
from accrl_ros.gridworld.world import World
from accrl_ros.ltl.tables import Tables
from accrl_ros.util.arrays import Bools, Floats, Ints

_MOST_FRAMES = 4000


class Frame(NamedTuple):
    """A moment of a run: metres, and the automaton's state."""

    time: float
    x: float
    y: float
    state: int
    verdict: str


class Playback:
    """A run. When it grows long, it keeps every other frame, and always the last."""

    def __init__(self, caption: str, unit: str) -> None:
        self.caption, self.unit = caption, unit
        self._kept: list[Frame] = []
        self._last: Frame | None = None
        self._count, self._stride = 0, 1

    def add(self, frame: Frame) -> None:
        if self._count % self._stride == 0:
            self._kept.append(frame)
        if len(self._kept) > _MOST_FRAMES:
            self._kept, self._stride = self._kept[::2], 2 * self._stride
        self._last, self._count = frame, self._count + 1

    @property
    def frames(self) -> list[Frame]:
        is_missing = self._last is not None and self._kept[-1] is not self._last
        return [*self._kept, self._last] if self._last and is_missing else self._kept


class Chart(NamedTuple):
    """Against moves. `levels` are drawn as dashed lines."""

    title: str
    curves: dict[str, list[tuple[int, float]]]
    levels: dict[str, float]
    is_probability: bool = True


class Chances(NamedTuple):
    """[state, cell], of success from there; `source` says how that is known."""

    by_stage: Floats
    source: str


@dataclass
class Contents:
    """`words` is the summary that the command prints.

    Attributes:
        memories: [state], the policy's memory in that stage.
        learned: [memory, cell], the policy's action there rests on something learned.
        violations: [cell], how many happened there.
        outcomes: [row, 4], a cell, an action, the cell reached, and how often.
    """

    title: str
    words: str
    world: World
    automaton: Tables
    policy: Policy | None = None
    memories: Ints | None = None
    learned: Bools | None = None
    chances: Chances | None = None
    violations: Ints | None = None
    outcomes: Ints | None = None
    charts: list[Chart] = field(default_factory=list)
    playback: Playback | None = None
