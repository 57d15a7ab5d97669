"""What a mission forbids, read from its tables. Needs no Spot."""

from collections.abc import Callable, Collection, Iterable, Sequence

import numpy as np

from accrl_ros.ltl.acceptance import Acceptance
from accrl_ros.ltl.tables import Tables
from accrl_ros.util.graphs import side_by_side
from accrl_ros.world.clearance import Forbidden
from accrl_ros.world.shapes import Regions
from accrl_ros.world.signals import number_of, valuations


def forbidden(
    mission: Tables, places: Iterable[Regions], state: int, signals: Collection[str] | None
) -> Forbidden:
    """The places that it is a violation to enter from this state, while these signals are on.

    With None, they are those that no signal would allow.
    """
    violates = mission.violated[mission.table[state]][mission.with_signals()]
    if signals is not None:
        violates = violates[:, [number_of(mission.signals, signals)]]
    columns = {place: mission.column(place) for place in places}
    return frozenset(
        place for place, column in columns.items() if column is not None and violates[column].all()
    )


def ever_forbidden(mission: Tables, places: Collection[Regions]) -> set[Forbidden]:
    """Each set of places that is forbidden in some state, with some signals."""
    states = np.flatnonzero(~mission.violated)
    unlike = np.unique(mission.violated[mission.table[states]], axis=0, return_index=True)[1]
    return {
        forbidden(mission, places, state, signals)
        for state in states[unlike].tolist()
        for signals in valuations(mission.signals)
    }


def always_forbidden(mission: Tables, places: Iterable[Regions]) -> Forbidden:
    """Those that it is a violation to enter at any time."""
    is_fatal = mission.fatal[mission.with_signals()]
    columns = {place: mission.column(place) for place in places}
    return frozenset(
        place for place, column in columns.items() if column is not None and is_fatal[column].all()
    )


def invariant(
    is_allowed: Callable[[Regions], bool],
    letters: Collection[Regions],
    signals: Sequence[str],
    tasks: Sequence[str],
) -> Tables:
    """The rule that every step has an allowed letter, in a world with these letters."""
    ordered = sorted(letters, key=sorted)
    from_the_start = [0 if is_allowed(letter) else 1 for letter in ordered]
    table = np.array([from_the_start, [1] * len(ordered)], np.int32)
    violated = np.array([False, True])
    satisfied = np.array([not any(from_the_start), False])
    acceptance = Acceptance(~violated[None], violated[None], violated, satisfied)
    return Tables(Regions().union(*ordered), ordered, table, acceptance, signals, tasks)


def with_rules(mission: Tables, rules: Tables, letters: Iterable[Regions]) -> Tables:
    """A mission that is also violated once the rules are, over these letters.

    The rules only forbid, so they add nothing else to its acceptance. A letter that the mission
    lacks is read as the nearest that it has.
    """
    atoms = mission.atoms | rules.atoms
    ordered = sorted({letter & atoms for letter in letters}, key=sorted)
    own_table = mission.table[:, [mission.nearest_column(letter) for letter in ordered]]
    rule_table = rules.table[:, [rules.nearest_column(letter) for letter in ordered]]

    states, rule_states, table = side_by_side(own_table, rule_table)
    is_broken = rules.violated[rule_states]
    acceptance = Acceptance(
        good=mission.good[:, states] & ~is_broken,
        bad=mission.bad[:, states] | is_broken,
        violated=mission.violated[states] | is_broken,
        satisfied=mission.satisfied[states] & rules.satisfied[rule_states],
    )
    signals = list(dict.fromkeys([*mission.signals, *rules.signals]))
    tasks = list(dict.fromkeys([*mission.tasks, *rules.tasks]))
    return Tables(atoms, ordered, table, acceptance, signals, tasks)
