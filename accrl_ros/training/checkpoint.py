"""The checkpoint file: what a learner on a robot has learned, and on which map."""

import itertools
import json
import math
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, FiniteFloat

from accrl_ros.agents.interface import Counts, Learner, Source
from accrl_ros.agents.settings import LearnerName
from accrl_ros.gridworld.grid import Grid
from accrl_ros.gridworld.layout import FLOOR, WALL
from accrl_ros.util.errors import InputError
from accrl_ros.util.files import Whole, read_stored
from accrl_ros.util.validation import validate

_VERSION = 1
_SAME = 1e-6  # metres
_WHERE = {"simulator": "in simulated time", "robot": "on a real robot", "grid": "in a grid world"}


class _Map(BaseModel):
    cell_size: FiniteFloat
    origin: tuple[FiniteFloat, FiniteFloat]
    layout: list[str]


class _Content(BaseModel):
    map: _Map
    source: Source
    learner: LearnerName
    mission: str
    moves: Whole
    episodes: Whole
    violations: Whole
    learned: dict[str, Any]


def checkpoint_text(learner: Learner, grid: Grid, source: Source) -> str:
    content = {
        "format": "accrl-checkpoint",
        "version": _VERSION,
        "map": {"cell_size": grid.cell_size, "origin": grid.origin, "layout": _layout(grid)},
        "source": source,
        "learner": learner.settings.learner,
        "mission": learner.automaton.formula.text,
        "moves": learner.moves,
        "episodes": learner.episodes,
        "violations": learner.violations,
        "learned": learner.learned(),
    }
    return json.dumps(content, separators=(",", ":")) + "\n"


def set_aside(path: Path) -> Path:
    """Rename a checkpoint that another is to replace. Returns its new name."""
    names = (path.with_name(f"checkpoint-{number}.json") for number in itertools.count(1))
    return path.rename(next(name for name in names if not name.exists()))


def resume(learner: Learner, path: Path, grid: Grid, source: Source) -> str:
    """Have a new learner go on from a checkpoint. Returns the mission that it was learning."""
    stored = read_stored(path, "checkpoint", _VERSION)
    content = validate(_Content, stored, f"the checkpoint {path} is damaged: ")
    try:
        if difference := _difference(content.map, grid):
            raise InputError(f"it is from another map: {difference}")
        if content.learner != learner.settings.learner:
            raise InputError(f"it is from the {content.learner} learner")
        if content.source != source:
            raise InputError(
                f"it was learned {_WHERE[content.source]}, and this run is {_WHERE[source]}"
            )
        counts = Counts(content.moves, content.episodes, content.violations)
        learner.restore(content.learned, counts)
    except InputError as error:
        raise InputError(
            f"cannot resume from the checkpoint {path}: {error}. To start afresh, give another "
            "folder as `out`, or move the file away"
        ) from None
    return content.mission


def _layout(grid: Grid) -> list[str]:
    drawn = np.where(grid.walls, ord(WALL), ord(FLOOR)).astype(np.uint8)
    return [row.tobytes().decode() for row in drawn]


def _difference(stored: _Map, grid: Grid) -> str | None:
    if abs(stored.cell_size - grid.cell_size) > _SAME:
        return f"its cells are {stored.cell_size:g} m wide, and these {grid.cell_size:g} m"
    rows, columns = len(stored.layout), max(map(len, stored.layout), default=0)
    if (rows, columns) != grid.walls.shape:
        return f"it has {rows} × {columns} cells, and this one {grid.rows} × {grid.columns}"
    if math.dist(stored.origin, grid.origin) > _SAME:
        return "its origin is ({:g}, {:g}), and this one's ({:g}, {:g})".format(
            *stored.origin, *grid.origin
        )
    walls = np.array([list(row.ljust(columns)) for row in stored.layout]) == WALL
    if len(changed := np.flatnonzero(walls != grid.walls)):
        (x, y), was = grid.centres[changed[0]], "wall" if walls.flat[changed[0]] else "free"
        return (
            f"its walls differ in {len(changed)} of the cells, such as cell {changed[0]} at "
            f"({x:g}, {y:g}), which was {was}"
        )
    return None
