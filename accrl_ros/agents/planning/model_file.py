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
from accrl_ros.agents.world_info import SourceKind, WorldInfo
from accrl_ros.util.errors import InputError
from accrl_ros.util.files import Whole, read_stored, write_atomically
from accrl_ros.util.validation import validate

_VERSION = 2  # whose moves leave out what `changes` set aside; without any it is written as 1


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


class _Content(BaseModel):
    format: Literal["accrl-model"] = "accrl-model"
    version: int = _VERSION
    cells: Whole
    actions: Whole
    grid: tuple[Whole, Whole] | None
    visited: list[_Cell]
    source: SourceKind = "grid"
    changes: list[_Change] = []


def save_model(experience: Experience, path: str | os.PathLike[str]) -> None:
    """A crash leaves any earlier file whole."""
    text = json.dumps(content_of(experience), separators=(",", ":"))
    write_atomically(Path(os.path.expanduser(path)), text + "\n")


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
        content |= {"version": _VERSION, "changes": [one._asdict() for one in experience.changes]}
    return content if known.source == "grid" else content | {"source": known.source}


def load_model(source: str, known: WorldInfo) -> Experience:
    """Read a file, or the model.json in a folder. It must come from the `known` world."""
    path = Path(os.path.expanduser(source))
    path = path / "model.json" if path.is_dir() else path
    return experience_from(read_stored(path, "model", _VERSION), known, f"the model {path}")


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
    experience.clock = int(experience.tries.sum())
    for change in sorted(content.changes, key=lambda change: change.move):
        for cell, _, target, _ in change.set_aside:
            experience.record(cell, 0, target, times=0)  # for its edge
        experience.note(Change(**dict(change)))
        experience.clock += sum(move[3] for move in change.set_aside)
    experience.clock = max([experience.clock, *(change.move for change in content.changes)])
    return experience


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
