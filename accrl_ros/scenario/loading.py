"""From a scenario file to a world, a mission and the settings for learning."""

import logging
import os
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from accrl_ros.arrays import Bools, Ints
from accrl_ros.errors import InputError
from accrl_ros.files import parse_yaml, read_text
from accrl_ros.learning.learner import Briefing, Learner
from accrl_ros.learning.learners import new_learner
from accrl_ros.learning.settings import Settings
from accrl_ros.mission.automaton import START, Automaton
from accrl_ros.mission.formula import Formula
from accrl_ros.scenario.schema import ScenarioFile, Shape, WorldSection
from accrl_ros.world import regions
from accrl_ros.world.dynamics import Motion, build_dynamics
from accrl_ros.world.environment import GridEnv, World
from accrl_ros.world.grid import Grid, check_size
from accrl_ros.world.layout import WALL, read_layout
from accrl_ros.world.nav2_map import read_map

log = logging.getLogger(__name__)

SHIPPED = Path(__file__).parent.parent / "scenarios"
_MAP_CELL_SIZE = 0.25  # metres; 0.5 closes the passages of the TurtleBot3 world


@dataclass(frozen=True, eq=False)
class Scenario:
    """A job. `starts` lists the cells where episodes begin; `named_starts`, if the file does."""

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

    def new_learner(self, settings: Settings) -> Learner:
        """A learner that is told the mission and the map, and nothing of the dynamics."""
        grid, (cells, actions) = self.world.grid, self.world.dynamics.offered.shape
        briefing = Briefing(
            cells,
            actions,
            grid=(grid.rows, grid.columns),
            walls=~_enterable(self.world),
            free_cells=int(grid.free.sum()),
            labels=self.world.labels if settings.labels == "given" else None,
            starts=self.starts,
        )
        return new_learner(self.automaton_for(settings), briefing, settings)

    def automaton_for(self, settings: Settings) -> Automaton:
        """The automaton as a learner first knows it."""
        given = settings.labels == "given"
        return self.automaton if given else Automaton(self.automaton.formula, None)

    def with_mission(self, mission: str) -> "Scenario":
        return set_up(self.path, self.world, mission, self.named_starts, self.settings)


def make_env(scenario: str | os.PathLike[str]) -> GridEnv:
    """The world of a scenario, given as a file or a shipped name, as a Gymnasium environment."""
    loaded = load_scenario(scenario)
    return GridEnv(loaded.world, loaded.starts)


def shipped_names() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.yaml"))


def load_scenario(source: str | os.PathLike[str]) -> Scenario:
    """Read a scenario file, or the shipped scenario of that name."""
    path = Path(os.path.expanduser(source))
    if not os.path.isfile(path) and str(source) in shipped_names():
        path = SHIPPED / f"{source}.yaml"
    if not os.path.exists(path):
        raise InputError(
            f"the scenario file {path} does not exist; "
            f"the shipped scenarios are {', '.join(shipped_names())}"
        )
    spec = parse_yaml(_protect_mission(read_text(path, "scenario")), ScenarioFile, path)
    try:
        return _build(spec, path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _protect_mission(text: str) -> str:
    """Quote a mission such as `!hole U goal`, whose first character means something to YAML."""
    return re.sub(
        r"^mission:[ \t]+([!&\[].*?)([ \t]+#.*)?$",
        lambda line: "mission: '{}'".format(line[1].replace("'", "''")),
        text,
        flags=re.MULTILINE,
    )


def _build(spec: ScenarioFile, path: Path) -> Scenario:
    symbols = {shape.char for shape in spec.regions.values() if shape.char}
    floor = _Floor(spec.world, path.parent, symbols)
    shapes = {name: Shape(char=name) for name in floor.drawn_names if name not in symbols}
    covered = {
        name: floor.cover(shape, f"regions.{name}")
        for name, shape in {**shapes, **spec.regions}.items()
    }
    crashes = any(shape.walls for shape in spec.regions.values())
    absorbing = floor.cover(spec.world.absorbing or Shape(cells=[]), "world.absorbing")
    is_papers = spec.world.grid is not None and spec.world.slip == "any"
    actions = spec.world.actions or ("eight" if is_papers else "nine")
    motion = Motion(spec.world.slip, actions, spec.world.intended, spec.world.seed)
    world = World(floor.grid, covered, build_dynamics(floor.grid, motion, absorbing, crashes))

    start = None
    if spec.start is not None:
        start = np.flatnonzero(floor.cover(spec.start, "start") & floor.grid.free)
    model = spec.learning.model and str(path.parent / os.path.expanduser(spec.learning.model))
    settings = spec.learning.but(learner=spec.learner, model=model)
    return set_up(path, world, spec.mission, start, settings)


def set_up(
    path: Path, world: World, mission: str, named_starts: Ints | None, settings: Settings
) -> Scenario:
    """Put a mission to a world."""
    formula = Formula(mission, world.regions)
    automaton = Automaton(formula, {world.labels[c] for c in np.flatnonzero(_enterable(world))})
    empty = [name for name in formula.atoms if not world.regions[name].any()]
    if automaton.violated[START]:
        raise InputError(
            f"no path can satisfy the mission {formula.text}: "
            + (
                f"no free cell lies in {', '.join(empty)}"
                if empty
                else "it contradicts itself, or needs regions to overlap otherwise than they do"
            )
        )
    for name in empty:
        log.warning("%s: the region '%s' covers no free cell", path, name)

    starts = named_starts
    if starts is None:
        free = np.flatnonzero(world.grid.free)
        first = automaton.table[START, automaton.columns(world.labels[cell] for cell in free)]
        starts = free[~automaton.violated[first]]
    if not len(starts):
        raise InputError("no path can satisfy the mission: there is no free cell to start in")
    return Scenario(path, world, automaton, starts, named_starts, settings)


def _enterable(world: World) -> Bools:
    """[cell], it is floor, or a wall that a region covers."""
    return np.asarray(np.any([world.grid.free, *world.regions.values()], axis=0))


class _Floor:
    """The grid of a scenario, which finds the cells that the scenario's shapes cover."""

    def __init__(self, section: WorldSection, folder: Path, symbols: set[str]) -> None:
        self._drawing: NDArray[np.str_] | None = None
        self.drawn_names: list[str] = []
        if section.map is not None:
            file = folder / os.path.expanduser(section.map)
            self.grid = read_map(file, section.cell_size or _MAP_CELL_SIZE)
            return
        if section.grid is not None:
            check_size(*section.grid)
            walls = np.zeros(section.grid, bool)
        else:
            self._drawing = read_layout(section.layout or "", symbols)
            self.drawn_names = [
                name for name in np.unique(self._drawing).tolist() if name.isalnum()
            ]
            walls = self._drawing == WALL
        self.grid = Grid(walls, section.cell_size or 1.0)

    def cover(self, shape: Shape, key: str) -> Bools:
        """[cell], the shape holds it. Only the shape `walls` holds walls."""
        if shape.walls:
            return ~self.grid.free
        try:
            if shape.rect is not None:
                cells = regions.cells_in_rect(self.grid, shape.rect)
            elif shape.polygon is not None:
                cells = regions.cells_in_polygon(self.grid, shape.polygon)
            elif shape.cells is not None:
                cells = regions.listed_cells(self.grid, shape.cells)
            elif self._drawing is not None:
                cells = self._drawing.ravel() == shape.char
            else:
                raise InputError("char needs a world that is drawn as a layout")
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        return cells & self.grid.free
