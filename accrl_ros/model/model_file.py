"""The model file: experience as plain JSON, apart from any mission."""

import functools
import json
import logging
import os
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from accrl_ros.model.carrying_over import carried_over
from accrl_ros.model.changes import Change
from accrl_ros.model.experience import Experience
from accrl_ros.model.places import StoredMap, difference, is_same_building
from accrl_ros.model.pooling import pooled
from accrl_ros.model.signal_counts import SignalCounts, Step
from accrl_ros.model.stored import VERSION, StoredModel, StoredSignals, counted_outcomes
from accrl_ros.model.stored_building import content_of_building, restore_building
from accrl_ros.model.task_model import Tries
from accrl_ros.model.world_info import WorldInfo
from accrl_ros.util.arrays import Ints
from accrl_ros.util.errors import InputError
from accrl_ros.util.files import read_stored
from accrl_ros.util.results import write_result
from accrl_ros.util.validation import validate
from accrl_ros.world.signals import number_of, valuations

log = logging.getLogger(__name__)


def save_model(experience: Experience, path: str | os.PathLike[str], keep: bool = True) -> None:
    """Unless `keep` is false, an earlier model of that name stays as NAME-1.json."""
    write_result(path, "model", text_of(experience), keep)


def text_of(experience: Experience) -> str:
    return json.dumps(content_of(experience), separators=(",", ":")) + "\n"


def content_of(experience: Experience) -> dict[str, Any]:
    known = experience.known
    edges = experience.edges
    visited = []
    for cell in sorted(experience.labels):
        own = slice(*edges.first[cell : cell + 2])
        action, edge = np.nonzero(edges.counts[:, own])
        times = edges.counts[:, own][action, edge]
        moves = np.column_stack([action, edges.target[own][edge], times])
        entry = {
            "cell": cell,
            "labels": sorted(experience.labels[cell]),
            "offered": np.flatnonzero(experience.offered[cell]).tolist(),
            "terminal": bool(experience.terminal[cell]),
            "starts": int(experience.starts[cell]),
            "moves": sorted(moves.tolist()),
        }
        inherited = [
            (one, *outcome)
            for one in range(known.actions)
            for outcome in sorted(experience.inherited.get((cell, one), Counter()).items())
        ]
        optional = {
            "inherited": inherited,
            "failures": _by_action(experience.failures[:, cell]),
            "entered_at": int(experience.entered_at[cell]),
            "stayed_at": _by_action(experience.stayed_at[:, cell]),
        }
        visited.append(entry | {name: value for name, value in optional.items() if value})
    return {
        "format": "accrl-model",
        "version": VERSION,
        "cells": known.cells,
        "actions": known.actions,
        "grid": known.grid,
        "map": StoredMap.of(known.floor).model_dump() if known.floor else None,
        "source": known.source,
        "world": known.identity,
        "clock": experience.clock,
        "visited": visited,
        "changes": [change._asdict() for change in experience.changes],
        "signals": _signals_of(experience.signals),
        "tasks": experience.tasks.copy(),
        "origins": experience.origins.copy(),
        "building": content_of_building(experience.building) if experience.building else {},
    }


def _signals_of(counts: SignalCounts) -> list[dict[str, Any]]:
    groups: dict[frozenset[str], dict[str, Any]] = {}

    def group(watched: frozenset[str]) -> dict[str, Any]:
        empty = {"names": sorted(watched), "starts": [], "steps": [], "inherited": []}
        return groups.setdefault(watched, empty)

    for (watched, on), times in counts.starts.items():
        group(watched)["starts"].append([number_of(sorted(watched), on), times])
    for (watched, cell, target, *both, inherited), times in counts.steps.items():
        numbers = (number_of(sorted(watched), on) for on in both)
        group(watched)["inherited" if inherited else "steps"].append(
            [cell, target, *numbers, times]
        )
    return [{key: sorted(listed) for key, listed in one.items()} for one in groups.values()]


def _by_action(figures: Ints) -> list[tuple[int, int]]:
    return [(action, figure) for action, figure in enumerate(figures.tolist()) if figure]


def load_model(sources: str | Path, known: WorldInfo) -> Experience:
    """Read a file, or the model.json in a folder, for use in the `known` world.

    Several are pooled. Each has a line of its own.
    """
    models = [_read_model(source, known) for source in str(sources).split("\n")]
    if len(models) == 1:
        return models[0]
    contents = (StoredModel.model_validate(content_of(model)) for model in models)
    return _experience_of(
        functools.reduce(pooled, contents), known, "the pooled model", is_own=True
    )


def _read_model(source: str, known: WorldInfo) -> Experience:
    path = Path(os.path.expanduser(source))
    path = path / "model.json" if path.is_dir() else path
    return experience_from(read_stored(path, "model", VERSION), known, f"the model {path}")


def experience_from(stored: Any, known: WorldInfo, name: str, is_own: bool = False) -> Experience:
    """Moves from another world are inherited: they guide learning, and are no evidence.

    Messages begin with `name`. If it `is_own`, it is known to come from this world.
    """
    content = validate(StoredModel, stored, f"{name} is damaged: ")
    if damage := content.damage():
        raise InputError(f"{name} is damaged: {damage}")
    return _experience_of(content, known, name, is_own)


def _experience_of(content: StoredModel, known: WorldInfo, name: str, is_own: bool) -> Experience:
    old_map = content.map
    content = _on_this_map(content, known, name)
    has_own_motion = is_own or _is_of_this_world(content, known)
    has_own_signals = has_own_motion
    if content.world and known.identity and content.world.motion == known.identity.motion:
        has_own_motion = True

    experience = Experience(known)
    experience.origins = content.origins.copy() if has_own_motion else []
    for entry in content.visited:
        experience.see(entry.cell, entry.labels, np.isin(range(content.actions), entry.offered))
        experience.terminal[entry.cell] = entry.terminal
        experience.starts[entry.cell] = entry.starts
    for entry in content.visited:
        for action, target, times in entry.moves:
            experience.record(entry.cell, action, target, times)
        for action, times in entry.failures:
            experience.failures[action, entry.cell] = times
        experience.entered_at[entry.cell] = entry.entered_at
        for action, stamp in entry.stayed_at:
            experience.stayed_at[action, entry.cell] = stamp
        inherited = entry.inherited if has_own_motion else entry.moves
        for (action, target), times in (+counted_outcomes(inherited)).items():
            experience.inherited.setdefault((entry.cell, action), Counter())[target] = times
    _restore_signals(experience, content.signals, is_foreign=not has_own_signals)
    if has_own_signals:  # A simulated task says nothing of the real one.
        experience.tasks = {name: Tries(*tries) for name, tries in content.tasks.items()}
    if has_own_signals and old_map and experience.building:  # Nor does a simulated door.
        restore_building(experience.building, content.building, old_map.as_grid())
    experience.clock = int(experience.tries.sum()) + sum(map(sum, experience.tasks.values()))
    for change in sorted(content.changes, key=lambda change: change.move):
        for cell, _, target, _ in change.set_aside:
            experience.record(cell, 0, target, times=0)  # for its edge
        experience.note(Change(**dict(change)))
        experience.clock += sum(move[3] for move in change.set_aside)
    noticed_at = [change.move for change in content.changes]
    experience.clock = max(experience.clock, content.clock, *noticed_at)
    return experience


def _restore_signals(experience: Experience, groups: list[StoredSignals], is_foreign: bool) -> None:
    regions = experience.regions() if groups else []
    for group in groups:
        watched = frozenset(group.names)
        every = valuations(group.names)
        for number, times in group.starts:
            experience.signals.starts[watched, every[number]] += times
        for steps, inherited in ((group.steps, is_foreign), (group.inherited, True)):
            for cell, target, before, after, times in steps:
                step = Step(watched, cell, target, every[before], every[after], inherited)
                experience.signals.record(step, regions[cell], regions[target], times)


def _is_of_this_world(content: StoredModel, known: WorldInfo) -> bool:
    """A robot has no identity, and neither had a simulated world before version 4."""
    if content.source != known.source:
        return False
    if known.source != "grid" or content.version < 4:
        return True
    return known.identity is not None and content.world == known.identity


def _on_this_map(content: StoredModel, known: WorldInfo, name: str) -> StoredModel:
    """Raises InputError if it is of another building, or cannot be placed on this map."""
    old = content.map.as_grid() if content.map else None
    if not (old and known.floor and content.actions == known.actions):
        if misfit := _misfit(content, known):
            raise InputError(f"{name} is of another world: {misfit}")
        return content
    how = difference(old, known.floor)
    if how is None:
        return content
    if not is_same_building(old, known.floor):
        raise InputError(f"{name} is of another world: {how}, and its walls lie elsewhere")
    carried = carried_over(content, old, known.floor)
    kept = f"{carried.moves:,} of its {content.moves:,} moves carry over"
    log.warning("%s is from another map of this building: %s; %s", name, how, kept)
    return carried


def _misfit(content: StoredModel, known: WorldInfo) -> str | None:
    if content.grid and known.grid and content.grid != known.grid:
        return "it has {} × {} cells, and this one {} × {}".format(*content.grid, *known.grid)
    if (content.cells, content.actions) != (known.cells, known.actions):
        return (
            f"it has {content.cells} cells and {content.actions} actions, "
            f"and this one {known.cells} and {known.actions}"
        )
    for entry in content.visited:
        if entry.moves and known.walls is not None and known.walls[entry.cell]:
            return f"it has moves from cell {entry.cell}, which is a wall here"
    return None
