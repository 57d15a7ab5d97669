"""The maps' data, cut to the part of the grid that has floor, for the page's script."""

import itertools
from collections import deque
from typing import Any

import numpy as np
from scipy.special import bdtrc

from accrl_ros.agents.policy import Policy
from accrl_ros.ltl.stages import cells_of_stage, first_letter, shortest_way, stage_names
from accrl_ros.ltl.tables import START, Tables
from accrl_ros.reporting.page.building import marks_of
from accrl_ros.reporting.page.contents import Contents
from accrl_ros.reporting.page.floor import (
    NOTHING,
    fatal_regions,
    floor_data,
    frames_of,
    packed,
    shown_cells,
)
from accrl_ros.util.arrays import Ints
from accrl_ros.world.moves import IDLE
from accrl_ros.world.signals import number_of, valuations
from accrl_ros.world.world import World

_MOST_VALUES = 2_000_000  # cells times stages, which take 2.7 bytes each
_MOST_STAGES = 300
_MOST_MARKS = 100_000
_FIRST_TASK = 9
_UNLEARNED = 64
_FALSE_ALARM = 0.05  # the chance of marking any cell where all slip alike


def layers(contents: Contents) -> dict[str, Any]:
    world = contents.world
    playback = contents.playback
    return {
        **floor_data(world, fatal_regions(world, contents.automaton)),
        "names": stage_names(contents.automaton),
        "stages": _stages(contents, shown_cells(world.grid).ravel()),
        "violations": sorted((+contents.violations).items())[:_MOST_MARKS],
        "changes": [
            [one.place, one.kind, f"after {one.move:,} moves, {words}"]
            for one, words in contents.changes
        ],
        "building": marks_of(contents.passages, contents.slow_stretches),
        "slips": None if contents.outcomes is None else slips(world, contents.outcomes),
        "frames": frames_of(playback) if playback else [],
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
    moves = moves[tried]
    missed = missed[tried]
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
    memories = np.full((len(automaton), len(every)), -1)
    queue = deque([(START, policy.start)])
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
    automaton = contents.automaton
    policy = contents.policy
    world = contents.world
    if policy is None:
        return []
    memories = memories_of(automaton, policy) if contents.memories is None else contents.memories
    letters = automaton.columns(world.labels)
    every = valuations(policy.signals)
    first = first_letter(automaton, letters[world.grid.free])
    way = shortest_way(automaton, START if first is None else int(automaton.table[START, first]))
    states = dict.fromkeys([*way, *range(len(automaton))])
    stages = []
    for (number, on), state in itertools.product(enumerate(every), states):
        occurs = cells_of_stage(automaton, letters, state, on) & world.grid.free
        if automaton.violated[state] or automaton.satisfied[state] or not occurs.any():
            continue
        memory = memories[state, number]
        actions = policy.best_offered(world.offered, slice(memory, memory + 1))[0].astype(int)
        actions = np.where(
            actions < world.first_task, actions, actions - world.first_task + _FIRST_TASK
        )
        if contents.learned is not None:
            actions = np.where(contents.learned[memory], actions, actions + _UNLEARNED)
        chances = contents.chances.by_stage[state, number] if contents.chances else np.nan * occurs
        percent = np.where(occurs & np.isfinite(chances), np.floor(chances * 100 + 1e-6), NOTHING)
        both = map(packed, (np.where(occurs, actions, NOTHING)[shown], percent[shown]))
        about = {"state": state, "signals": [name for name in policy.signals if name in on]}
        stages.append({**about, **dict(zip(("actions", "chances"), both, strict=True))})
        if len(stages) >= min(_MOST_VALUES // len(shown), _MOST_STAGES):
            break
    return stages
