"""From a mission as its author wrote it to Spot's syntax, with every name in quotes.

The regions' names decide how the text splits into words: every split is followed as far as the
grammar allows, and exactly one must reach the end.
"""

import difflib
import heapq
import itertools
import re
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

from accrl_ros.ltl.other_readings import Reading, readings
from accrl_ros.ltl.pasting import hint_for, unwrapped
from accrl_ros.ltl.precedence import Dialect, from_prefix
from accrl_ros.ltl.tables import USE_A_DEADLINE
from accrl_ros.ltl.tokens import (
    GAP,
    MOST_CHARACTERS,
    WORD,
    Kind,
    Lexer,
    Token,
    normal,
    quotation_at,
)
from accrl_ros.util.errors import InputError, unknown_name

DEEPEST = 100
_SHOWN = 60  # characters on each side of a fault

Split = tuple[Token, ...]
Grammar = Callable[[int, Token], int | None]
"""From the number of operands still wanted and a token to that number after it, or None."""


class Spelled(NamedTuple):
    """`atoms` are in the order written. The `others` need not differ from the `reading`."""

    reading: Reading
    atoms: tuple[str, ...]
    others: Iterator[Reading]
    warnings: tuple[str, ...]


class MisspeltError(InputError):
    """`trouble` begins `at` this offset of the `text`, the formula without any wrapping."""

    def __init__(self, trouble: str, text: str, at: int, hint: str = "") -> None:
        start = max(at - _SHOWN, 0)
        shown = re.sub(r"\s", " ", text[start : at + _SHOWN])
        pointer = f"  {shown}\n  {' ' * (at - start)}^ at character {at + 1}"
        super().__init__(f"{trouble}\n{pointer}{hint}")
        self.trouble = trouble
        self.text = text
        self.at = at
        self.hint = hint

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        return InputError, (str(self),)  # so that it can pass between processes


class _Outcome(NamedTuple):
    splits: list[Split]
    reached: int
    wants_operand: bool


def spell_for_spot(text: str, names: Collection[str], is_closed: bool) -> Spelled:
    """If `is_closed`, the mission may use only these names."""
    text = _within_limits(normal(text))
    whole = quotation_at(text, 0)
    known = [normal(name) for name in names]
    if whole and whole[1] == len(text) and text[0] not in "\"'" and whole[0] not in known:
        text = _within_limits(text[1:-1])  # curly quotes, which YAML leaves on
    text, source, warnings = unwrapped(written := text, known)
    lexer = Lexer(text := _within_limits(text), names, is_closed)

    infix = _follow(lexer, _infix)
    prefix = infix if infix.splits else _follow(lexer, _prefix)
    if not prefix.splits:
        fault = _fault(lexer, prefix if prefix.reached > infix.reached else infix, is_closed)
        raise MisspeltError(fault.trouble, text, fault.at, hint_for(written))
    for split in infix.splits:
        _check_brackets(text, split)
    others, *rivals = (_readings(text, one, source, bool(infix.splits)) for one in prefix.splits)
    first = next(others)
    if rivals:
        raise InputError(
            f"the mission is ambiguous: it reads as  {first.for_spot}  and as  "
            f"{next(rivals[0]).for_spot}\n  Write the one that you mean, with its quotes."
        )
    atoms = (token.meaning for token in prefix.splits[0] if token.kind is Kind.ATOM)
    return Spelled(first, tuple(dict.fromkeys(atoms)), others, warnings)


def _readings(text: str, split: Split, source: Dialect | None, is_infix: bool) -> Iterator[Reading]:
    """The prefix form has only one."""
    return (
        readings(text, split, source) if is_infix else iter([Reading("", from_prefix(split), "")])
    )


def too_deep() -> InputError:
    return InputError(
        f"the mission is nested deeper than the limit of {DEEPEST}, where each step of a bound "
        f"counts twice. {USE_A_DEADLINE}"
    )


def _within_limits(text: str) -> str:
    if max(itertools.accumulate((one == "(") - (one == ")") for one in text), default=0) > DEEPEST:
        raise too_deep()
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"the mission is over the limit of {MOST_CHARACTERS:,} characters")
    if re.search(r"[FGXU]\s*(\[[\d\s:.,to]*?|[<>=≤≥]=?\s*)\d{3}", text):
        raise too_deep()
    if not text.strip():
        raise InputError("the mission is empty")
    return text.strip()


def _infix(wanted: int, token: Token) -> int | None:
    if wanted:
        return {Kind.ATOM: 0, Kind.CONSTANT: 0, Kind.UNARY: 1, Kind.OPEN: 1}.get(token.kind)
    return {Kind.BINARY: 1, Kind.POSTFIX: 0, Kind.CLOSE: 0}.get(token.kind)


def _prefix(wanted: int, token: Token) -> int | None:
    gains = {Kind.ATOM: -1, Kind.CONSTANT: -1, Kind.UNARY: 0, Kind.BINARY: 1, Kind.PREFIX_BINARY: 1}
    is_open = 0 < wanted <= DEEPEST and token.kind in gains
    return wanted + gains[token.kind] if is_open else None


def _follow(lexer: Lexer, grammar: Grammar) -> _Outcome:
    """Two splits are kept of each beginning, which is enough to tell one from many."""
    text = lexer.text
    at = _after_gap(text, 0)
    beginnings: dict[int, dict[int, list[Split]]] = {at: {1: [()]}}
    offsets = [at]
    while offsets:
        here = beginnings.pop(at := heapq.heappop(offsets))
        for token in lexer.tokens_at(at):
            is_glued = bool(WORD.fullmatch(text[token.end - 1 : token.end + 1]))
            is_glued &= token.end < len(text)
            if is_glued and grammar is _prefix and token.kind is not Kind.UNARY:
                continue
            for wanted, splits in here.items():
                if (after := grammar(wanted, token)) is not None:
                    if (end := _after_gap(text, token.end)) not in beginnings:
                        heapq.heappush(offsets, end)
                    known = beginnings.setdefault(end, {}).setdefault(after, [])
                    known += [(*split, token) for split in splits][: 2 - len(known)]
    return _Outcome(here.get(0, []) if at == len(text) else [], at, 0 not in here)


def _after_gap(text: str, at: int) -> int:
    gap = GAP.match(text, at)
    return gap.end() if gap else at


def _check_brackets(text: str, split: Split) -> None:
    opened = []
    for token in split:
        if token.kind is Kind.OPEN:
            opened.append(token.start)
        elif token.kind is Kind.CLOSE:
            if not opened:
                raise _invalid(text, token.start, "this bracket closes nothing")
            opened.pop()
    if opened:
        raise _invalid(text, opened[-1], "this bracket is never closed")


def _fault(lexer: Lexer, outcome: _Outcome, is_closed: bool) -> MisspeltError:
    text = lexer.text
    at = outcome.reached
    word = next((one for one in WORD.finditer(text) if one.start() <= at < one.end()), None)
    is_inside = word is not None and word.start() < at
    is_strange = not any(token.kind is not Kind.PREFIX_BINARY for token in lexer.tokens_at(at))
    if is_closed and (is_inside or (outcome.wants_operand and is_strange)):
        if quotation := quotation_at(text, at):
            return _unknown(lexer, quotation[0], at)
        if word:  # Its first letters may or may not have been meant as operators.
            starts = range(word.start(), at + 1) if outcome.wants_operand else [word.start()]
            at = max(starts, key=lambda start: _likeness(text[start : word.end()], lexer))
            return _unknown(lexer, text[at : word.end()], at)
    if is_closed and word and outcome.wants_operand and len(word[0]) > 1 and word[0][0] in "UWRMV":
        return _unknown(lexer, word[0], at)
    wanted = "a region's name" if outcome.wants_operand else "an operator such as & or U"
    found = f"'{word[0] if word else text[at]}'" if at < len(text) else "the end"
    return _invalid(text, at, f"expected {wanted}, and found {found}")


def _likeness(word: str, lexer: Lexer) -> float:
    ratios = (
        difflib.SequenceMatcher(None, word.lower(), name.lower()).ratio() for name in lexer.names
    )
    return max((ratio for ratio in ratios if ratio >= 0.6), default=0.0)


def _unknown(lexer: Lexer, name: str, at: int) -> MisspeltError:
    trouble = unknown_name("region", name, lexer.names.values())
    return MisspeltError(f"the mission has an {trouble}", lexer.text, at)


def _invalid(text: str, at: int, trouble: str) -> MisspeltError:
    return MisspeltError(f"the mission is not valid LTL: {trouble}", text, at)
