"""The spellings of LTL that people use, and the tokens that may begin at an offset in a mission."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from enum import Enum, auto
from typing import NamedTuple

MOST_CHARACTERS = 20_000


class Kind(Enum):
    ATOM = auto()
    CONSTANT = auto()
    UNARY = auto()
    BINARY = auto()
    PREFIX_BINARY = auto()
    """The letters that only the prefix form has."""
    POSTFIX = auto()
    OPEN = auto()
    CLOSE = auto()


class Token(NamedTuple):
    """`meaning` is Spot's spelling, or an atom's name."""

    kind: Kind
    meaning: str
    start: int
    end: int


_SPELLINGS = {
    Kind.UNARY: {
        "!": "! ~ ¬ not",
        "G": "[] □ ☐ ◻ ⬜ always globally",
        "F": "<> ◇ ◊ ⋄ ♢ ⬦ ♦ eventually finally",
        "X": "() ○ ◯ ⚪ next",
        "G !": "never",
    },
    Kind.BINARY: {
        "&": "& && /\\ * ∧ ∩ and",
        "|": "| || \\/ + ∨ ∪ or",  # noqa: RUF001
        "->": "-> --> => → ⟶ ⇒ ⟹ implies",
        "<->": "<-> <--> <=> ↔ ⇔ ⟷ ⟺ ≡ iff equivalent",
        "xor": "^ ⊕ xor",
        "U": "\\cup until stronguntil",
        "W": "unless weakuntil",
        "R": "release releases",
    },
    Kind.CONSTANT: {"1": "1 ⊤ true", "0": "0 ⊥ false"},  # noqa: RUF001
    Kind.POSTFIX: {"=0": "=0", "=1": "=1"},
    Kind.OPEN: {"(": "("},
    Kind.CLOSE: {")": ")"},
}
_MEANINGS = {
    spelling: (kind, meaning)
    for kind, table in _SPELLINGS.items()
    for meaning, spellings in table.items()
    for spelling in spellings.split()
}
_OF_PREFIX_FORM = {"i": "->", "e": "<->"}
_SIGNS = sorted((one for one in _MEANINGS if not one.isalnum()), key=len, reverse=True)
_SIGN = re.compile("|".join([r"\[\s+\]", *map(re.escape, _SIGNS)]))
_TEMPORAL = re.compile(r"[FGX](\[\s*(!|\d+\s*((:|\.\.|,|to)\s*[\d$]*)?\s*!?)\s*\])?")
_BOUNDED = re.compile(r"([FGU])\s*(?:([<>]=?|[=≤≥])\s*(\d+)|\[\s*(\d+)\s*[,:]\s*(\d+|\$)\s*\])")
_QUOTED = re.compile(r'"((?:[^"\\]|\\.)*)"|[“„«”]([^”“»"]*)[”“»"]|[\'‘’]([^\'’]*)[\'’]')  # noqa: RUF001
WORD = re.compile(r"\w+(?:[-.]\w+)*")
GAP = re.compile(r"(?:[\s\u200b\ufeff]|/\*.*?\*/)*")


def normal(text: str) -> str:
    """One way to write each accent."""
    return unicodedata.normalize("NFC", text)


def quoted(name: str) -> str:
    return '"{}"'.format(name.replace("\\", "\\\\").replace('"', '\\"'))


def quotation_at(text: str, at: int) -> tuple[str, int] | None:
    """The name in quotes there, and where it ends."""
    if not (match := _QUOTED.match(text, at)):
        return None
    return re.sub(r"\\(.)", r"\1", match[match.lastindex or 0]), match.end()


def _with_bounds(found: re.Match[str]) -> Iterator[Token]:
    """As in PRISM, where `F<=3 a` is within three steps. Bounds that allow no step are none."""
    operator, test, count, first, last = found.groups()
    if test:
        steps = int(count) + (test == ">") - (test == "<")
        first = 0 if test[0] in "<≤" else steps
        last = "$" if test[0] in ">≥" else steps
    if last == "$" or int(first) <= int(last):
        kind = Kind.BINARY if operator == "U" else Kind.UNARY
        yield Token(kind, f"{operator}[{first}:{last}]", *found.span())


class Lexer:
    """Unless `is_closed`, a word may also be an atom that is not among the `names`."""

    def __init__(self, text: str, names: Collection[str], is_closed: bool) -> None:
        self.text = text
        self._is_closed = is_closed
        self.names = {normal(name): name for name in names}

    def tokens_at(self, at: int) -> Iterator[Token]:
        text = self.text
        if quotation := quotation_at(text, at):
            name, end = quotation
            if name in self.names or not self._is_closed:
                yield Token(Kind.ATOM, self.names.get(name, name), at, end)
            return
        if sign := _SIGN.match(text, at):
            yield Token(*_MEANINGS["".join(sign[0].split())], at, sign.end())
            return
        if not (match := WORD.match(text, at)):
            return
        word = match[0]
        end = match.end()
        yield from self._atoms(at, word)
        is_named = word in self.names
        if (temporal := _TEMPORAL.match(text, at)) and (self._is_closed or not is_named):
            yield Token(Kind.UNARY, temporal[0], at, temporal.end())
        if (bounded := _BOUNDED.match(text, at)) and not (temporal and temporal[1]):
            yield from _with_bounds(bounded)
        if word[0] in "UWRMV" and (self._is_closed or len(word) == 1):
            yield Token(Kind.BINARY, word[0], at, at + 1)
        if at > 0 and WORD.match(text[at - 1]):
            return  # Only names and single letters can be glued to what comes before.
        kind, meaning = _MEANINGS.get(word.lower(), (None, ""))
        if kind is not None and not (kind is Kind.CONSTANT and is_named):
            yield Token(kind, meaning, at, end)
        if word in _OF_PREFIX_FORM:
            yield Token(Kind.PREFIX_BINARY, _OF_PREFIX_FORM[word], at, end)

    def _atoms(self, at: int, word: str) -> Iterator[Token]:
        if self._is_closed:
            for written, name in self.names.items():
                if written and self.text.startswith(written, at):
                    yield Token(Kind.ATOM, name, at, at + len(written))
        elif word in self.names or not (
            re.match(r"[FGX]\D", word) or _MEANINGS.get(word.lower(), [None])[0] is Kind.CONSTANT
        ):
            yield Token(Kind.ATOM, self.names.get(word, word), at, at + len(word))
