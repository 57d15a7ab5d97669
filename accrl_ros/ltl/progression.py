"""What is left of one of Spot's formulas after a step (Bacchus and Kabanza, 2000).

    a U b   after a step is   b | (a & (a U b)),   where a and b are also taken a step on

The results are kept in disjunctive normal form. So a formula has only finitely many of them.
"""

import functools
import itertools
from collections.abc import Collection
from typing import Any

from accrl_ros.ltl.library import spot

_Choices = frozenset[frozenset[Any]]
"""A disjunction of conjunctions of formulas."""

_TRUE: _Choices = frozenset([frozenset()])
_FALSE: _Choices = frozenset()


def progressed(formula: Any, labels: Collection[str]) -> list[Any]:
    """Return the conjuncts of what it asks of the steps after one with these labels."""
    choices = _after(spot.negative_normal_form(formula), labels)
    if not choices:
        return [spot.formula.ff()]
    common = frozenset.intersection(*choices)
    rest = spot.formula.Or([spot.formula.And(list(choice - common)) for choice in choices])
    return sorted((one for one in (*common, rest) if not one.is_tt()), key=str)


def safety_part(formula: Any) -> Any:
    """Return the formula without its demands that something happen in the end."""

    def weakened(node: Any) -> Any:
        node = node.map(weakened)
        if node._is(spot.op_F):
            return spot.formula.tt()
        if node._is(spot.op_U):
            return spot.formula.W(node[0], node[1])
        if node._is(spot.op_M):
            return spot.formula.R(node[0], node[1])
        return node

    return (
        formula if formula.is_syntactic_safety() else weakened(spot.negative_normal_form(formula))
    )


def first_step(formula: Any) -> Any:
    """Return the condition on a step, without which that step violates the formula."""

    def now(node: Any) -> Any:
        kind = node.kindstr()
        if node.is_boolean():
            return node
        if kind in ("And", "Or"):
            return node.map(now)
        if kind in ("U", "W"):
            return spot.formula.Or([now(node[0]), now(node[1])])
        if kind in ("G", "R", "M"):
            return now(node[node.size() - 1])
        return spot.formula.tt()  # It is F or X.

    return now(spot.negative_normal_form(formula))


def _after(formula: Any, labels: Collection[str]) -> _Choices:
    """The formula is in negative normal form."""
    kind = formula.kindstr()
    if formula.is_constant():
        return _TRUE if formula.is_tt() else _FALSE
    if kind == "ap":
        return _TRUE if formula.ap_name() in labels else _FALSE
    if kind == "Not":
        return _FALSE if formula[0].ap_name() in labels else _TRUE
    if kind in ("X", "strong_X"):
        return _as_choices(formula[0])

    operands = [_after(operand, labels) for operand in formula]
    again = frozenset([frozenset([formula])])
    if kind == "And":
        return functools.reduce(_both, operands)
    if kind == "Or":
        return functools.reduce(_either, operands)
    if kind == "F":
        return _either(operands[0], again)
    if kind == "G":
        return _both(operands[0], again)
    if kind in ("U", "W"):
        return _either(operands[1], _both(operands[0], again))
    return _both(operands[1], _either(operands[0], again))  # It is R or M.


def _as_choices(formula: Any) -> _Choices:
    if formula._is(spot.op_And):
        return functools.reduce(_both, map(_as_choices, formula))
    if formula._is(spot.op_Or):
        return functools.reduce(_either, map(_as_choices, formula))
    return frozenset([frozenset([formula])])


def _either(one: _Choices, other: _Choices) -> _Choices:
    """A choice that asks for all that another does, and for more, is left out."""
    choices = one | other
    return frozenset(choice for choice in choices if not any(less < choice for less in choices))


def _both(one: _Choices, other: _Choices) -> _Choices:
    return _either(frozenset(a | b for a, b in itertools.product(one, other)), _FALSE)
