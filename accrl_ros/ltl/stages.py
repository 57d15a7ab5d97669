"""An automaton's states as stages of the mission, in words. Needs no Spot."""

import itertools
from collections import Counter, deque
from collections.abc import Collection

import numpy as np

from accrl_ros.ltl.tables import START, Tables
from accrl_ros.util.arrays import Bools, Ints
from accrl_ros.world.signals import number_of

_MOST_ALTERNATIVES = 3


def stage_names(automaton: Tables) -> list[str]:
    """[state], as in "shelf done, dock to go": a shortest way there, and one on to acceptance."""
    names = []
    seen = Counter[str]()
    for state, done in enumerate(_ways_from_start(automaton)):
        if automaton.violated[state]:
            name = "violated"
        elif automaton.satisfied[state]:
            name = "all done"
        elif automaton.ends_lap[state]:
            name = f"lap done, {_listed(_way_on(automaton, state))} to go"
        elif automaton.accepting[state]:
            name = f"{_listed(done)} done, holding" if done else "holding"
        else:
            to_go = f"{_listed(_way_on(automaton, state)) or 'a move'} to go"
            past = f"after {_listed(done)}:" if automaton.signals else f"{_listed(done)} done,"
            name = f"{past} {to_go}" if done else to_go
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return names


def shortest_way(automaton: Tables, state: int = START) -> list[int]:
    """The states from this one to the next that accepts, with as few signals as will do."""
    signals = [len(letter.intersection(automaton.signals)) for letter in automaton.letters]
    way = [state]
    columns = np.argsort(signals, kind="stable")
    while len(way) == 1 or 0 < automaton.distance[way[-1]] < np.inf:
        successors = automaton.table[way[-1], columns]
        way.append(int(successors[automaton.distance[successors].argmin()]))
    return way


def first_letter(automaton: Tables, letters: Ints) -> int | None:
    """The commonest of these, if every step leaves the start for good. Else that is a stage."""
    return None if START in automaton.table else int(np.bincount(letters).argmax())


def cells_of_stage(automaton: Tables, letters: Ints, state: int, on: Collection[str] = ()) -> Bools:
    """[cell], a step that ends there with these signals `on` can lead to the state."""
    leads_there = (automaton.table == state).any(axis=0)
    valuation = number_of(automaton.signals, on)
    steps = [automaton.with_signals(task)[:, valuation] for task in ("", *automaton.tasks)]
    return np.asarray(leads_there[steps].any(axis=0)[letters])


def transition_name(automaton: Tables, state: int, successor: int) -> str:
    """The regions that lead from one state to the other; empty if a cell of none does."""
    letters = [automaton.letters[i] for i in np.flatnonzero(automaton.table[state] == successor)]
    least = [letter for letter in letters if not any(other < letter for other in letters)]
    names = [" + ".join(sorted(letter)) for letter in least]
    others = " or another" if len(names) > _MOST_ALTERNATIVES else ""
    return " or ".join(names[:_MOST_ALTERNATIVES]) + others


def _ways_from_start(automaton: Tables) -> list[list[str]]:
    """[state], what was reached on a shortest way there, since the start or the last lap."""
    ways: dict[int, list[str]] = {START: []}
    queue = deque([START])
    while queue:
        state = queue.popleft()
        before = [] if automaton.ends_lap[state] else ways[state]
        for successor in dict.fromkeys(automaton.table[state].tolist()):
            if successor not in ways:
                reached = transition_name(automaton, state, successor)
                ways[successor] = [*before, reached] if reached else before
                queue.append(successor)
    return [ways.get(state, []) for state in range(len(automaton))]


def _way_on(automaton: Tables, state: int) -> list[str]:
    way = itertools.pairwise(shortest_way(automaton, state))
    return [*filter(None, (transition_name(automaton, *hop) for hop in way))]


def _listed(names: list[str]) -> str:
    names = [name for name, _ in itertools.groupby(names)]
    names = [f"({name})" if " or " in name and len(names) > 1 else name for name in names]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
