"""One version of the scenario that is being edited."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from accrl_ros.scenario.mission_line import protect_mission
from accrl_ros.scenario.schema import MISSION_KEYS, ScenarioFile
from accrl_ros.scenario.spec import parse_scenario
from accrl_ros.util.errors import InputError
from accrl_ros.util.validation import schema_key
from accrl_ros.util.yaml_edits import rewritten
from accrl_ros.util.yaml_text import read_yaml

Keys = dict[str, Any]
"""A mapping as the file has it: its keys in their own spelling, and every scalar as text."""


@dataclass(frozen=True)
class Draft:
    """Its `text` fits the schema, though its world or its mission may have an error."""

    path: Path
    text: str

    @classmethod
    def of(cls, path: Path, text: str) -> "Draft":
        """Tabs become spaces, and a formula gets quotes if YAML would misread it."""
        document = read_yaml(protect_mission(text), path)
        try:
            as_written = read_yaml(text, path)
        except InputError:
            as_written = document
        draft = cls(path, (as_written if as_written.content == document.content else document).text)
        keys = draft.keys()
        if isinstance(keys, dict) and not mission_keys(keys):
            return draft.holding(keys | {"mission": ""})
        return draft._checked()

    @cached_property
    def content(self) -> ScenarioFile:
        return parse_scenario(self.text, self.path)[0]

    @cached_property
    def revision(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()[:16]

    @cached_property
    def _keys(self) -> Any:
        return read_yaml(self.text, self.path).content

    def keys(self) -> Keys:
        """A copy to change, in which no alias joins two places."""
        return _unshared(self._keys)  # type: ignore[no-any-return]

    def holding(self, keys: Keys) -> "Draft":
        return Draft(self.path, rewritten(self.text, self.path, keys))._checked()

    def _checked(self) -> "Draft":
        assert self.content
        return self


def key_in(mapping: Keys, key: str) -> str:
    """A key of the schema, as this mapping spells it."""
    return next((written for written in mapping if schema_key(written) == key), key)


def mission_keys(keys: Keys) -> list[str]:
    return [key for key in keys if schema_key(key) in MISSION_KEYS]


def _unshared(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _unshared(one) for key, one in value.items()}
    return list(map(_unshared, value)) if isinstance(value, list) else value
