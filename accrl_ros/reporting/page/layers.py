"""The maps' data, cut to the part of the grid that has floor, for the page's script."""

import base64
import itertools
from collections import deque
from typing import Any

import numpy as np
from scipy.special import bdtrc

from accrl_ros.agents.policy import Policy
from accrl_ros.gridworld.moves import IDLE
from accrl_ros.gridworld.signals import number_of, valuations
from accrl_ros.gridworld.world import World
from accrl_ros.ltl.stages import cells_of_stage, first_letter, shortest_way, stage_names
from accrl_ros.ltl.tables import START, Tables
from accrl_ros.reporting.page.contents import Contents
from accrl_ros.util.arrays import Ints

_MOST_VALUES, _MOST_STAGES = 2_000_000, 300  # cells times stages, which take 2.7 bytes each
_MOST_MARKS = 100_000
_NOTHING, _FIRST_TASK, _UNLEARNED = 255, 9, 64
_FALSE_ALARM = 0.05  # the chance of marking any cell where all slip alike
_COLOURS = ("#1f77b4", "#9467bd", "#ff7f0e", "#17becf", "#e377c2", "#8c564b", "#7f7f00", "#393b79")
_DANGER = "#d62728"


def layers(contents: Contents) -> dict[str, Any]:
    world, grid = contents.world, contents.world.grid
    row, column = np.nonzero(~grid.walls)
    rows = range(max(row.min() - 1, 0), min(row.max() + 2, grid.rows))
    columns = range(max(column.min() - 1, 0), min(column.max() + 2, grid.columns))
    shown = (np.array(rows)[:, None] * grid.columns + columns).ravel()
    sets = sorted({world.labels[cell] for cell in shown}, key=sorted)[: _NOTHING - 1]
    number = {labels: index for index, labels in enumerate(sets)}
    ground = np.array([number.get(world.labels[cell], 0) for cell in shown])
    playback = contents.playback
    return {
        "rows": len(rows),
        "columns": len(columns),
        "firstCell": int(shown[0]),
        "gridColumns": grid.columns,
        "size": grid.cell_size,
        "left": grid.origin[0] + columns[0] * grid.cell_size,
        "top": grid.origin[1] + (grid.rows - rows[0]) * grid.cell_size,
        "ground": _packed(np.where(grid.free[shown], ground, _NOTHING)),
        "labels": list(map(sorted, sets)),
        "regions": _regions(world, contents.automaton),
        "tasks": world.task_names,
        "names": stage_names(contents.automaton),
        "stages": _stages(contents, shown),
        "violations": sorted((+contents.violations).items())[:_MOST_MARKS],
        "changes": [
            [one.place, one.kind, f"after {one.move:,} moves, {words}"]
            for one, words in contents.changes
        ],
        "slips": None if contents.outcomes is None else slips(world, contents.outcomes),
        "frames": [[*np.round(one[:3], 3), *one[3:]] for one in playback.frames]
        if playback
        else [],
        "unit": playback.unit if playback else "",
    }


def slips(world: World, outcomes: Ints) -> dict[str, Any] | None:
    """For each cell its moves, its misses, and whether they are more than chance explains."""
    is_move = (outcomes[:, 1] != IDLE) & (outcomes[:, 1] < world.first_task)
    cell, action, target, times = outcomes[is_move].T
    misses = times * (target != world.dynamics.neighbours[cell, action])
    moves = np.bincount(cell, times, world.grid.size).astype(int)
    missed = np.bincount(cell, misses, world.grid.size).astype(int)
    if not moves.any():
        return None
    tried = np.flatnonzero(moves)
    moves, missed = moves[tried], missed[tried]
    elsewhere = (missed.sum() - missed + 0.5) / (moves.sum() - moves + 1)
    stands_out = bdtrc(missed - 1, moves, elsewhere) < _FALSE_ALARM / len(tried)
    cells = np.column_stack([tried, moves, missed, stands_out])
    return {
        "usual": missed.sum() / moves.sum(),
        "cells": cells[np.argsort(-moves)[:_MOST_MARKS]].tolist(),
    }


def memories_of(automaton: Tables, policy: Policy) -> Ints:
    """[state, valuation], the policy's memory after a shortest way there."""
    every = valuations(policy.signals)
    letters = dict.fromkeys(one - every[-1] | on for on in every for one in automaton.letters)
    steps = [(one, policy.column(one), number_of(policy.signals, one)) for one in letters]
    memories, queue = np.full((len(automaton), len(every)), -1), deque([(START, policy.start)])
    while queue:
        state, memory = queue.popleft()
        for letter, column, valuation in steps:
            successor = int(automaton.table[state, automaton.column(letter)])
            if memories[successor, valuation] < 0:
                memories[successor, valuation] = policy.table[memory, column]
                queue.append((successor, memories[successor, valuation]))
    return memories.clip(policy.start)


def _stages(contents: Contents, shown: Ints) -> list[dict[str, Any]]:
    """Those along a shortest way come first, and as many others as there is room for."""
    automaton, policy, world = contents.automaton, contents.policy, contents.world
    if policy is None:
        return []
    memories = memories_of(automaton, policy) if contents.memories is None else contents.memories
    letters, every = automaton.columns(world.labels), valuations(policy.signals)
    first = first_letter(automaton, letters[world.grid.free])
    way = shortest_way(automaton, START if first is None else int(automaton.table[START, first]))
    states, stages = dict.fromkeys([*way, *range(len(automaton))]), []
    for (number, on), state in itertools.product(enumerate(every), states):
        occurs = cells_of_stage(automaton, letters, state, on) & world.grid.free
        if automaton.violated[state] or automaton.satisfied[state] or not occurs.any():
            continue
        memory = memories[state, number]
        actions = policy.best_offered(world.offered, slice(memory, memory + 1))[0]
        actions = actions + (actions >= world.first_task) * (_FIRST_TASK - world.first_task)
        if contents.learned is not None:
            actions = actions + _UNLEARNED * ~contents.learned[memory]
        chances = contents.chances.by_stage[state, number] if contents.chances else np.nan * occurs
        percent = np.where(occurs & np.isfinite(chances), np.floor(chances * 100 + 1e-6), _NOTHING)
        packed = map(_packed, (np.where(occurs, actions, _NOTHING)[shown], percent[shown]))
        about = {"state": state, "signals": [name for name in policy.signals if name in on]}
        stages.append({**about, **dict(zip(("actions", "chances"), packed, strict=True))})
        if len(stages) >= min(_MOST_VALUES // len(shown), _MOST_STAGES):
            break
    return stages


def _regions(world: World, automaton: Tables) -> list[list[Any]]:
    """A name, a colour, and the cell that bears the name. Red always violates the mission."""
    fatal = automaton.fatal[automaton.columns(world.labels)]
    regions: list[list[Any]] = []
    for name, covered in world.regions.items():
        if len(cells := np.flatnonzero(covered & world.grid.free)):
            centres = world.grid.centres[cells]
            middle = cells[np.linalg.norm(centres - centres.mean(axis=0), axis=1).argmin()]
            colour = _DANGER if fatal[cells].all() else _COLOURS[len(regions) % len(_COLOURS)]
            regions.append([name, colour, int(middle)])
    return regions


def _packed(values: Any) -> str:
    return base64.b64encode(np.asarray(values, np.uint8).tobytes()).decode()
