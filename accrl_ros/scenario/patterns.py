"""Missions without LTL: common patterns, which are combined by "and"."""

from collections.abc import Callable, Iterator
from typing import Any

from accrl_ros.ltl.tokens import quoted
from accrl_ros.util.errors import InputError, unknown_name

_PAIR_KEYS = {
    "avoid_until": [("avoid", "until")],
    "respond": [("when", "then"), ("if", "then"), ("trigger", "response"), ("to", "with")],
}


def formula_of(mission: Any, regions: set[str]) -> str:
    """Of a formula, a mapping from patterns to regions, or a list of either."""
    if isinstance(mission, str):
        return mission
    if isinstance(mission, list):
        parts = [formula_of(part, regions) for part in mission]
    else:
        parts = [_pattern(name, given, regions) for name, given in mission.items()]
    return " & ".join(f"({part})" for part in parts) if len(parts) != 1 else parts[0]


def _pattern(written: str, given: Any, regions: set[str]) -> str:
    name = written.lower().replace("-", "_").replace(" ", "_")
    if name not in PATTERNS:
        raise InputError(f"the mission has an {unknown_name('pattern', written, PATTERNS)}")
    try:
        if name in _PAIR_KEYS:
            pairs = _pairs(given, _PAIR_KEYS[name])
            return " & ".join(PATTERNS[name]([_any(one, regions) for one in two]) for two in pairs)
        return PATTERNS[name]([_any(one, regions) for one in _listed(given, regions)])
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _listed(given: Any, regions: set[str]) -> list[Any]:
    if isinstance(given, str) and given not in regions:
        given = [name.strip() for name in given.split(",") if name.strip()]
    if not given or isinstance(given, dict):
        raise InputError("should be a region or a list of regions")
    return given if isinstance(given, list) else [given]


def _any(given: Any, regions: set[str]) -> str:
    """A region, or any of a list."""
    names = _listed(given, regions)
    if not all(isinstance(name, str) for name in names):
        raise InputError("should be a region or a list of regions")
    for name in names:
        if name not in regions:
            raise InputError(unknown_name("region", name, regions))
    return f"({' | '.join(map(quoted, names))})"


def _pairs(given: Any, keys: list[tuple[str, str]]) -> Iterator[list[Any]]:
    if isinstance(given, dict) and given:
        lower = {key.lower(): value for key, value in given.items()}
        named = next(
            ([lower[key] for key in two] for two in keys if lower.keys() == set(two)), None
        )
        yield from [named] if named else map(list, given.items())
    elif isinstance(given, list) and len(given) == 2 and any(isinstance(x, str) for x in given):
        yield given
    elif isinstance(given, list) and given:
        for one in given:
            yield from _pairs(one, keys)
    else:
        raise InputError("should be {{{}: REGION, {}: REGION}}, or a list of such".format(*keys[0]))


def _sequence(stops: list[str]) -> str:
    return "".join(f"F({stop} & " for stop in stops[:-1]) + f"F {stops[-1]}" + ")" * len(stops[:-1])


PATTERNS: dict[str, Callable[[list[str]], str]] = {
    "visit": lambda terms: " & ".join(f"(F {term})" for term in terms),
    "sequence": _sequence,
    "patrol": lambda terms: " & ".join(f"(G F {term})" for term in terms),
    "avoid": lambda terms: " & ".join(f"(G !{term})" for term in terms),
    "avoid_until": lambda two: f"(!{two[0]} U {two[1]})",
    "respond": lambda two: f"(G({two[0]} -> F {two[1]}))",
    "settle": lambda terms: " | ".join(f"(F G {term})" for term in terms),
}
