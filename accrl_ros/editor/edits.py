"""The changes that the page asks for. Each is made to the keys of the scenario's file."""

import itertools
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from accrl_ros.editor.draft import Draft, Keys, key_in, mission_keys
from accrl_ros.editor.missions import mission_text, unbroken, with_pattern
from accrl_ros.ltl.source import Hoa
from accrl_ros.ltl.tokens import MOST_CHARACTERS, normal, quoted
from accrl_ros.scenario.patterns import renamed_in
from accrl_ros.scenario.schema import STANDING_KEYS
from accrl_ros.scenario.spec import mission_of
from accrl_ros.util.errors import InputError, unknown_name
from accrl_ros.util.validation import schema_key

_OF_A_REGION = ("hard", "one_way", "pose")  # the keys beside its shape
_LONGEST_NAME = 100
_MOST_CORNERS = 1000


def _tidy(metres: float) -> float:
    """Without the noise of adding fractions."""
    return round(metres, 9) + 0.0


_Metres = Annotated[float, Field(ge=-1e8, le=1e8), AfterValidator(_tidy)]


class _Edit(BaseModel):
    model_config = ConfigDict(extra="forbid")

    def applied_to(self, draft: Draft) -> Draft:
        self._change(keys := draft.keys(), draft)
        return draft.holding(keys)

    def _change(self, keys: Keys, draft: Draft) -> None:
        raise NotImplementedError


class _WithShape(_Edit):
    """A `rect` is any two opposite corners."""

    rect: tuple[_Metres, _Metres, _Metres, _Metres] | None = None
    polygon: list[tuple[_Metres, _Metres]] = Field([], min_length=3, max_length=_MOST_CORNERS)

    @model_validator(mode="after")
    def _one_kind(self) -> "_WithShape":
        if bool(self.rect) == bool(self.polygon):
            raise ValueError("needs exactly one of rect and polygon")
        return self

    def _in_place_of(self, old: Any) -> Keys:
        if self.rect:
            left, right = sorted(self.rect[::2])
            bottom, top = sorted(self.rect[1::2])
            kind = "rect"
            corners = list[Any]([left, bottom, right, top])
        else:
            kind = "polygon"
            corners = list(map(list, self.polygon))
        old = old if isinstance(old, dict) else {}
        kept = {key: one for key, one in old.items() if schema_key(key) in _OF_A_REGION}
        return {key_in(old, kind): corners} | kept


class Draw(_WithShape):
    """A new region, which comes last. It takes no name that the mission still has."""

    do: Literal["draw"]

    def _change(self, keys: Keys, draft: Draft) -> None:
        taken = f"{draft.content.names} {draft.content.demands}"
        names = (f"region{number}" for number in itertools.count(1))
        _regions(keys)[next(one for one in names if one not in taken)] = self._in_place_of(None)


class Reshape(_WithShape):
    """A region, or without a name the start."""

    do: Literal["reshape"]
    name: str | None

    def _change(self, keys: Keys, draft: Draft) -> None:
        if self.name is None:
            start = key_in(keys, "start")
            keys[start] = self._in_place_of(keys.get(start))
        else:
            _regions(keys)[self.name] = self._in_place_of(_region(keys, self.name, draft))


class Delete(_Edit):
    """A region, or without a name the start."""

    do: Literal["delete"]
    name: str | None

    def _change(self, keys: Keys, draft: Draft) -> None:
        if self.name is None:
            keys.pop(key_in(keys, "start"), None)
            return
        if key_in(region := _region(keys, self.name, draft), "char") in region:
            raise InputError(f"'{self.name}' cannot be deleted while the layout has it")
        for user, entry, key in _naming_regions(keys):
            if self.name in _listed(entry[key]):
                raise InputError(f"'{self.name}' cannot be deleted while {user} names it")
        del _regions(keys)[self.name]


class Rename(_Edit):
    """A region, wherever the scenario names it."""

    do: Literal["rename"]
    name: str
    to: str = Field(max_length=MOST_CHARACTERS)

    def _change(self, keys: Keys, draft: Draft) -> None:
        old = self.name
        new = normal(self.to.strip())
        names = set(draft.content.names)
        if len(new.splitlines()) != 1 or len(new) > _LONGEST_NAME:
            raise InputError(f"a name has from 1 to {_LONGEST_NAME} characters, on one line")
        if new in map(normal, names - {old}):
            raise InputError(f"the name '{new}' is taken")
        if draft.content.automaton:
            automaton = mission_of(draft.content, draft.path.parent)
            if isinstance(automaton, Hoa) and quoted(old) in automaton.text:
                raise InputError(f"'{old}' cannot be renamed while {automaton} names it")
        _region(keys, old, draft)
        regions = {new if name == old else name: one for name, one in _regions(keys).items()}
        keys[key_in(keys, "regions")] = regions
        for key in mission_keys(keys):
            if schema_key(key) == "mission":
                keys[key] = renamed_in(keys[key], old, new, names)
            elif schema_key(key) != "automaton":
                keys |= renamed_in({key: keys[key]}, old, new, names)
        for key in [key for key in keys if schema_key(key) in STANDING_KEYS and keys[key]]:
            keys[key] = renamed_in(keys[key], old, new, names)
        for _, entry, key in _naming_regions(keys):
            named = [new if one == old else one for one in _listed(entry[key])]
            entry[key] = named if isinstance(entry[key], list) else named[0]


class SetHard(_Edit):
    do: Literal["hard"]
    name: str
    hard: bool

    def _change(self, keys: Keys, draft: Draft) -> None:
        if isinstance(region := _region(keys, self.name, draft), list):
            region = {"cells": draft.content.regions[self.name].cells}
            _regions(keys)[self.name] = region
        if self.hard == (key_in(region, "mask") in region):  # as it is by default
            region.pop(key_in(region, "hard"), None)
        else:
            region[key_in(region, "hard")] = self.hard


class SetGrid(_Edit):
    do: Literal["grid"]
    key: Literal["cell_size", "robot_radius"]
    value: _Metres

    def _change(self, keys: Keys, draft: Draft) -> None:
        world = keys[key_in(keys, "world")]
        world[key_in(world, self.key)] = self.value


class SetMission(_Edit):
    do: Literal["mission"]
    text: str = Field(max_length=MOST_CHARACTERS + 1)

    def _change(self, keys: Keys, draft: Draft) -> None:
        _set_mission(keys, unbroken(self.text), draft)


class AddPattern(_Edit):
    do: Literal["pattern"]
    pattern: str
    names: list[str] = Field(max_length=100)

    def _change(self, keys: Keys, draft: Draft) -> None:
        _set_mission(keys, with_pattern(draft, self.pattern, self.names), draft)


Edit = Annotated[
    Draw | Reshape | Delete | Rename | SetHard | SetGrid | SetMission | AddPattern,
    Field(discriminator="do"),
]


def _set_mission(keys: Keys, text: str, draft: Draft) -> None:
    """It takes the place of any patterns, or of an automaton."""
    if text == mission_text(draft):
        return
    first, *others = sorted(mission_keys(keys), key=lambda key: schema_key(key) != "mission")
    entries = [(key, one) for key, one in keys.items() if key not in others]
    mission = key_in(keys, "mission"), text
    keys.clear()
    keys.update(mission if key == first else (key, one) for key, one in entries)


def _regions(keys: Keys) -> Keys:
    return keys.setdefault(key_in(keys, "regions"), {})  # type: ignore[no-any-return]


def _region(keys: Keys, name: str, draft: Draft) -> Any:
    """Its entry. A letter of the layout gets one."""
    names = [one for one, kind in draft.content.names.items() if kind == "region"]
    if name not in names:
        raise InputError(unknown_name("region", name, names))
    return _regions(keys).setdefault(name, {"char": name})


def _naming_regions(keys: Keys) -> list[tuple[str, Keys, str]]:
    """The tasks and signals that do: each in words, its entry, and the key in that."""
    return [
        (f"the {kind} '{name}'", entry, key_in(entry, key))
        for kind, key in (("task", "at"), ("signal", "cleared_by"))
        for name, entry in keys.get(key_in(keys, f"{kind}s"), {}).items()
        if key_in(entry, key) in entry
    ]


def _listed(names: str | list[str]) -> list[str]:
    return [names] if isinstance(names, str) else names
