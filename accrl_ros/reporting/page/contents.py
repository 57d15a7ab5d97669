"""What a report shows. Whatever is left out here is left out there, or explained."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from accrl_ros.agents.policy import Policy
from accrl_ros.evaluation.playback import Playback
from accrl_ros.ltl.tables import Tables
from accrl_ros.model.changes import Change
from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.util.wording import Report
from accrl_ros.world.world import World


class Chart(NamedTuple):
    """Against moves. `levels` are drawn as dashed lines."""

    title: str
    curves: dict[str, list[tuple[int, float]]]
    levels: dict[str, float]
    is_probability: bool = True


class Chances(NamedTuple):
    """[state, valuation, cell], of success from there; `source` says how that is known."""

    by_stage: Floats
    source: str


@dataclass
class Contents:
    """`words` is the summary that the command prints.

    Attributes:
        memories: [state, valuation], the policy's memory in that stage, with those signals on.
        learned: [memory, cell], the policy's action there rests on something learned.
        violations: how many happened in each cell.
        outcomes: [row, 4], a cell, an action, the cell reached, and how often.
        changes: the latest in each place, and the same in words.
        passages, slow_stretches: as in `--json`.
    """

    title: str
    words: str
    world: World
    automaton: Tables
    policy: Policy | None = None
    memories: Ints | None = None
    learned: Bools | None = None
    chances: Chances | None = None
    violations: Counter[int] = field(default_factory=Counter)
    outcomes: Ints | None = None
    changes: list[tuple[Change, str]] = field(default_factory=list)
    passages: list[Report] = field(default_factory=list)
    slow_stretches: list[Report] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    playback: Playback | None = None
