"""From Spot's automaton to a state-based Rabin automaton over the feasible letters.

A pair of Spot's may ask for several marks, as a patrol does. A counter takes them in turn, and a
state is good when its counter has gone round. So a patrol of n regions needs about n states.
"""

from collections.abc import Sequence
from typing import NamedTuple

from accrl_ros.ltl.formula import Formula, Letter, Pair
from accrl_ros.ltl.tables import MOST_STATES, too_many_states

Edge = tuple[int, frozenset[int]]
"""Spot's state that it leads to, or -1 if that cannot succeed, and its marks."""


class State(NamedTuple):
    """A state of the Rabin automaton."""

    origin: int
    """Spot's state; -1 in the deadlock state."""
    counters: tuple[int, ...]
    """For each pair, how many of its infinite marks this round has seen."""
    bad: tuple[bool, ...]
    """For each pair, whether a finite mark was just seen."""
    signals: Letter = frozenset()
    """Of those that the automaton remembers, the ones that were on in the last letter."""


def pairs_in_written_order(formula: Formula) -> list[Pair]:
    """The formula's pairs, arranged so that a lap takes the regions as the mission names them."""
    alone = [frozenset([atom]) for atom in formula.atoms]
    rank: dict[int, int] = {}
    for _, marks in formula.follow(formula.start, alone):
        for mark in sorted(marks):
            rank.setdefault(mark, len(rank))
    return [
        Pair(finite, tuple(sorted(infinite, key=lambda mark: rank.get(mark, len(rank)))))
        for finite, infinite in formula.pairs
    ]


def explore(
    formula: Formula,
    pairs: Sequence[Pair],
    letters: Sequence[Letter],
    can_succeed: Sequence[bool],
    known: Sequence[State],
    remembered: Letter,
) -> tuple[list[State], list[list[int]]]:
    """The states that `letters` reach, and their transition table.

    The start has number 0, and `known` states keep their numbers. All of Spot's states that
    cannot succeed become one deadlock state.
    """
    fresh = (0,) * len(pairs)
    deadlock = State(-1, fresh, (True,) * len(pairs))

    def enter(edge: Edge, counters: tuple[int, ...], letter: Letter) -> State:
        origin, marks = edge
        if origin < 0:
            return deadlock
        return State(
            origin,
            tuple(_count(pair, seen, marks) for pair, seen in zip(pairs, counters, strict=True)),
            tuple(bool(pair.finite & marks) for pair in pairs),
            letter & remembered,
        )

    first = _arrival(formula, formula.start, frozenset(), can_succeed)
    states = list(known) or [enter(first, fresh, frozenset())]
    numbers = {state: number for number, state in enumerate(states)}
    edges: dict[int, list[Edge]] = {}
    table: list[list[int]] = []
    while len(table) < len(states):
        if len(states) > MOST_STATES:
            raise too_many_states()
        state = states[len(table)]
        if state.origin not in edges:
            edges[state.origin] = edges_of(formula, state.origin, letters, can_succeed)
        taken = zip(edges[state.origin], letters, strict=True)
        row = [enter(edge, state.counters, letter) for edge, letter in taken]
        for successor in row:
            if successor not in numbers:
                numbers[successor] = len(states)
                states.append(successor)
        table.append([numbers[successor] for successor in row])
    return states, table


def edges_of(
    formula: Formula, origin: int, letters: Sequence[Letter], can_succeed: Sequence[bool]
) -> list[Edge]:
    """Where each letter leads from one of Spot's states."""
    if origin < 0:
        return [(-1, frozenset())] * len(letters)
    return [_arrival(formula, *edge, can_succeed) for edge in formula.follow(origin, letters)]


def _arrival(
    formula: Formula, origin: int, marks: frozenset[int], can_succeed: Sequence[bool]
) -> Edge:
    """Where marks belong to states, they are seen on entering one, and not a move later."""
    if not can_succeed[origin]:
        return -1, frozenset()
    own_marks = formula.state_marks(origin)
    return origin, marks if own_marks is None else own_marks


def _count(pair: Pair, seen: int, marks: frozenset[int]) -> int:
    if pair.finite & marks:
        return 0
    if seen == len(pair.infinite):
        seen = 0
    while seen < len(pair.infinite) and pair.infinite[seen] in marks:
        seen += 1
    return seen
