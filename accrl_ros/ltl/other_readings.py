"""What a mission's text would mean in another tool from which it may have come."""

import itertools
import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from accrl_ros.ltl.precedence import (
    ENGLISH,
    MATHEMATICS,
    NUSMV,
    PRISM,
    SPIN,
    SPIN_F,
    SPOT,
    STORM,
    Dialect,
    DialectFor,
    Operand,
    Part,
    bracketed,
    is_temporal,
)
from accrl_ros.ltl.tokens import Kind, Token, quoted

_LABEL = re.compile(r'"(?![FGX])[A-Za-z_]\w*"', re.ASCII)  # Spot would need no quotes for it
_OTHER_MEANINGS = {
    "∪": ("U", "a paper that writes ∪ for until"),  # noqa: RUF001
    "\\cup": ("|", "a paper that writes \\cup for a union"),
    "^": ("&", "someone who writes ^ for ∧"),
    "V": ("|", "someone who writes V for ∨"),  # noqa: RUF001
}


class Reading(NamedTuple):
    """`for_spot` has every name in quotes, and `shown` only where one needs them."""

    reader: str
    for_spot: str
    shown: str


def readings(text: str, tokens: Sequence[Token], source: Dialect | None) -> Iterator[Reading]:
    """First the one that counts: that of its `source`, if the text names one, and else Spot's."""
    signs = {_sign(text, one) for one in tokens if one.kind in (Kind.UNARY, Kind.BINARY)}

    def reading(reader: str, dialect: DialectFor, of: Sequence[Token] = tokens) -> Reading:
        return Reading(reader, bracketed(of, dialect), bracketed(of, dialect, _shown))

    def may_be(dialect: Dialect) -> bool:
        return not dialect.signs or signs <= set(dialect.signs.split())

    own = partial(_where_prism_can if source is PRISM else _always, source or SPOT)
    yield reading(SPOT.name, own)
    if source:
        yield reading(f"without {source.name}'s notation round it, accrl", partial(_always, SPOT))
    atoms = (text[one.start : one.end] for one in tokens if one.kind is Kind.ATOM)
    if source is PRISM or (may_be(PRISM) and all(map(_LABEL.fullmatch, atoms))):
        yield reading(PRISM.name, partial(_where_prism_can, PRISM))
        yield reading(STORM.name, partial(_always, STORM))
    if not source:
        for dialect in filter(may_be, (PRISM, ENGLISH)):
            yield reading(dialect.name, partial(_between_names, dialect))
        for dialect in filter(may_be, (NUSMV, SPIN, SPIN_F, MATHEMATICS)):
            yield reading(dialect.name, partial(_always, dialect))
    for sign, (meaning, reader) in _OTHER_MEANINGS.items():
        if sign in signs and not (sign == "V" and (source or signs & {"|", "||", "&&"})):
            swapped = [
                one._replace(meaning=meaning)
                if one.kind is Kind.BINARY and _sign(text, one) == sign
                else one
                for one in tokens
            ]
            yield reading(reader, own, swapped)


def _sign(text: str, token: Token) -> str:
    """As written, but without any bound."""
    written = "".join(text[token.start : token.end].split())
    return written[0] if re.match(r"[A-Z](\W|$)", written) else written.lower()


def _always(dialect: Dialect, _: list[Part]) -> Dialect:
    return dialect


def _is_boolean_operator(part: Part) -> bool:
    return isinstance(part, Token) and not is_temporal(part)


def _where_prism_can(dialect: Dialect, parts: list[Part]) -> Dialect:
    """PRISM takes no temporal operator right after a Boolean one, and no chain of untils."""
    timed = [one for one in parts if isinstance(one, Token) and is_temporal(one)]
    pairs = itertools.pairwise(parts)
    is_mixed = any(_is_boolean_operator(one) and after in timed for one, after in pairs)
    return SPOT if is_mixed or sum(one.kind is Kind.BINARY for one in timed) > 1 else dialect


def _between_names(dialect: Dialect, parts: list[Part]) -> Dialect:
    """Nothing shows that the text is PRISM's, and `F a & (b U c)` is how everyone else writes."""
    for pair in itertools.pairwise(parts):
        is_whole = any(isinstance(one, Operand) and one.is_temporal for one in pair)
        if is_whole and any(map(_is_boolean_operator, pair)):
            return SPOT
    return _where_prism_can(dialect, parts)


def _shown(name: str) -> str:
    return name if re.fullmatch(r"(?![FGX]|[UWRMV]$|\d)\w+", name) else quoted(name)
