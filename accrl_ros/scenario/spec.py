"""A scenario file, read as far as that takes neither Spot nor numba."""

import logging
import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from accrl_ros.agents.settings import Settings
from accrl_ros.ltl.source import Hoa, MissionSource
from accrl_ros.scenario.directions import headings_of, poses_of
from accrl_ros.scenario.floor import Floor, MapReader
from accrl_ros.scenario.keyed_errors import KeyedError, at_key
from accrl_ros.scenario.mission_line import protect_mission
from accrl_ros.scenario.patterns import formula_of
from accrl_ros.scenario.schedule import schedule_of
from accrl_ros.scenario.schema import (
    MISSION_KEYS,
    STANDING_KEYS,
    ScenarioFile,
    Shape,
    SignalSection,
    TaskSection,
)
from accrl_ros.scenario.signals_and_tasks import with_signals_and_tasks
from accrl_ros.util.arrays import Ints
from accrl_ros.util.errors import InputError
from accrl_ros.util.files import read_text
from accrl_ros.util.progress import phase
from accrl_ros.util.validation import parse_yaml, where
from accrl_ros.util.yaml_text import KeyPath
from accrl_ros.world.dynamics import Motion, build_dynamics
from accrl_ros.world.map_file import is_image
from accrl_ros.world.moves import wrong_way_moves
from accrl_ros.world.nav2_map import read_map
from accrl_ros.world.world import USUAL_RADIUS, World

log = logging.getLogger(__name__)

SHIPPED = Path(__file__).parent.parent / "scenarios"


class Located(NamedTuple):
    """A formula, which may be empty, with its file and line."""

    text: str
    at: str


@dataclass(frozen=True, eq=False)
class ScenarioSpec:
    """A scenario whose mission is still text. `map` is the Nav2 map, if its world is one.

    `mission_at` is the file and the line, for errors. `signals` and `tasks` say how a robot reads
    and calls those of the world.
    """

    path: Path
    map: Path | None
    world: World
    mission: MissionSource
    mission_at: str
    named_starts: Ints | None
    settings: Settings
    robot_radius: float
    signals: dict[str, SignalSection]
    tasks: dict[str, TaskSection]
    rules: Located
    idle: Located


def shipped_names() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.yaml"))


@phase("Reading the scenario")
def load_spec(source: str | os.PathLike[str]) -> ScenarioSpec:
    """Read a scenario file, or the shipped scenario of that name."""
    path = find_scenario(source)
    text = "" if is_image(path) else read_text(path, "scenario")
    if is_image(path) or describes_a_map(text):
        raise InputError(
            f"{path} belongs to a map, and is no scenario. A scenario has a `mission`, and names "
            "the map's YAML file in `world: {map: ...}`. `accrl edit` starts one from that file"
        )
    return build_spec(path, *parse_scenario(text, path))


def find_scenario(source: str | os.PathLike[str]) -> Path:
    path = Path(os.path.expanduser(source))
    if not os.path.isfile(path) and str(source) in shipped_names():
        path = SHIPPED / f"{source}.yaml"
    if not os.path.exists(path):
        raise InputError(
            f"the scenario file {path} does not exist; "
            f"the shipped scenarios are {', '.join(shipped_names())}"
        )
    return path


def describes_a_map(text: str) -> bool:
    keys = re.findall(r"""(?m)(?:^|[{,])[^\S\n]*["']?(\w+)["']?[ \t]*:""", text.lower())
    return "image" in keys and "world" not in keys


def parse_scenario(text: str, path: Path) -> tuple[ScenarioFile, dict[KeyPath, int]]:
    """Also returns the line of each key."""
    return parse_yaml(protect_mission(text), ScenarioFile, path)


def build_spec(
    path: Path, content: ScenarioFile, lines: dict[KeyPath, int], read_map: MapReader = read_map
) -> ScenarioSpec:
    try:
        return _build(path, content, lines, read_map)
    except KeyedError as error:
        raise InputError(f"{where(path, lines, error.key)}: {error}") from None


def _build(
    path: Path, content: ScenarioFile, lines: dict[KeyPath, int], read_map: MapReader
) -> ScenarioSpec:
    with at_key("world"):
        floor = Floor(content, path.parent, read_map)
    covers = {name: floor.cover(one, "regions", name) for name, one in content.all_regions.items()}
    covered = {name: cover.cells for name, cover in covers.items()}
    drawn = {name: cover.drawn for name, cover in covers.items() if cover.drawn is not None}
    crashes = any(shape.walls for shape in content.regions.values())
    absorbing = floor.cover(content.world.absorbing or Shape(cells=[]), "world", "absorbing").cells
    is_papers = content.world.grid is not None and content.world.slip == "any"
    actions = content.world.actions or ("eight" if is_papers else "nine")
    motion = Motion(content.world.slip, actions, content.world.intended, content.world.seed)
    hard = tuple(name for name, region in content.regions.items() if region.is_hard)
    keep_out = np.any([covered[name] for name in hard], axis=0) if hard else None
    for name in (name for name, cells in covered.items() if not cells.any()):
        kind = "hard keep-out" if name in hard else "region"
        at = where(path, lines, ("regions", name))
        log.warning("%s: the %s '%s' covers no free cell", at, kind, name)
    one_way = headings_of(content)
    wrong_way = wrong_way_moves(floor.grid, covered, one_way) if one_way else None
    dynamics = build_dynamics(floor.grid, motion, absorbing, crashes, keep_out, wrong_way)
    radius = content.world.robot_radius or USUAL_RADIUS
    schedule = schedule_of(content.world, floor)
    world = World(
        floor.grid, covered, dynamics, hard, drawn=drawn, radius=radius, schedule=schedule
    )
    world = replace(world, one_way=one_way, poses=poses_of(content, world))
    world = with_signals_and_tasks(world, content)

    start = None
    if content.start is not None:
        start = np.flatnonzero(floor.cover(content.start, "start").cells & floor.grid.free)
    models = content.learning.model.split("\n") if content.learning.model else []
    model = "\n".join(str(path.parent / os.path.expanduser(one)) for one in models) or None
    settings = Settings(**content.learning.model_dump(exclude_unset=True))
    settings = settings.but(learner=content.learner, model=model, deadline=content.deadline)
    key = next((key for key in MISSION_KEYS if (key,) in lines), "mission")
    with at_key(key):
        mission = mission_of(content, path.parent)
    mission_at = where(path, lines, (key,))
    rules, idle = (_formula_at(key, content, path, lines) for key in STANDING_KEYS)
    of_a_robot = content.world.robot_radius, content.signals, content.tasks, rules, idle
    return ScenarioSpec(path, floor.map, world, mission, mission_at, start, settings, *of_a_robot)


def _formula_at(key: str, content: ScenarioFile, path: Path, lines: dict[KeyPath, int]) -> Located:
    given = getattr(content, key)
    with at_key(key):
        text = formula_of(given, set(content.names)) if given else ""
    return Located(text, where(path, lines, (key,)))


def mission_of(content: ScenarioFile, folder: Path) -> MissionSource:
    if content.automaton is None:
        return formula_of(content.demands, set(content.names))
    file = folder / os.path.expanduser(content.automaton)
    return Hoa(file.name, read_text(file, "automaton"))
