"""From a scenario file to a world, a mission and the settings for learning.

Only learners and environments load numba, so a node that just judges does not wait for it.
"""

import logging
import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from accrl_ros.agents.interface import Learner
from accrl_ros.agents.settings import Settings
from accrl_ros.agents.world_info import SourceKind, WorldInfo
from accrl_ros.gridworld.moves import lawful_moves
from accrl_ros.gridworld.world import World
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.formula import Formula
from accrl_ros.ltl.source import MissionSource
from accrl_ros.ltl.tables import START
from accrl_ros.scenario.spec import ScenarioSpec, load_spec
from accrl_ros.util.arrays import Ints
from accrl_ros.util.errors import InputError
from accrl_ros.util.progress import phase

if TYPE_CHECKING:
    from accrl_ros.gridworld.environment import GridEnv

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Scenario:
    """`starts` lists the cells where episodes begin; `named_starts`, if the file does."""

    path: Path
    world: World
    automaton: Automaton
    starts: Ints
    named_starts: Ints | None
    settings: Settings

    @property
    def name(self) -> str:
        return self.path.stem

    @cached_property
    def letters(self) -> Ints:
        """[cell], the automaton's column. A wall that cannot be entered reads column 0."""
        return self.automaton.columns(self.world.labels)

    @cached_property
    def idle_warning(self) -> str | None:
        world = self.world
        starts = {world.labels[cell] for cell in self.starts.tolist()}
        return self.automaton.idle_warning(labels | world.first_signals for labels in starts)

    def new_learner(
        self, settings: Settings, source: SourceKind = "grid", serves: bool = False
    ) -> Learner:
        """A learner that is told the mission and the map, and nothing of the dynamics."""
        from accrl_ros.agents.registry import new_learner

        known = replace(self.world_info(settings, source), serves=serves)
        return new_learner(self.automaton_for(settings), known, settings)

    def world_info(self, settings: Settings, source: SourceKind) -> WorldInfo:
        world = self.world
        grid, (cells, actions) = world.grid, world.dynamics.offered.shape
        return WorldInfo(
            cells,
            actions,
            grid=(grid.rows, grid.columns),
            walls=~world.enterable,
            free_cells=int(grid.free.sum()),
            labels=world.labels if settings.labels == "given" else None,
            starts=self.starts,
            lawful=lawful_moves(grid, world.keep_out)[:, :actions] if world.hard else None,
            source=source,
            centres=grid.centres,
            signals=world.signal_names,
            tasks=world.tasks,
        )

    def automaton_for(self, settings: Settings) -> Automaton:
        """The automaton as a learner first knows it."""
        given = settings.labels == "given"
        return self.automaton if given else Automaton(self.automaton.formula, None)

    def with_mission(self, mission: str) -> "Scenario":
        if mission == self.automaton.formula.text:  # which for an automaton's file is no formula
            return self
        return set_up(self.path, self.world, mission, self.named_starts, self.settings)


def make_env(scenario: str | os.PathLike[str]) -> "GridEnv":
    """The world of a scenario, given as a file or a shipped name, as a Gymnasium environment."""
    from accrl_ros.gridworld.environment import GridEnv

    loaded = load_scenario(scenario)
    return GridEnv(loaded.world, loaded.starts)


def load_scenario(source: str | os.PathLike[str]) -> Scenario:
    """Read a scenario file, or the shipped scenario of that name."""
    return scenario_of(load_spec(source))


@phase("Making the automaton")
def scenario_of(spec: ScenarioSpec, mission: str = "") -> Scenario:
    """With the file's own mission, or with another."""
    is_own = mission in ("", str(spec.mission))
    try:
        source = spec.mission if is_own else mission
        return set_up(spec.path, spec.world, source, spec.named_starts, spec.settings)
    except InputError as error:
        raise InputError(f"{spec.mission_at if is_own else spec.path}: {error}") from None


def set_up(
    path: Path,
    world: World,
    mission: MissionSource | Formula,
    named_starts: Ints | None,
    settings: Settings,
) -> Scenario:
    """Put a mission to a world."""
    names = {"signals": world.signal_names, "tasks": world.task_names}
    formula = mission if isinstance(mission, Formula) else Formula(mission, world.regions, **names)
    for words in formula.warnings:
        log.warning("%s: %s", path, words)
    automaton = Automaton(formula, world.label_sets)
    places = world.regions | {task.name: task.cells for task in world.tasks}
    empty = [name for name in formula.atoms if name in places and not places[name].any()]
    if automaton.violated[START]:
        raise InputError(
            f"no path can satisfy the mission {formula.text}: "
            + (
                f"no free cell lies in {', '.join(empty)}"
                if empty
                else "it contradicts itself, or needs regions to overlap otherwise than they do"
            )
        )
    cells, moves = world.dynamics.offered.shape
    known = WorldInfo(
        cells, moves, free_cells=int(world.grid.free.sum()), signals=world.signal_names
    )
    known.check_room_for(automaton)
    if automaton.signals:
        known.check_room_for_signals()

    starts = named_starts
    if starts is None:
        free = np.flatnonzero(world.grid.free & ~world.keep_out)
        starts = free[automaton.innocent(world.labels[cell] | world.first_signals for cell in free)]
    if not len(starts):
        raise InputError("no path can satisfy the mission: there is no free cell to start in")
    return Scenario(path, world, automaton, starts, named_starts, settings)
