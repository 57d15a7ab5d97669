"""The errors that end a command with a message."""

import difflib
from collections.abc import Iterable

from accrl_ros.util.escaping import escaped

NEXT_LINE = "\n  "
"""Begins a further line of an error's message. Any other line break there is part of a name."""


class _UserFacingError(Exception):
    """Its message may quote any name, since it is shown escaped."""

    def __str__(self) -> str:
        lines = super().__str__().split(NEXT_LINE)
        return NEXT_LINE.join(escaped(line) for line in lines)


class InputError(_UserFacingError, ValueError):
    """Something that the user gave cannot be used. The message names the cause."""


class CutShort(_UserFacingError):  # noqa: N818
    """The user stopped a command that has no result yet. The message says what is kept."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is none of the `known` names of its kind, and suggest the nearest."""
    names = sorted(known)
    by_lower_case = {one.lower(): one for one in names}
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1)
    hint = f" (did you mean '{by_lower_case[nearest[0]]}'?)" if nearest else ""
    listed = ", ".join(names) or "none"
    return escaped(f"unknown {kind} '{name}'{hint}; known {kind}s: {listed}")
