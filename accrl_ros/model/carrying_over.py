"""Taking a stored model onto a map that was made again. What no longer applies is left out."""

from collections.abc import Iterator

from accrl_ros.model.places import Remapping, StoredMap
from accrl_ros.model.stored import Moves, Steps, StoredCell, StoredChange, StoredModel
from accrl_ros.world.grid import Grid


def carried_over(model: StoredModel, old: Grid, new: Grid) -> StoredModel:
    """Return the model that was made on the `old` grid, in the cells of the `new` one."""
    remapping = Remapping(old, new)
    visited: dict[int, StoredCell] = {}
    for entry in model.visited:
        moved = _moved_cell(entry, model.actions, remapping)
        if moved is None:
            continue
        merged = visited.setdefault(moved.cell, moved)
        if merged is not moved:  # The new cells are larger.
            merged.starts += moved.starts
            merged.moves += moved.moves
    signals = [
        group.model_copy(
            update={
                "steps": _moved_steps(group.steps, remapping),
                "inherited": _moved_steps(group.inherited, remapping),
            }
        )
        for group in model.signals
    ]
    changes = list(_moved_changes(model.changes, remapping)) if remapping.is_to_scale else []
    if not remapping.is_to_scale:  # A move of another length is only a guide.
        for entry in visited.values():
            entry.inherited = entry.moves
            entry.failures = []
        for group in signals:
            group.inherited += group.steps
            group.steps = []
    return model.model_copy(
        update={
            "cells": new.size,
            "grid": (new.rows, new.columns),
            "map": StoredMap.of(new),
            "visited": list(visited.values()),
            "changes": changes,
            "signals": signals,
        }
    )


def _moved_cell(entry: StoredCell, actions: int, remapping: Remapping) -> StoredCell | None:
    """An action loses its moves if a wall in its way has come or gone.

    A slip into what is now a wall becomes a stay, so that the other outcomes keep their shares.
    """
    cell = remapping.cell(entry.cell)
    if cell is None:
        return None
    changed = {action for action in range(actions) if remapping.has_changed(entry.cell, action)}
    offered = set(entry.offered) - changed
    offered |= {action for action in changed if remapping.is_clear(entry.cell, action)}

    def moved(moves: Moves) -> Iterator[tuple[int, int, int]]:
        for action, target, times in moves:
            if action not in changed:
                new_target = remapping.target(entry.cell, target)
                yield action, cell if new_target is None else new_target, times

    return entry.model_copy(
        update={
            "cell": cell,
            "offered": sorted(offered or entry.offered),
            "moves": list(moved(entry.moves)),
            "inherited": list(moved(entry.inherited)),
            "failures": [failure for failure in entry.failures if failure[0] not in changed],
        }
    )


def _moved_steps(steps: Steps, remapping: Remapping) -> Steps:
    moved = []
    for cell, target, before, after, times in steps:
        new_cell = remapping.cell(cell)
        new_target = remapping.cell(target)
        if new_cell is not None and new_target is not None:
            moved.append((new_cell, new_target, before, after, times))
    return moved


def _moved_changes(changes: list[StoredChange], remapping: Remapping) -> Iterator[StoredChange]:
    for change in changes:
        set_aside = []
        for cell, action, target, times in change.set_aside:
            move = (remapping.cell(cell), action, remapping.cell(target), times)
            if None not in move:
                set_aside.append(move)
        places = {"cell": remapping.cell(change.cell), "target": remapping.cell(change.target)}
        if None not in places.values():
            yield change.model_copy(update={**places, "set_aside": tuple(set_aside)})
