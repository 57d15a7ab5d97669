"""Putting the models of several robots or bags together, so that nothing counts twice.

A model lists its *origins*, which are the first moves of each run of a program that added to it.
Models with no origin in common have their counts added. Of any others, each count is the larger.
"""

from collections import Counter
from collections.abc import Iterable, Sequence

from accrl_ros.model.stored import Moves, StoredCell, StoredModel, StoredSignals, counted_outcomes
from accrl_ros.model.stored_building import StoredBuilding


def pooled(one: StoredModel, other: StoredModel) -> StoredModel:
    """Both are of one world and one map."""
    adds = not _share_an_origin(one.origins, other.origins)
    visited = {entry.cell: entry for entry in one.visited}
    for entry in other.visited:
        own = visited.get(entry.cell)
        visited[entry.cell] = _pooled_cell(own, entry, adds) if own else entry
    tasks = dict(one.tasks)
    for name, tries in other.tasks.items():
        own_tries = tasks.get(name, (0, 0))
        both = (own_tries[0] + tries[0], own_tries[1] + tries[1])
        tasks[name] = both if adds else max(own_tries, tries, key=sum)
    building = StoredBuilding.model_construct(
        passages=one.building.passages + other.building.passages,
        passes=sorted({*one.building.passes, *other.building.passes}),
        clear=sorted({*one.building.clear, *other.building.clear}),
    )
    new_changes = [change for change in other.changes if change not in one.changes]
    return one.model_copy(
        update={
            "origins": list(dict.fromkeys(one.origins + other.origins)),
            "visited": list(visited.values()),
            "changes": one.changes + new_changes,
            "signals": _pooled_signals(one.signals, other.signals, adds),
            "tasks": tasks,
            "clock": max(one.clock, other.clock),
            "building": building,
        }
    )


def _share_an_origin(ones: Sequence[str], others: Sequence[str]) -> bool:
    """A model that was saved early has only the beginning of an origin."""
    return any(one.startswith(other) or other.startswith(one) for one in ones for other in others)


def _pooled_cell(one: StoredCell, other: StoredCell, adds: bool) -> StoredCell:
    """Moves from another world are never added, since two robots often start from one model."""
    inherited = [counted_outcomes(entry.inherited) for entry in (one, other)]
    own = [
        counted_outcomes(entry.moves) - counted_outcomes(entry.inherited) for entry in (one, other)
    ]
    guides = _better_tried(*inherited)
    moves = guides + (own[0] + own[1] if adds else _better_tried(*own))
    failures = [(action, min(times, moves[action, one.cell])) for action, times in one.failures]
    return one.model_copy(
        update={
            "starts": one.starts + other.starts if adds else max(one.starts, other.starts),
            "moves": _listed(moves),
            "inherited": _listed(guides),
            "failures": [(action, times) for action, times in failures if times],
        }
    )


def _better_tried(
    one: Counter[tuple[int, int]], other: Counter[tuple[int, int]]
) -> Counter[tuple[int, int]]:
    """Return for each action the outcomes of whichever has tried it more often."""
    lead = Counter[int]()
    for (action, _), times in one.items():
        lead[action] += times
    for (action, _), times in other.items():
        lead[action] -= times
    kept = {key: times for key, times in one.items() if lead[key[0]] >= 0}
    return Counter(kept | {key: times for key, times in other.items() if lead[key[0]] < 0})


def _listed(outcomes: Counter[tuple[int, int]]) -> Moves:
    return sorted((action, target, times) for (action, target), times in outcomes.items())


def _pooled_signals(
    ones: list[StoredSignals], others: list[StoredSignals], adds: bool
) -> list[StoredSignals]:
    groups = {tuple(group.names): group for group in ones}
    for group in others:
        own = groups.setdefault(tuple(group.names), group)
        if own is not group:
            counts = {
                "starts": _pooled_rows(own.starts, group.starts, adds),
                "steps": _pooled_rows(own.steps, group.steps, adds),
                "inherited": _pooled_rows(own.inherited, group.inherited, adds=False),
            }
            groups[tuple(group.names)] = own.model_copy(update=counts)
    return list(groups.values())


def _pooled_rows(
    ones: Iterable[tuple[int, ...]], others: Iterable[tuple[int, ...]], adds: bool
) -> list[tuple[int, ...]]:
    """Each row ends with its count."""
    one, other = (Counter({row[:-1]: row[-1] for row in rows}) for rows in (ones, others))
    both = one + other if adds else max(one, other, key=Counter.total)
    return [(*key, times) for key, times in both.items()]
