"""The model file: experience as plain JSON, apart from any mission."""

import json
import os
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, Field, StrictBool, StrictInt

from accrl_ros.errors import InputError
from accrl_ros.files import read_stored, validate, write_atomically
from accrl_ros.learning.learner import Briefing
from accrl_ros.learning.planning.experience import Experience

_VERSION = 1

_Number = Annotated[StrictInt, Field(ge=0, lt=2**40)]


class _Cell(BaseModel):
    """A visited cell. `moves` holds an action, the cell where it ended, and how often."""

    cell: _Number
    labels: list[str]
    offered: Annotated[list[_Number], Field(min_length=1)]
    terminal: StrictBool
    starts: _Number
    moves: list[tuple[_Number, _Number, _Number]]


class _Content(BaseModel):
    format: Literal["accrl-model"] = "accrl-model"
    version: int = _VERSION
    cells: _Number
    actions: _Number
    grid: tuple[_Number, _Number] | None
    visited: list[_Cell]


def save_model(experience: Experience, path: str | os.PathLike[str]) -> None:
    """A crash leaves any earlier file whole."""
    briefing, edges = experience.briefing, experience.edges
    visited = []
    for cell in sorted(experience.labels):
        own = slice(*edges.first[cell : cell + 2])
        action, edge = np.nonzero(edges.counts[:, own])
        moves = np.column_stack(
            [action, edges.target[own][edge], edges.counts[:, own][action, edge]]
        )
        entry = {
            "cell": cell,
            "labels": sorted(experience.labels[cell]),
            "offered": np.flatnonzero(experience.offered[cell]).tolist(),
            "terminal": bool(experience.terminal[cell]),
            "starts": int(experience.starts[cell]),
            "moves": sorted(moves.tolist()),
        }
        visited.append(entry)
    content = {"cells": briefing.cells, "actions": briefing.actions, "grid": briefing.grid}
    content = validate(_Content, {**content, "visited": visited}).model_dump()
    text = json.dumps(content, separators=(",", ":"))
    write_atomically(Path(os.path.expanduser(path)), text + "\n")


def load_model(source: str, briefing: Briefing) -> Experience:
    """Read a file, or the model.json in a folder. It must come from the briefing's world."""
    path = Path(os.path.expanduser(source))
    path = path / "model.json" if path.is_dir() else path
    damaged = f"the model {path} is damaged: "
    content = validate(_Content, read_stored(path, "model", _VERSION), damaged)
    cells = {entry.cell for entry in content.visited}
    if len(cells) < len(content.visited) or max(cells, default=0) >= content.cells:
        raise InputError(f"{damaged}a cell is listed twice, or is out of range")
    for entry in content.visited:
        actions = [*entry.offered, *(move[0] for move in entry.moves)]
        if max(actions) >= content.actions or any(move[1] not in cells for move in entry.moves):
            raise InputError(f"{damaged}cell {entry.cell} has an impossible action or move")
    if difference := _difference(content, briefing):
        raise InputError(f"the model {path} is of another world: {difference}")

    experience = Experience(briefing)
    for entry in content.visited:
        experience.see(entry.cell, entry.labels, np.isin(range(content.actions), entry.offered))
        experience.terminal[entry.cell], experience.starts[entry.cell] = (
            entry.terminal,
            entry.starts,
        )
    for entry in content.visited:
        for action, target, times in entry.moves:
            experience.record(entry.cell, action, target, times)
    return experience


def _difference(content: _Content, briefing: Briefing) -> str | None:
    if content.grid and briefing.grid and content.grid != briefing.grid:
        return "it has {} × {} cells, and this one {} × {}".format(*content.grid, *briefing.grid)
    if (content.cells, content.actions) != (briefing.cells, briefing.actions):
        return (
            f"it has {content.cells} cells and {content.actions} actions, "
            f"and this one {briefing.cells} and {briefing.actions}"
        )
    for entry in content.visited:
        if entry.moves and briefing.walls is not None and briefing.walls[entry.cell]:
            return f"it has moves from cell {entry.cell}, which is a wall here"
    return None
