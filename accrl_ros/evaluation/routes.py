"""What the map alone says of a mission: whether it can be done, and the shortest examples.

Chances play no part here, so none of it needs compiling. Signals may come and go at any step.
"""

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.tables import START
from accrl_ros.mdp.paths import Edges, ProductGraph, Step
from accrl_ros.scenario.loading import Scenario
from accrl_ros.util import graphs
from accrl_ros.util.arrays import Bools, Ints
from accrl_ros.util.errors import InputError
from accrl_ros.world.signals import number_of
from accrl_ros.world.world import World

log = logging.getLogger(__name__)

_MOST_LOOP_TRIES = 20
_RULED_OUT = "from every start, walls, distance or the regions to avoid rule it out"


class Example(NamedTuple):
    """A run goes through `cells`, and then round `loop` for ever; anywhere, if that is empty.

    `passing` has for each step of both the signals that are on, and a task that is done.
    """

    cells: list[int]
    loop: list[int]
    passing: list[list[str]]
    needs_slips: bool = False


def starts_with_a_path(scenario: Scenario) -> int:
    """From how many start cells some run satisfies the mission, however lucky its slips."""
    world = scenario.world
    return int(has_a_path(scenario.automaton, world, world.successors, scenario.starts).sum())


def has_a_path(
    automaton: Automaton, world: World, successors: Ints, starts: Ints, state: int = START
) -> Bools:
    """Return [start], for an automaton that is in this state before it reads the start cell.

    `successors` is [cell, move], where each ends, or -1.
    """
    cells = len(successors)
    letters = automaton.columns(world.labels)
    source = np.repeat(np.arange(cells), successors.shape[1])
    target = successors.ravel()
    source = source[target >= 0]
    target = target[target >= 0]
    block: Ints = np.arange(cells)
    if automaton.formula.ignores_repeats:  # then cells of one letter that reach each other are one
        alike = letters[source] == letters[target]
        block = graphs.strong_components(graphs.from_edges(source[alike], target[alike], cells))
    block = np.unique(np.where(world.enterable, block, -1), return_inverse=True)[1]
    blocks = int(block.max()) + 1
    source, target = np.divmod(np.unique(block[source] * blocks + block[target]), blocks)
    letter = np.zeros(blocks, int)
    letter[block] = letters

    tasks = [
        task._replace(cells=np.bincount(block[task.cells], minlength=blocks) > 0)
        for task in world.tasks
    ]
    graph = ProductGraph(automaton, source, target, letter, tasks).matrix()
    goals = np.zeros(graph.shape[0], bool)
    for good, bad in zip(automaton.good, automaton.bad, strict=True):
        goals |= good.repeat(blocks) & (graphs.cycles_within(graph, ~bad.repeat(blocks)) >= 0)
    first = automaton.table[state, automaton.with_signals()[letters[starts]]]
    first = first * blocks + block[starts, None]
    return np.asarray(np.isfinite(graphs.hops_to(graph, goals))[first].any(axis=1))


class NoPath(InputError):  # noqa: N818
    """Walls, or what the mission forbids, leave no way to satisfy it."""


def require_a_path(scenario: Scenario) -> tuple[int, list[str]]:
    """Returns `starts_with_a_path` and the `unreachable_regions`.

    Warns of those regions, and of a mission that needs no move.
    """
    starts = starts_with_a_path(scenario)
    cut_off = unreachable_regions(scenario)
    if not starts:
        formula = scenario.automaton.formula
        reason = _RULED_OUT
        world = scenario.world
        beyond = np.any([world.regions[name] for name in cut_off], axis=0)
        tasks = [task.name for task in world.tasks if not (task.cells & ~beyond).any()]
        if named := [name for name in (*cut_off, *tasks) if name in formula.atoms]:
            reason = f"{' and '.join(named)} cannot be reached"
        raise NoPath(
            f"no path can satisfy the mission {formula.text}: {reason} (on a map, a smaller "
            "cell_size opens narrow passages)"
        )
    for name in cut_off:
        log.warning("the region '%s' cannot be reached from most of the start cells", name)
    if words := scenario.idle_warning:
        log.warning("%s: %s", scenario.path, words)
    return starts, cut_off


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


def satisfying_run(scenario: Scenario) -> Example | None:
    """The fewest moves to a verdict that stands, or else to a loop. It needs no slip if it can."""
    automaton = scenario.automaton
    for slips in (False, True):
        search = _Search(scenario, slips)
        stays = search.can_stay & automaton.holding[:, scenario.letters]
        if found := search.ending(automaton.satisfied, stays) or search.looping():
            return found._replace(needs_slips=slips)
    return None


def violating_run(scenario: Scenario) -> Example | None:
    """One that breaks the mission for good, if any does; else one that never meets it."""
    automaton = scenario.automaton
    for slips in (False, True):
        search = _Search(scenario, slips)
        if automaton.violated.any() and (found := search.ending(automaton.violated, None)):
            return found._replace(needs_slips=slips)
    fails = search.can_stay & ~automaton.accepts_for_ever[:, scenario.letters]
    if found := _Search(scenario, False).ending(automaton.violated, fails):
        return found
    opposite = Automaton(automaton.formula.negated(), automaton.letters)
    return satisfying_run(replace(scenario, automaton=opposite))


class _Search:
    """Of two ways that are as short it takes that with a signal or a task less."""

    def __init__(self, scenario: Scenario, slips: bool) -> None:
        world = scenario.world
        automaton = scenario.automaton
        letters = scenario.letters
        self._automaton = automaton
        self._cells = world.grid.size
        successors = world.successors if slips else world.intended
        source, slot = np.nonzero(successors >= 0)
        self._graph = ProductGraph(
            automaton, source, successors[source, slot], letters, world.tasks
        )
        self._moves = automaton.with_signals()[letters]
        first = self._moves[scenario.starts, number_of(automaton.signals, world.first_signals)]
        nodes = automaton.table[START, first] * self._cells + scenario.starts
        self._starts = Edges(nodes, nodes, first)
        self.can_stay = (successors == np.arange(self._cells)[:, None]).any(axis=1)

    def ending(self, decided: Bools, resting: Bools | None) -> Example | None:
        """To a state that is `decided`, or a [state, cell] fit for `resting` in."""
        goals = decided[:, None] | (np.zeros(self._cells, bool) if resting is None else resting)
        if not goals.any() or not (way := self._graph.shortest_way(self._starts, goals.ravel())):
            return None
        rest = Step(way[-1].node, int(self._moves[way[-1].node % self._cells, 0]))
        return self._example(way, [] if decided[rest.node // self._cells] else [rest])

    def looping(self) -> Example | None:
        """To the nearest accepting node that lies on a loop, and round its shortest."""
        for good, bad in zip(self._automaton.good, self._automaton.bad, strict=True):
            goals = good.repeat(self._cells)
            allowed = ~bad.repeat(self._cells)
            for _ in range(_MOST_LOOP_TRIES):
                if not (way := self._graph.shortest_way(self._starts, goals)):
                    break
                end = np.array([way[-1].node])
                home = np.bincount(end, minlength=len(goals)) > 0
                if loop := self._graph.shortest_way(self._graph.edges_from(end), home, allowed):
                    way, loop = (
                        [Step(node % self._cells, letter) for node, letter in part]
                        for part in (way, loop)
                    )
                    while len(way) > 1 and way[-1] == loop[-1]:  # the same run, told sooner
                        loop = [way.pop(), *loop[:-1]]
                    return self._example(way, loop)
                goals[end] = False
        return None

    def _example(self, way: list[Step], loop: list[Step]) -> Example:
        automaton = self._automaton
        names = {*automaton.signals, *automaton.tasks}
        passing = [sorted(automaton.letters[step.letter] & names) for step in way + loop]
        cells, again = ([step.node % self._cells for step in part] for part in (way, loop))
        return Example(cells, again, passing)
