"""A mission as a program gives it: a formula, patterns, or the file of an automaton."""

import json
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.source import Hoa, MissionSource
from accrl_ros.ltl.tables import START
from accrl_ros.scenario.patterns import formula_of
from accrl_ros.util.errors import InputError
from accrl_ros.util.files import read_text

GivenMission = str | os.PathLike[str] | Mapping[str, Any] | Sequence[Any]


def mission_from(given: GivenMission, names: Collection[str] | None) -> MissionSource:
    """`names` are those that labels can have, if they are known."""
    if isinstance(given, os.PathLike) or (isinstance(given, str) and given.endswith(".hoa")):
        file = Path(given).expanduser()
        return Hoa(file.name, read_text(file, "automaton"))
    try:
        plain = json.loads(json.dumps(given, default=sorted))  # Tuples and sets become lists.
    except (TypeError, ValueError):
        plain = None
    parts = plain if isinstance(plain, list) else [plain]
    if not (plain and all(isinstance(part, str | dict) for part in parts)):
        raise InputError(
            "the mission must be a formula such as 'F goal', patterns such as {'visit': 'goal'}, "
            f"or the path of a .hoa file; not {given!r:.80}"
        )
    return formula_of(plain, set(_names_in(plain) if names is None else names))


def require_satisfiable(automaton: Automaton) -> None:
    if automaton.violated[START]:
        raise InputError(f"no path can satisfy the mission {automaton.formula.text}")


def _names_in(patterns: Any) -> Iterator[str]:
    """Yield every word that might be a name."""
    if isinstance(patterns, str):
        yield from (name.strip() for name in patterns.split(","))
    elif isinstance(patterns, dict):
        yield from _names_in([*patterns, *patterns.values()])
    elif isinstance(patterns, list):
        for part in patterns:
            yield from _names_in(part)
