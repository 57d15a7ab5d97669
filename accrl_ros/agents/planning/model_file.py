"""The model file: experience as plain JSON, apart from any mission."""

import json
import os
from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, Field, StrictBool

from accrl_ros.agents.changes import Change, ChangeKind
from accrl_ros.agents.planning.experience import Experience
from accrl_ros.agents.planning.signal_counts import SignalCounts, Step
from accrl_ros.agents.planning.task_model import Tries
from accrl_ros.agents.world_info import SourceKind, WorldInfo
from accrl_ros.gridworld.signals import MOST_SIGNALS, number_of, valuations
from accrl_ros.util.errors import InputError
from accrl_ros.util.files import Whole, read_stored
from accrl_ros.util.results import write_result
from accrl_ros.util.validation import validate

VERSION = 3
"""It adds `signals` and `tasks`. Version 2 adds `changes`, whose moves it leaves out. A model is
written in the lowest that holds it."""


class _Cell(BaseModel):
    """A visited cell. `moves` holds an action, the cell where it ended, and how often.

    `inherited` holds those of them that another source than the model's made. `failures` holds an
    action, and how many of its stays came after it last got where it most often has.
    """

    cell: Whole
    labels: list[str]
    offered: Annotated[list[Whole], Field(min_length=1)]
    terminal: StrictBool
    starts: Whole
    moves: list[tuple[Whole, Whole, Whole]]
    inherited: list[tuple[Whole, Whole, Whole]] = []
    failures: list[tuple[Whole, Whole]] = []


class _Change(BaseModel):
    move: Whole
    kind: ChangeKind
    cell: Whole
    action: Whole
    target: Whole
    last_unchanged: Whole
    set_aside: tuple[tuple[Whole, Whole, Whole, Whole], ...]


class _Signals(BaseModel):
    """What was counted while these `names` were watched. A valuation has a bit for each.

    `steps` and `inherited` hold two cells, the valuations in them, and how often. `starts` holds a
    valuation, and how often.
    """

    names: Annotated[list[str], Field(min_length=1, max_length=MOST_SIGNALS)]
    starts: list[tuple[Whole, Whole]]
    steps: list[tuple[Whole, Whole, Whole, Whole, Whole]]
    inherited: list[tuple[Whole, Whole, Whole, Whole, Whole]]


class _Content(BaseModel):
    format: Literal["accrl-model"] = "accrl-model"
    version: int = VERSION
    cells: Whole
    actions: Whole
    grid: tuple[Whole, Whole] | None
    visited: list[_Cell]
    source: SourceKind = "grid"
    changes: list[_Change] = []
    signals: list[_Signals] = []
    tasks: dict[str, tuple[Whole, Whole]] = {}


def save_model(experience: Experience, path: str | os.PathLike[str], keep: bool = True) -> None:
    """Unless `keep` is false, an earlier model of that name stays as NAME-1.json."""
    text = json.dumps(content_of(experience), separators=(",", ":"))
    write_result(path, "model", text + "\n", keep)


def content_of(experience: Experience) -> dict[str, Any]:
    known, edges = experience.known, experience.edges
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
        failures = [one for one in enumerate(experience.failures[:, cell].tolist()) if one[1]]
        optional = {"inherited": inherited, "failures": failures}
        visited.append(entry | {name: listed for name, listed in optional.items() if listed})
    content = {"format": "accrl-model", "version": 1, "cells": known.cells}
    content |= {"actions": known.actions, "grid": known.grid, "visited": visited}
    if experience.changes:
        content |= {"version": 2, "changes": [one._asdict() for one in experience.changes]}
    if (signals := _signals_of(experience.signals)) or experience.tasks:
        content |= {"version": VERSION, "signals": signals, "tasks": experience.tasks.copy()}
    return content if known.source == "grid" else content | {"source": known.source}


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


def load_model(source: str, known: WorldInfo) -> Experience:
    """Read a file, or the model.json in a folder. It must come from the `known` world."""
    path = Path(os.path.expanduser(source))
    path = path / "model.json" if path.is_dir() else path
    return experience_from(read_stored(path, "model", VERSION), known, f"the model {path}")


def experience_from(stored: Any, known: WorldInfo, name: str) -> Experience:
    """Errors begin with `name`."""
    damaged = f"{name} is damaged: "
    content = validate(_Content, stored, damaged)
    cells = {entry.cell for entry in content.visited}
    if len(cells) < len(content.visited) or max(cells, default=0) >= content.cells:
        raise InputError(f"{damaged}a cell is listed twice, or is out of range")
    for entry in content.visited:
        actions = [*entry.offered, *(move[0] for move in entry.moves)]
        if max(actions) >= content.actions or any(move[1] not in cells for move in entry.moves):
            raise InputError(f"{damaged}cell {entry.cell} has an impossible action or move")
        if _outcomes(entry.inherited) - _outcomes(entry.moves):
            raise InputError(f"{damaged}cell {entry.cell} inherits moves that it does not have")
        moves = _outcomes(entry.moves)
        if any(not 0 < times <= moves[action, entry.cell] for action, times in entry.failures):
            raise InputError(f"{damaged}cell {entry.cell} has more failures than stays")
    for change in content.changes:
        places = {
            change.cell,
            change.target,
            *(one for move in change.set_aside for one in move[::2]),
        }
        if change.action >= content.actions or not places <= cells:
            raise InputError(f"{damaged}the change after {change.move} moves is out of range")
    for group in content.signals:
        steps = group.steps + group.inherited
        numbers = [one for step in steps for one in step[2:4]] + [one for one, _ in group.starts]
        is_in_range = max(numbers, default=0) < 2 ** len(group.names)
        if not (is_in_range and cells.issuperset(one for step in steps for one in step[:2])):
            raise InputError(f"{damaged}a step of its signals is out of range")
    if difference := _difference(content, known):
        raise InputError(f"{name} is of another world: {difference}")

    experience = Experience(known)
    for entry in content.visited:
        experience.see(entry.cell, entry.labels, np.isin(range(content.actions), entry.offered))
        experience.terminal[entry.cell] = entry.terminal
        experience.starts[entry.cell] = entry.starts
    for entry in content.visited:
        for action, target, times in entry.moves:
            experience.record(entry.cell, action, target, times)
        for action, times in entry.failures:
            experience.failures[action, entry.cell] = times
        if known.source != "grid":
            inherited = entry.inherited if content.source == known.source else entry.moves
            for (action, target), times in (+_outcomes(inherited)).items():
                experience.inherited.setdefault((entry.cell, action), Counter())[target] = times
    is_foreign = known.source not in ("grid", content.source)
    _restore_signals(experience, content.signals, is_foreign)
    if not is_foreign:  # A simulated task says nothing of the real one.
        experience.tasks = {name: Tries(*tries) for name, tries in content.tasks.items()}
    experience.clock = int(experience.tries.sum()) + sum(map(sum, experience.tasks.values()))
    for change in sorted(content.changes, key=lambda change: change.move):
        for cell, _, target, _ in change.set_aside:
            experience.record(cell, 0, target, times=0)  # for its edge
        experience.note(Change(**dict(change)))
        experience.clock += sum(move[3] for move in change.set_aside)
    experience.clock = max([experience.clock, *(change.move for change in content.changes)])
    return experience


def _restore_signals(experience: Experience, groups: list[_Signals], is_foreign: bool) -> None:
    regions = experience.regions() if groups else []
    for group in groups:
        watched, every = frozenset(group.names), valuations(group.names)
        for number, times in group.starts:
            experience.signals.starts[watched, every[number]] += times
        for steps, inherited in ((group.steps, is_foreign), (group.inherited, True)):
            for cell, target, before, after, times in steps:
                step = Step(watched, cell, target, every[before], every[after], inherited)
                experience.signals.record(step, regions[cell], regions[target], times)


def _outcomes(moves: list[tuple[int, int, int]]) -> Counter[tuple[int, int]]:
    outcomes = Counter[tuple[int, int]]()
    for action, target, times in moves:
        outcomes[action, target] += times
    return outcomes


def _difference(content: _Content, known: WorldInfo) -> str | None:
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
