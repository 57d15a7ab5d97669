"""The keys of a scenario file."""

import os
from pathlib import Path, PurePath
from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    FiniteFloat,
    NonNegativeInt,
    PositiveInt,
    field_validator,
    model_validator,
)

from accrl_ros.agents.settings import LearnerName, Settings
from accrl_ros.scenario.patterns import PATTERNS
from accrl_ros.util.files import Positive
from accrl_ros.world.dynamics import ActionSet, Slip

Chance = Annotated[float, Field(gt=0, le=1)]
_AnyChance = Annotated[float, Field(ge=0, le=1)]
_Name = Annotated[str, Field(min_length=1)]
_Names = Annotated[
    list[_Name],
    BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
    Field(min_length=1),
]
MISSION_KEYS = ("automaton", "mission", *PATTERNS)
STANDING_KEYS = ("rules", "idle")
Point = tuple[FiniteFloat, FiniteFloat]
_Learning: Any = Settings.schema()
_MOST_TIMED = 50
_MOST_SLOWDOWN = 4  # A base that is slower seems to ignore its commands.
_MAP_CELL_SIZE = 0.25  # metres; 0.5 closes the passages of the TurtleBot3 world


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid")

    def _require_one(self, *keys: str) -> None:
        if sum(getattr(self, key) is not None for key in keys) != 1:
            raise ValueError(f"needs exactly one of {', '.join(keys)}")


class Shape(_Section):
    """A set of cells. A bare list stands for `cells`."""

    cells: list[int] | None = None
    rect: tuple[FiniteFloat, FiniteFloat, FiniteFloat, FiniteFloat] | None = None
    polygon: Annotated[list[Point], Field(min_length=3)] | None = None
    char: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    walls: bool | None = None
    mask: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare_list(cls, given: Any) -> Any:
        return {"cells": given} if isinstance(given, list) else given

    @model_validator(mode="after")
    def _one_kind(self) -> "Shape":
        self.walls = self.walls or None
        self._require_one("cells", "rect", "polygon", "char", "walls", "mask")
        return self


class Region(Shape):
    hard: bool | None = None
    one_way: str | None = None
    pose: tuple[FiniteFloat, FiniteFloat, FiniteFloat] | None = None

    @property
    def is_hard(self) -> bool:
        """It is a hard keep-out, as a mask is unless it says otherwise."""
        return self.mask is not None if self.hard is None else self.hard


class Timed(Shape):
    hours: _Names = []


class DoorSection(Timed):
    shut: _AnyChance = 1.0
    otherwise: _AnyChance = 0.0
    lasts: Annotated[FiniteFloat, Field(ge=1)] = 600.0


class SlowZoneSection(Timed):
    slowdown: Annotated[float, Field(ge=1, le=_MOST_SLOWDOWN)] = 2.0


class WorldSection(_Section):
    grid: tuple[PositiveInt, PositiveInt] | None = None
    layout: str | None = None
    map: str | None = None
    cell_size: Positive | None = None
    robot_radius: Annotated[FiniteFloat, Field(ge=0)] = 0.0
    slip: Slip = "side"
    intended: Annotated[
        tuple[Chance, Chance],
        BeforeValidator(lambda given: given if isinstance(given, list) else [given, given]),
    ] = (0.7, 0.8)
    actions: ActionSet | None = None
    absorbing: Shape | None = None
    seed: NonNegativeInt = 0
    doors: Annotated[dict[str, DoorSection], Field(max_length=_MOST_TIMED)] = {}
    slow_zones: Annotated[dict[str, SlowZoneSection], Field(max_length=_MOST_TIMED)] = {}

    @property
    def is_nav2_map(self) -> bool:
        return self.map is not None and PurePath(self.map).suffix.lower() != ".map"

    def map_in(self, folder: Path) -> Path:
        """Of a scenario in this folder, whose world is a map."""
        return folder / os.path.expanduser(self.map or "")

    @property
    def side(self) -> float:
        """Of a cell, in metres."""
        return self.cell_size or (_MAP_CELL_SIZE if self.is_nav2_map else 1.0)

    @model_validator(mode="after")
    def _consistent(self) -> "WorldSection":
        self._require_one("grid", "layout", "map")
        if self.robot_radius and self.map is None:
            raise ValueError("robot_radius needs a map")
        if self.intended[0] > self.intended[1]:
            raise ValueError("intended should give the lower chance first")
        return self


class SignalSection(_Section):
    """The keys up to `timeout` are for a robot, and those from `default` on for a simulation."""

    topic: _Name | None = None
    type: _Name | None = None
    field: _Name = "data"
    below: FiniteFloat | None = None
    above: FiniteFloat | None = None
    equals: str | None = None
    hysteresis: Annotated[FiniteFloat, Field(ge=0)] | None = None
    timeout: Positive | None = None
    default: bool | None = None
    turns_on: _AnyChance = 0.02
    turns_off: _AnyChance | None = None
    after: _Name | None = None
    cleared_by: _Names = []

    @model_validator(mode="after")
    def _one_test(self) -> "SignalSection":
        if sum(test is not None for test in (self.below, self.above, self.equals)) > 1:
            raise ValueError("takes only one of below, above and equals")
        if self.hysteresis is not None and self.below is None and self.above is None:
            raise ValueError("hysteresis needs below or above")
        return self


class TaskSection(_Section):
    at: _Names
    service: _Name | None = None
    action: _Name | None = None
    wait: Annotated[FiniteFloat, Field(ge=0)] | None = None
    type: _Name | None = None
    request: Any = None
    timeout: Positive | None = None
    tries: PositiveInt = 3
    repeatable: bool = False
    chance: _AnyChance = 1.0

    @model_validator(mode="after")
    def _one_kind(self) -> "TaskSection":
        kinds = [kind for kind in (self.service, self.action, self.wait) if kind is not None]
        if len(kinds) > 1:
            raise ValueError("takes only one of service, action and wait")
        if (self.type or self.request) and not (self.service or self.action):
            raise ValueError("type and request need a service or an action")
        if self.request and not isinstance(self.request, dict):
            raise ValueError("request should be keys with values")
        if self.wait and self.timeout and self.timeout < self.wait:
            raise ValueError("its timeout would end the wait")
        return self


class ScenarioFile(_Section):
    version: Literal["1"] = "1"
    mission: Any = None
    automaton: str | None = None
    rules: Any = None
    idle: Any = None
    world: WorldSection
    regions: dict[str, Region] = {}
    signals: dict[str, SignalSection] = {}
    tasks: dict[str, TaskSection] = {}
    start: Shape | None = None
    deadline: Annotated[Positive, Field(lt=1e9)] | None = None
    learner: LearnerName | None = None
    learning: _Learning = _Learning()

    # The patterns may also stand at the top of the file.
    visit: Any = None
    sequence: Any = None
    patrol: Any = None
    avoid: Any = None
    avoid_until: Any = None
    respond: Any = None
    settle: Any = None

    @property
    def demands(self) -> list[Any]:
        """The formulas and patterns that make up the mission."""
        patterns = self.model_dump(include=set(PATTERNS), exclude_none=True)
        demands: list[Any] = [] if self.mission is None else [self.mission]
        return [*demands, patterns] if patterns else demands

    @property
    def symbols(self) -> set[str]:
        """The characters of a layout that regions, doors or slow zones are given for."""
        shapes = [*self.regions.values(), *self.world.doors.values()]
        shapes += self.world.slow_zones.values()
        return {shape.char for shape in shapes if shape.char}

    @property
    def all_regions(self) -> dict[str, Region]:
        """With the other letters and digits of a layout."""
        drawn = sorted(set(filter(str.isalnum, self.world.layout or "")) - self.symbols)
        return {**{name: Region(char=name) for name in drawn}, **self.regions}

    @property
    def names(self) -> dict[str, str]:
        """Those that a mission may use, each with its kind."""
        kinds = {"region": [*self.all_regions], "signal": [*self.signals], "task": [*self.tasks]}
        return {name: kind for kind, names in kinds.items() for name in names}

    def without_mission(self) -> "ScenarioFile":
        """Its world can be built whatever is wrong with the mission."""
        return self.model_copy(
            update={**dict.fromkeys(MISSION_KEYS + STANDING_KEYS), "mission": ""}
        )

    @model_validator(mode="after")
    def _one_mission(self) -> "ScenarioFile":
        if self.automaton is None and not self.demands:
            raise ValueError("the key 'mission' is missing")
        if self.automaton is not None and self.demands:
            raise ValueError("'automaton' takes the place of the mission; give one of the two")
        if self.automaton is not None and self.rules:
            raise ValueError("'rules' need a mission that is a formula, and no 'automaton'")
        return self

    @field_validator("learning", mode="before")
    @classmethod
    def _as_settings(cls, given: Any) -> Any:
        for key in ("learner", "deadline"):
            if isinstance(given, dict) and key in given:
                raise ValueError(f"'{key}' belongs at the top of the file")
        if isinstance(given, dict) and isinstance(given.get("model"), list):
            return given | {"model": "\n".join(map(str, given["model"]))}
        return given
