"""One version of the scenario that is being edited."""

import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from accrl_ros.editor.round_trip import rewritten
from accrl_ros.scenario.mission_line import protect_mission
from accrl_ros.scenario.schema import MISSION_KEYS, ScenarioFile
from accrl_ros.scenario.spec import parse_scenario
from accrl_ros.util.errors import InputError
from accrl_ros.util.validation import schema_key
from accrl_ros.util.yaml_text import read_yaml

Keys = dict[str, Any]
"""A mapping as the file has it: its keys in their own spelling, and every scalar as text."""


@dataclass(frozen=True)
class Draft:
    """Its `text` fits the schema, though its world or its mission may have an error."""

    path: Path
    text: str
    content: ScenarioFile = field(compare=False)

    @classmethod
    def of(cls, path: Path, text: str) -> "Draft":
        """Tabs become spaces, and a formula gets quotes if YAML would misread it."""
        document = read_yaml(protect_mission(text), path)
        with suppress(InputError):
            if (as_written := read_yaml(text, path)).content == document.content:
                document = as_written
        keys, _, text = document
        if isinstance(keys, dict) and not mission_keys(keys):
            text = rewritten(text, path, keys | {"mission": ""})
        return cls(path, text, parse_scenario(text, path)[0])

    @cached_property
    def revision(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()[:16]

    def keys(self) -> Keys:
        """A copy to change, in which no alias joins two places."""
        return dict(json.loads(json.dumps(read_yaml(self.text, self.path).content)))

    def holding(self, keys: Keys) -> "Draft":
        text = rewritten(self.text, self.path, keys)
        return Draft(self.path, text, parse_scenario(text, self.path)[0])


def key_in(mapping: Keys, key: str) -> str:
    """A key of the schema, as this mapping spells it."""
    return next((written for written in mapping if schema_key(written) == key), key)


def mission_keys(keys: Keys) -> list[str]:
    return [key for key in keys if schema_key(key) in MISSION_KEYS]
