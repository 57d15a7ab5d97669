"""Numbers as the commands print them."""

import math
from typing import Any

Report = dict[str, Any]
"""The fields of `--json`."""


def counted(number: int, thing: str, things: str = "") -> str:
    return f"{number:,} {thing if number == 1 else things or f'{thing}s'}"


def out_of_violations(violations: int, moves: int) -> str:
    budget = counted(violations, "violation")
    return f"The budget of {budget} ran out, so learning ended after {counted(moves, 'move')}."


def rounded(probability: float) -> str:
    """Three digits, or as many more as it takes not to look like a certainty."""
    digits = 3
    while probability < 1 and float(f"{probability:.{digits}g}") == 1:
        digits += 1
    return f"{probability:.{digits}g}"


def rounded_down(probability: float) -> str:
    return f"{math.floor(probability * 1000) / 1000:.3f}"


def lasting(seconds: float) -> str:
    """Return a span of time in its largest unit."""
    for unit, length in (("day", 86_400), ("hour", 3600), ("minute", 60)):
        if seconds >= length:
            return counted(round(seconds / length), unit)
    return counted(round(seconds), "second")
