"""Which parts of a goal's mission are out of the robot's reach, and what blocks them."""

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from accrl_ros.evaluation.routes import has_a_path
from accrl_ros.goals.goal import Past
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.formula import Formula
from accrl_ros.ltl.rules import always_forbidden
from accrl_ros.ltl.tables import START
from accrl_ros.robot.narrow_places import narrow_places
from accrl_ros.scenario.loading import formula_in
from accrl_ros.util.arrays import Bools, Ints
from accrl_ros.world.moves import clear_moves, targets
from accrl_ros.world.world import World

Obstacles = Mapping[str, Bools]
"""By a reason in words, the [cell, move] that are blocked."""


class Reach(NamedTuple):
    """For a robot in any of the `cells`, whose mission has read the `past`.

    The `bans` bind it besides the mission. Signals may come and go at any step.
    """

    world: World
    cells: Ints
    past: Past
    bans: Sequence[Formula]
    obstacles: Obstacles

    def parts_of(self, mission: Formula) -> tuple[Formula, dict[str, str]]:
        """Return the mission without the parts that are out of reach, and for each of those why.

        The parts that only forbid something always stay.
        """
        if self._allows(mission):
            return mission, {}
        kept = [part for part in mission.parts if part.is_safety]
        left_out = {}
        for part in mission.parts:
            if part.is_safety:
                continue
            if self._allows(self._all_of([*kept, part])):
                kept.append(part)
            else:
                left_out[part.text] = self._why_not(part, kept)
        return self._all_of(kept), left_out

    def _why_not(self, part: Formula, kept: list[Formula]) -> str:
        whole = self._all_of([*kept, part])
        unhindered = self._replace(obstacles={})
        if unhindered._allows(whole):
            lifted = (words for words in self.obstacles if self._without(words)._allows(whole))
            return next(lifted, "more than one obstacle lies across its way")
        if unhindered._allows(whole, has_a_body=False):
            narrow = narrow_places(self.world, self._automaton(whole), self.cells)
            return narrow[0].partition(", since ")[2] if narrow else "its way is too narrow"

        others = [*kept, *self.bans]
        bare = unhindered._replace(bans=[])
        for other in others:
            rest = [one for one in others if one is not other]
            if bare._allows(self._all_of([*rest, part]), has_a_body=False):
                return f"{other.text} ({other.words}) rules it out"
        if bare._allows(part, has_a_body=False):
            return "the rest of the mission rules it out"
        grid = self.world.grid
        if not bare._allows(part, has_a_body=False, moves=clear_moves(grid, grid.free)):
            return "no way on the map leads there"
        return "a hard keep-out or a one-way region lies across every way"

    def _without(self, obstacle: str) -> "Reach":
        others = {words: moves for words, moves in self.obstacles.items() if words != obstacle}
        return self._replace(obstacles=others)

    def _allows(
        self, mission: Formula, has_a_body: bool = True, moves: Bools | None = None
    ) -> bool:
        world = self.world
        automaton = self._automaton(mission)
        state = functools.reduce(automaton.after, self.past, START)
        is_open = (world.drivable if moves is None else moves[:, : world.first_task]).copy()
        if has_a_body:
            hazards = always_forbidden(automaton, world.clearance.places)
            is_open &= ~world.clearance.ways(hazards).closed
        for blocked in self.obstacles.values():
            is_open &= ~blocked
        successors = np.where(is_open, targets(world.grid)[1][:, : world.first_task], -1)
        return bool(has_a_path(automaton, world, successors, self.cells, state).any())

    def _automaton(self, mission: Formula) -> Automaton:
        return Automaton(mission.with_rules(self.bans, self.world.names), self.world.label_sets)

    def _all_of(self, parts: list[Formula]) -> Formula:
        return formula_in(self.world, "true").all_of(parts, self.world.names)


def in_words(left_out: Mapping[str, str]) -> str:
    return "; ".join(f"{part} is out of reach, since {why}" for part, why in left_out.items())
