"""Missions without LTL: common patterns, which are combined by "and"."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from accrl_ros.ltl.names import renamed, written
from accrl_ros.ltl.tokens import quoted
from accrl_ros.util.errors import InputError, unknown_name
from accrl_ros.util.validation import schema_key


class Pattern(NamedTuple):
    """`formula` takes the terms, and whether to be plain. A pattern of pairs has their `keys`."""

    says: str
    formula: Callable[[list[str], bool], str]
    keys: tuple[tuple[str, str], ...] = ()


def formula_of(mission: Any, regions: set[str], is_plain: bool = False) -> str:
    """Of a formula, a mapping from patterns to regions, or a list of either.

    One that `is_plain` lacks the quotes and brackets that a person would leave out. The other
    must keep its spelling, since a bench knows its stored trials by that.
    """
    if isinstance(mission, str):
        return mission
    if isinstance(mission, list):
        parts = [formula_of(part, regions, is_plain) for part in mission]
        is_bare = [is_plain and not isinstance(part, str) for part in mission]
    else:
        parts = [_pattern(key, given, regions, is_plain) for key, given in mission.items()]
        is_bare = [is_plain] * len(parts)
    if len(parts) == 1:
        return parts[0]
    return " & ".join(map(_part, parts, is_bare))


def renamed_in(mission: Any, old: str, new: str, regions: set[str]) -> Any:
    """The same mission in the same form, with `new` for `old`, one of the `regions`."""

    def in_terms(given: Any, keys: tuple[tuple[str, str], ...]) -> Any:
        if isinstance(given, list):
            return [in_terms(one, keys) for one in given]
        if isinstance(given, dict) and _named_pair(given, keys):
            return {key: in_terms(one, keys) for key, one in given.items()}
        if isinstance(given, dict):
            pairs = in_terms([list(pair) for pair in given.items()], keys)
            if not all(isinstance(first, str) for first, _ in pairs):
                return [dict(zip(keys[0], pair, strict=True)) for pair in pairs] if keys else given
            return pairs if _named_pair(dict(pairs), keys) else dict(pairs)
        if given == old:
            return new
        return in_terms(names, keys) if old in (names := _split(given, regions)) else given

    if isinstance(mission, str):
        return renamed(mission, old, new, regions)
    if isinstance(mission, list):
        return [renamed_in(part, old, new, regions) for part in mission]
    known = {name: PATTERNS.get(schema_key(name)) for name in mission}
    return {name: in_terms(mission[name], one.keys if one else ()) for name, one in known.items()}


def _pattern(key: str, given: Any, regions: set[str], is_plain: bool) -> str:
    if (pattern := PATTERNS.get(name := schema_key(key))) is None:
        raise InputError(f"the mission has an {unknown_name('pattern', key, PATTERNS)}")
    try:
        groups = _pairs(given, pattern.keys) if pattern.keys else [_listed(given, regions)]
        terms = [[_any(one, regions, is_plain) for one in group] for group in groups]
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return " & ".join(pattern.formula(one, is_plain) for one in terms)


def _split(given: str, regions: set[str]) -> list[str]:
    return [given] if given in regions else [one.strip() for one in given.split(",") if one.strip()]


def _listed(given: Any, regions: set[str]) -> list[Any]:
    given = _split(given, regions) if isinstance(given, str) else given
    if not given or isinstance(given, dict):
        raise InputError("should be a region or a list of regions")
    return given if isinstance(given, list) else [given]


def _any(given: Any, regions: set[str], is_plain: bool) -> str:
    """A region, or any of a list."""
    names = _listed(given, regions)
    if not all(isinstance(name, str) for name in names):
        raise InputError("should be a region or a list of regions")
    for name in names:
        if name not in regions:
            raise InputError(unknown_name("region", name, regions))
    term = " | ".join(written(name, regions) if is_plain else quoted(name) for name in names)
    return term if is_plain and len(names) == 1 else f"({term})"


def _named_pair(given: dict[str, Any], keys: tuple[tuple[str, str], ...]) -> list[Any] | None:
    lower = {key.lower(): value for key, value in given.items()}
    return next(([lower[key] for key in two] for two in keys if lower.keys() == set(two)), None)


def _pairs(given: Any, keys: tuple[tuple[str, str], ...]) -> Iterator[list[Any]]:
    if isinstance(given, dict) and given:
        yield from [named] if (named := _named_pair(given, keys)) else map(list, given.items())
    elif isinstance(given, list) and len(given) == 2 and any(isinstance(x, str) for x in given):
        yield given
    elif isinstance(given, list) and given:
        for one in given:
            yield from _pairs(one, keys)
    else:
        raise InputError("should be {{{}: REGION, {}: REGION}}, or a list of such".format(*keys[0]))


def _part(formula: str, is_plain: bool) -> str:
    return formula if is_plain else f"({formula})"


def _each(template: str) -> Callable[[list[str], bool], str]:
    return lambda terms, is_plain: " & ".join(_part(template.format(t), is_plain) for t in terms)


def _sequence(stops: list[str], _: bool) -> str:
    return "".join(f"F({stop} & " for stop in stops[:-1]) + f"F {stops[-1]}" + ")" * len(stops[:-1])


def _settle(places: list[str], is_plain: bool) -> str:
    either = " | ".join(_part(f"F G {place}", is_plain) for place in places)
    return f"({either})" if is_plain and len(places) > 1 else either


PATTERNS = {
    "visit": Pattern("reach each, in any order", _each("F {}")),
    "sequence": Pattern("reach them in this order", _sequence),
    "patrol": Pattern("reach each again and again", _each("G F {}")),
    "avoid": Pattern("never enter any", _each("G !{}")),
    "avoid_until": Pattern(
        "keep out of one until another is reached",
        lambda two, _: "(!{} U {})".format(*two),
        (("avoid", "until"),),
    ),
    "respond": Pattern(
        "after each visit to one, reach another",
        lambda two, is_plain: _part("G({} -> F {})".format(*two), is_plain),
        (("when", "then"), ("if", "then"), ("trigger", "response"), ("to", "with")),
    ),
    "settle": Pattern("in the end, stay in one of them", _settle),
}
