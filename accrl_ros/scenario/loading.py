"""From a scenario file to a world, a mission and the settings for learning.

Only learners and environments load numba, so a node that just judges does not wait for it.
"""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from accrl_ros.agents.interface import Learner
from accrl_ros.agents.made_for import MadeFor
from accrl_ros.agents.settings import Settings
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.formula import Formula
from accrl_ros.ltl.source import MissionSource
from accrl_ros.ltl.tables import START
from accrl_ros.model.world_info import Identity, SourceKind, WorldInfo
from accrl_ros.scenario.policy_record import record_of
from accrl_ros.scenario.spec import Located, ScenarioSpec, load_spec
from accrl_ros.util.arrays import Ints
from accrl_ros.util.errors import InputError
from accrl_ros.util.progress import phase
from accrl_ros.world.signals import valuations
from accrl_ros.world.world import World

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Scenario:
    """`starts` lists the cells where episodes begin; `named_starts`, if the file does.

    `mission` is as it was written. `work` is that with the hard keep-outs, and the automaton's
    formula also has the `rules`.
    """

    path: Path
    world: World
    automaton: Automaton
    starts: Ints
    named_starts: Ints | None
    settings: Settings
    mission: MissionSource
    work: Formula
    rules: tuple[Formula, ...] = ()
    idle: str = ""
    written_rules: str = ""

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

    @property
    def record(self) -> MadeFor:
        """For the file of a policy that is made for it."""
        return record_of(self.world, self.mission, self.written_rules)

    def new_learner(
        self, settings: Settings, source: SourceKind = "grid", serves: bool = False
    ) -> Learner:
        """A learner that is told the mission and the map, and nothing of the dynamics."""
        from accrl_ros.agents.registry import new_learner

        known = replace(self.world_info(settings, source), serves=serves)
        return new_learner(self.automaton_for(settings), known, settings)

    def world_info(self, settings: Settings, source: SourceKind) -> WorldInfo:
        world = self.world
        grid = world.grid
        cells, actions = world.dynamics.offered.shape
        return WorldInfo(
            cells,
            actions,
            grid=(grid.rows, grid.columns),
            walls=~world.enterable,
            free_cells=int(grid.free.sum()),
            labels=world.labels if settings.labels == "given" else None,
            starts=self.starts,
            lawful=world.lawful[:, :actions] if world.hard or world.one_way else None,
            source=source,
            floor=grid,
            identity=Identity(world.motion_digest, world.digest) if source == "grid" else None,
            signals=world.signal_names,
            tasks=world.tasks,
            clearance=None if source == "grid" else world.clearance,
        )

    def automaton_for(self, settings: Settings) -> Automaton:
        """The automaton as a learner first knows it."""
        given = settings.labels == "given"
        return self.automaton if given else Automaton(self.automaton.formula, None)

    def with_mission(self, mission: str) -> "Scenario":
        if mission == self.automaton.formula.text:  # which for an automaton's file is no formula
            return self
        return set_up(self.path, self.world, mission, self.named_starts, self.settings)

    def for_source(self, mission: str, source: SourceKind) -> "Scenario":
        """With another mission, which on a robot the scenario's rules still bind."""
        return self.with_mission(mission) if source == "grid" else self.with_goal(mission)

    def with_goal(self, mission: str) -> "Scenario":
        """With another mission, which its rules still bind."""
        if mission == self.automaton.formula.text:
            return self
        terms = self.path, self.world, self.goal_formula(mission), self.named_starts, self.settings
        return replace(set_up(*terms, self.written_rules), idle=self.idle)

    def goal_formula(self, mission: str) -> Formula:
        """Return a mission with the parts of the `work` that only forbid something."""
        if mission == self.work.text:
            return self.work
        return formula_in(self.world, mission).with_rules(self.work.rules, self.world.names)

    def with_formula(self, formula: Formula) -> "Scenario":
        """With just this for its mission."""
        if formula is self.automaton.formula:
            return self
        return set_up(self.path, self.world, formula, self.named_starts, self.settings)


def load_scenario(source: str | os.PathLike[str]) -> Scenario:
    """Read a scenario file, or the shipped scenario of that name."""
    return scenario_of(load_spec(source))


@phase("Making the automaton")
def scenario_of(spec: ScenarioSpec, mission: str = "") -> Scenario:
    """With the file's own mission, or with another."""
    rest = spec.named_starts, spec.settings
    if mission and (mission != str(spec.mission) or spec.rules.text):
        with _errors_at(str(spec.path)):
            return set_up(spec.path, spec.world, mission, *rest)
    _check_standing(spec.rules, "rules", "G", spec.world)
    _check_standing(spec.idle, "idle", "F", spec.world)
    with _errors_at(spec.mission_at):
        scenario = set_up(spec.path, spec.world, spec.mission, *rest, spec.rules.text)
    if spec.idle.text:
        with _errors_at(f"{spec.idle.at}, in `idle`"):
            bans = [rule for rule in scenario.rules if rule.is_invariant]
            idle = scenario.goal_formula(spec.idle.text).with_rules(bans, spec.world.names)
            scenario.with_formula(idle)
    return replace(scenario, idle=spec.idle.text)


def _check_standing(given: Located, key: str, operator: str, world: World) -> None:
    """A part that is only about the first step has most likely lost this operator."""
    with _errors_at(f"{given.at}, in `{key}`"):
        formula = formula_in(world, given.text or "true")
        for part in formula.parts:
            if part.is_about_the_start:
                meant = f"{operator}({part.text})"
                raise InputError(f"{part.text} is only about the first step; did you mean {meant}?")
    for words in formula.warnings:
        log.warning("%s: %s", given.at, words)


@contextmanager
def _errors_at(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def set_up(
    path: Path,
    world: World,
    mission: MissionSource | Formula,
    named_starts: Ints | None,
    settings: Settings,
    rules: str = "",
) -> Scenario:
    """Put a mission to a world. The rules and every hard keep-out become a part of it."""
    given = mission if isinstance(mission, Formula) else formula_in(world, mission)
    for words in given.warnings:
        log.warning("%s: %s", path, words)
    work = given.with_rules(map(given.never, world.hard), world.names)
    parts = tuple(formula_in(world, rules).parts) if rules else ()
    automaton = Automaton(work.with_rules(parts, world.names), world.label_sets)
    _require_a_word(automaton, world)
    cells, moves = world.dynamics.offered.shape
    known = WorldInfo(
        cells, moves, free_cells=int(world.grid.free.sum()), signals=world.signal_names
    )
    known.check_room_for(automaton)
    if automaton.signals:
        known.check_room_for_signals()

    starts = _innocent_cells(automaton, world) if named_starts is None else named_starts
    if not len(starts):
        raise InputError("no path can satisfy the mission: there is no free cell to start in")
    written = mission.text if isinstance(mission, Formula) else mission
    return Scenario(
        path,
        world,
        automaton,
        starts,
        named_starts,
        settings,
        written,
        work,
        parts,
        written_rules=rules,
    )


def _innocent_cells(automaton: Automaton, world: World) -> Ints:
    """Return those where a run can begin, with the signals' defaults if any cell allows those."""
    free = np.flatnonzero(world.grid.free & ~world.keep_out)
    for on in (world.first_signals, *valuations(automaton.signals)):
        cells = free[automaton.innocent(world.labels[cell] | on for cell in free)]
        if len(cells):
            break
    return np.asarray(cells)


def formula_in(world: World, mission: MissionSource) -> Formula:
    return Formula(mission, world.regions, signals=world.signal_names, tasks=world.task_names)


def _require_a_word(automaton: Automaton, world: World) -> None:
    """Some sequence of the cells' labels must satisfy the mission."""
    formula = automaton.formula
    if world.label_sets != world.label_sets_of_cells:
        automaton = Automaton(formula, world.label_sets_of_cells)
    if not automaton.violated[START]:
        return
    places = world.cells_by_name
    empty = [name for name in formula.atoms if name in places and not places[name].any()]
    barred = [name for name in world.hard if name in formula.roles.goals]
    cause = "it contradicts itself, or needs regions to overlap otherwise than they do"
    covered = [
        name
        for name in formula.roles.goals
        if name in places and name not in empty and world.keep_out[places[name]].all()
    ]
    if barred:
        cause = f"{barred[0]} is a hard keep-out"
    elif covered:
        cause = f"a hard keep-out ({', '.join(world.hard)}) covers all of {min(covered)}"
    elif empty:
        cause = f"no free cell lies in {', '.join(empty)}"
    raise InputError(f"no path can satisfy the mission {formula.text}: {cause}")
