"""What the map alone says of a mission: whether it can be done, and the shortest examples.

Chances play no part here, so none of it needs compiling.
"""

import logging
from typing import NamedTuple

import numpy as np

from accrl_ros.gridworld.world import World
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.tables import START
from accrl_ros.scenario.loading import Scenario
from accrl_ros.util import graphs
from accrl_ros.util.arrays import Bools, Ints
from accrl_ros.util.errors import InputError

log = logging.getLogger(__name__)

_MOST_LOOP_TRIES = 20
_RULED_OUT = "from every start, walls, distance or the regions to avoid rule it out"


class Example(NamedTuple):
    """A run goes through `cells`, and then round `loop` for ever; anywhere, if that is empty."""

    cells: list[int]
    loop: list[int]
    needs_slips: bool = False


def starts_with_a_path(scenario: Scenario) -> int:
    """From how many start cells some run satisfies the mission, however lucky its slips."""
    automaton, successors = scenario.automaton, scenario.world.successors
    cells, letters = len(successors), scenario.letters
    source, target = np.repeat(np.arange(cells), successors.shape[1]), successors.ravel()
    source, target = source[target >= 0], target[target >= 0]
    block: Ints = np.arange(cells)
    if automaton.formula.ignores_repeats:  # then cells of one letter that reach each other are one
        alike = letters[source] == letters[target]
        block = graphs.strong_components(graphs.from_edges(source[alike], target[alike], cells))
    block = np.unique(np.where(scenario.world.enterable, block, -1), return_inverse=True)[1]
    blocks = int(block.max()) + 1
    source, target = np.divmod(np.unique(block[source] * blocks + block[target]), blocks)
    letter = np.zeros(blocks, int)
    letter[block] = letters

    states = np.arange(len(automaton), dtype=np.int32)[:, None]
    graph = graphs.from_edges(
        (states * blocks + source).ravel(),
        (automaton.table[:, letter[target]] * blocks + target).ravel(),
        len(automaton) * blocks,
    )
    goals = np.zeros(graph.shape[0], bool)
    for good, bad in zip(automaton.good, automaton.bad, strict=True):
        goals |= good.repeat(blocks) & (graphs.cycles_within(graph, ~bad.repeat(blocks)) >= 0)
    first = automaton.table[START, letters[scenario.starts]] * blocks + block[scenario.starts]
    return int(np.isfinite(graphs.hops_to(graph, goals))[first].sum())


def require_a_path(scenario: Scenario) -> None:
    """Also warns of regions that are cut off."""
    cut_off = unreachable_regions(scenario)
    if not starts_with_a_path(scenario):
        formula, reason = scenario.automaton.formula, _RULED_OUT
        if named := [name for name in cut_off if name in formula.atoms]:
            reason = f"{' and '.join(named)} cannot be reached"
        raise InputError(
            f"no path can satisfy the mission {formula.text}: {reason} (on a map, a smaller "
            "cell_size opens narrow passages)"
        )
    for name in cut_off:
        log.warning("the region '%s' cannot be reached from most of the start cells", name)


def unreachable_regions(scenario: Scenario) -> list[str]:
    """Those that have free cells, and that most of the start cells have no way to."""
    world = scenario.world
    source, slot = np.nonzero(world.successors >= 0)
    graph = graphs.from_edges(source, world.successors[source, slot], world.grid.size)
    return [
        name
        for name, cells in world.regions.items()
        if (cells & world.grid.free).any()
        and name not in world.hard
        and np.isfinite(graphs.hops_to(graph, cells))[scenario.starts].mean() <= 0.5
    ]


def satisfying_run(scenario: Scenario, automaton: Automaton | None = None) -> Example | None:
    """The fewest moves to a verdict that stands, or else to a loop. It needs no slip if it can."""
    automaton = automaton or scenario.automaton
    for slips in (False, True):
        search = _Search(scenario, automaton, slips)
        stays = search.can_stay & automaton.holding[:, scenario.letters]
        if found := search.ending(automaton.satisfied, stays) or search.looping():
            return found._replace(needs_slips=slips)
    return None


def violating_run(scenario: Scenario) -> Example | None:
    """One that breaks the mission for good, if any does; else one that never meets it."""
    automaton = scenario.automaton
    for slips in (False, True):
        search = _Search(scenario, automaton, slips)
        if automaton.violated.any() and (found := search.ending(automaton.violated, None)):
            return found._replace(needs_slips=slips)
    fails = search.can_stay & ~automaton.holding[:, scenario.letters]
    if found := _Search(scenario, automaton, False).ending(automaton.violated, fails):
        return found
    return satisfying_run(scenario, Automaton(automaton.formula.negated(), automaton.letters))


class _Search:
    """Breadth first in the product, whose nodes are numbered state * cells + cell."""

    def __init__(self, scenario: Scenario, automaton: Automaton, slips: bool) -> None:
        world: World = scenario.world
        self._automaton, self._cells = automaton, world.grid.size
        self._letters = automaton.columns(world.labels)
        self._successors = world.successors if slips else world.intended
        self._starts = self._entered(np.full(len(scenario.starts), START), scenario.starts)
        self.can_stay = (self._successors == np.arange(self._cells)[:, None]).any(axis=1)

    def ending(self, decided: Bools, resting: Bools | None) -> Example | None:
        """To a state that is `decided`, or a [state, cell] fit for `resting` in."""
        goals = decided[:, None] | (np.zeros(self._cells, bool) if resting is None else resting)
        if not goals.any() or not (way := self._way(self._starts, goals.ravel())):
            return None
        cells = [node % self._cells for node in way]
        return Example(cells, [] if decided[way[-1] // self._cells] else cells[-1:])

    def looping(self) -> Example | None:
        """To the nearest accepting node that lies on a loop, and round its shortest."""
        for good, bad in zip(self._automaton.good, self._automaton.bad, strict=True):
            goals, allowed = good.repeat(self._cells), ~bad.repeat(self._cells)
            for _ in range(_MOST_LOOP_TRIES):
                if not (way := self._way(self._starts, goals)):
                    break
                end = np.array(way[-1:])
                home = np.bincount(end, minlength=len(goals)) > 0
                if loop := self._way(self._after(end)[1], home, allowed):
                    cells, loop = ([node % self._cells for node in part] for part in (way, loop))
                    while len(cells) > 1 and cells[-1] == loop[-1]:  # the same run, told sooner
                        loop = [cells.pop(), *loop[:-1]]
                    return Example(cells, loop)
                goals[end] = False
        return None

    def _way(self, nodes: Ints, goals: Bools, allowed: Bools | None = None) -> list[int]:
        came_from = np.full(len(goals), -1, np.int32)
        sources = nodes
        while len(nodes):
            is_new = came_from[nodes] < 0
            if allowed is not None:
                is_new &= allowed[nodes]
            nodes, sources = nodes[is_new], sources[is_new]
            came_from[nodes[::-1]] = sources[::-1]
            nodes = nodes[came_from[nodes] == sources]
            if len(arrived := nodes[goals[nodes]]):
                way = [int(arrived[0])]
                while came_from[way[-1]] != way[-1]:
                    way.append(int(came_from[way[-1]]))
                return way[::-1]
            sources, nodes = self._after(nodes)
        return []

    def _after(self, nodes: Ints) -> tuple[Ints, Ints]:
        """Each edge from these nodes, by its two ends."""
        state, cell = np.divmod(nodes, self._cells)
        source, slot = np.nonzero(self._successors[cell] >= 0)
        return nodes[source], self._entered(state[source], self._successors[cell[source], slot])

    def _entered(self, state: Ints, cell: Ints) -> Ints:
        return np.asarray(self._automaton.table[state, self._letters[cell]] * self._cells + cell)
