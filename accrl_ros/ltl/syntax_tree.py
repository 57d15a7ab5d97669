"""A mission's parts as trees, for a computer without Spot to compare and to check."""

import re
from collections import deque
from collections.abc import Collection
from typing import NamedTuple

from accrl_ros.ltl.reading import spell_for_spot
from accrl_ros.ltl.tokens import quoted

_TOKEN = re.compile(r'"(?:\\.|[^"\\])*"|[A-Z]\[.*?\]|[()!]|[^\s()!"]+')
_CONSTANTS = {"true": True, "1": True, "false": False, "0": False}
_BOOLEAN = ("!", "&", "|", "->", "<->", "xor")


class Tree(NamedTuple):
    """An operator with its operands, or else a constant or a name in quotes.

    Two are equal if they differ only in notation, brackets, or the order round `&` and `|`.
    """

    symbol: str
    operands: tuple["Tree", ...] = ()

    @property
    def is_boolean(self) -> bool:
        if not self.operands:
            return True
        return self.symbol in _BOOLEAN and all(one.is_boolean for one in self.operands)

    @property
    def is_invariant(self) -> bool:
        """It asks the same of every step, as `G(forklift -> !lane)` does."""
        return self.symbol == "G" and self.operands[0].is_boolean

    @property
    def is_eventuality(self) -> bool:
        """It asks for something to happen, once or again and again, and so it is no rule."""
        return self.symbol == "F" or (self.symbol == "G" and self.operands[0].symbol == "F")

    def names(self, name: str) -> bool:
        return self.symbol == quoted(name) or any(one.names(name) for one in self.operands)

    def holds_for(self, labels: Collection[str]) -> bool:
        """The value of one that is Boolean."""
        values = [operand.holds_for(labels) for operand in self.operands]
        match self.symbol:
            case "!":
                return not values[0]
            case "&":
                return all(values)
            case "|":
                return any(values)
            case "->":
                return values[1] or not values[0]
            case "<->":
                return values[0] == values[1]
            case "xor":
                return values[0] != values[1]
        return _CONSTANTS.get(self.symbol, self.symbol in map(quoted, labels))


def conjuncts_of(mission: str, names: Collection[str]) -> frozenset[Tree]:
    """Raises InputError unless it is a formula over these names."""
    text = spell_for_spot(mission, names, is_closed=True).reading.for_spot
    whole = _read_group(deque([*_TOKEN.findall(text), ")"]))
    return frozenset(whole.operands if whole.symbol == "&" else [whole])


def _read_group(tokens: deque[str]) -> Tree:
    """Up to a closing bracket. The text has one kind of binary operator within each pair."""
    operands = [_read_operand(tokens)]
    symbol = ""
    while (token := tokens.popleft()) != ")":
        symbol = token
        operands.append(_read_operand(tokens))
    if not symbol:
        return operands[0]
    return Tree(symbol, tuple(sorted(operands) if symbol in ("&", "|") else operands))


def _read_operand(tokens: deque[str]) -> Tree:
    token = tokens.popleft()
    if token == "(":
        return _read_group(tokens)
    if token.startswith('"') or token in _CONSTANTS:
        return Tree(token)
    return Tree(token, (_read_operand(tokens),))
