"""How each tool groups a formula's operators, and writing one so that all group it alike."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from accrl_ros.ltl.tokens import MOST_CHARACTERS, Kind, Token, quoted
from accrl_ros.util.errors import InputError

_MOST_EXPANDED = 50 * MOST_CHARACTERS


class Dialect(NamedTuple):
    """A tool's notation.

    Attributes:
        levels: its operators, from the loosest to the tightest, with a semicolon between levels.
            `F` stands for all the unary temporal ones, and `U` for all the binary.
        rightward: those of which a chain is grouped from the right.
        signs: how it spells operators; empty for in any way.
    """

    name: str
    levels: str
    rightward: str
    signs: str = ""

    def level_of(self, token: Token) -> int:
        levels = enumerate(self.levels.split(";"))
        return next(number for number, level in levels if _family(token) in level.split())


_OF_SPIN = "[] <> X ! && || /\\ \\/ -> <-> U V W"
_WORDS_OF_SPIN = "always eventually next until weakuntil stronguntil release implies equivalent"
_LOOSE = "U; F; ->; <->; | xor; &; !"

SPOT = Dialect("accrl", "-> <->; |; xor; &; U; F !", "-> <-> U")
PRISM = Dialect("PRISM", _LOOSE, "-> U", "F G X U W R ! & | => <=>")
STORM = PRISM._replace(name="Storm")
SPIN = Dialect("Spin", "-> <->; | xor; &; U; F !", "", f"{_OF_SPIN} {_WORDS_OF_SPIN}")
SPIN_F = Dialect("`spin -f`", "-> <-> | xor &; U; F !", "", _OF_SPIN)
NUSMV = Dialect("NuSMV", "->; <->; | xor; &; U; F !", "->", "F G X U V ! & | xor -> <->")
MATHEMATICS = Dialect("a logic textbook", "<->; ->; |; xor; &; U; F !", "-> U")
ENGLISH = Dialect("plain English", _LOOSE, "-> U", "always eventually never until not and or")


class Operand(NamedTuple):
    """`top` is its outermost binary operator, F for a unary temporal one, or else empty."""

    text: str
    top: str = ""
    is_temporal: bool = False


Part = Token | Operand
"""An operator, or what stands between two."""

DialectFor = Callable[[list[Part]], Dialect]


def bracketed(
    tokens: Sequence[Token],
    dialect_for: DialectFor,
    spell: Callable[[str], str] = quoted,
) -> str:
    """A formula in infix. What is within each pair of its brackets may have its own dialect."""
    groups: list[list[Part]] = [[]]
    for token in tokens:
        if token.kind is Kind.OPEN:
            groups.append([])
        elif token.kind is Kind.CLOSE:
            parts = groups.pop()
            groups[-1].append(_grouped(parts, dialect_for(parts)))
        elif token.kind is Kind.POSTFIX:
            operand = groups[-1].pop()
            assert isinstance(operand, Operand)
            groups[-1].append(_unary("!", operand) if token.meaning == "=0" else operand)
        else:
            groups[-1].append(_part(token, spell))
    return _grouped(groups[0], dialect_for(groups[0])).text


def from_prefix(tokens: Sequence[Token]) -> str:
    operands: list[Operand] = []
    for part in (_part(token, quoted) for token in reversed(tokens)):
        if isinstance(part, Operand):
            operands.append(part)
        elif part.kind is Kind.UNARY:
            operands.append(_unary(part.meaning, operands.pop()))
        else:
            operands.append(_binary(operands.pop(), part.meaning, operands.pop()))
    return operands[0].text


def is_temporal(part: Part) -> bool:
    return part.is_temporal if isinstance(part, Operand) else _family(part) in ("F", "U")


def _family(token: Token) -> str:
    if token.meaning[0].isupper():
        return "F" if token.kind is Kind.UNARY else "U"
    return token.meaning


def _part(token: Token, spell: Callable[[str], str]) -> Part:
    if token.kind is Kind.ATOM:
        return Operand(spell(token.meaning))
    return Operand(token.meaning) if token.kind is Kind.CONSTANT else token


def _grouped(parts: list[Part], dialect: Dialect) -> Operand:
    """Dijkstra's shunting yard."""
    operands: list[Operand] = []
    waiting: list[Token] = []

    def apply() -> None:
        token = waiting.pop()
        last = operands.pop()
        if token.kind is Kind.UNARY:
            operands.append(_unary(token.meaning, last))
        else:
            operands.append(_binary(operands.pop(), token.meaning, last))

    for part in parts:
        if isinstance(part, Operand):
            operands.append(part)
            continue
        level = dialect.level_of(part) + (_family(part) in dialect.rightward.split())
        while part.kind is Kind.BINARY and waiting and dialect.level_of(waiting[-1]) >= level:
            apply()
        waiting.append(part)
    while waiting:
        apply()
    return operands[0]


def _unary(sign: str, operand: Operand) -> Operand:
    is_bare = operand.top in ("", "F")
    is_timed = sign != "!"
    text = (
        f"{sign}{'' if sign[-1] == '!' else ' '}{operand.text if is_bare else f'({operand.text})'}"
    )
    top = "F" if is_timed or operand.top == "F" else ""
    return Operand(text, top, is_timed or operand.is_temporal)


def _binary(left: Operand, sign: str, right: Operand) -> Operand:
    if bounds := re.fullmatch(r"U\[(\d+):(\d+|\$)\]", sign):
        return _bounded_until(left, int(bounds[1]), bounds[2], right)
    text = f" {sign} ".join(_sides(sign, left, right))
    return Operand(text, sign, sign.isupper() or left.is_temporal or right.is_temporal)


def _sides(sign: str, *operands: Operand) -> Iterator[str]:
    for one in operands:
        is_bare = not one.top or (one.top == sign and sign in "&|")
        yield one.text if is_bare else f"({one.text})"


def _bounded_until(left: Operand, first: int, last: str, right: Operand) -> Operand:
    """Spot has bounds on F and G only."""
    if len(left.text) + len(right.text) > _MOST_EXPANDED:
        raise InputError("the mission has too many bounded untils within each other")
    until = _binary(left, "U", right)
    if last != "$":
        until = _binary(until, "&", _unary(f"F[0:{int(last) - first}]", right))
    if not first:
        return until
    return _binary(_unary(f"G[0:{first - 1}]", left), "&", _unary(f"X[{first}]", until))
