"""The errors that end a command with a message."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Something that the user gave cannot be used. The message names the cause."""


class CutShort(Exception):  # noqa: N818
    """The user stopped a command that has no result yet. The message says what is kept."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is none of the `known` names of its kind, and suggest the nearest."""
    names = sorted(known)
    by_lower_case = {one.lower(): one for one in names}
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1)
    hint = f" (did you mean '{by_lower_case[nearest[0]]}'?)" if nearest else ""
    return f"unknown {kind} '{name}'{hint}; known {kind}s: {', '.join(names) or 'none'}"
