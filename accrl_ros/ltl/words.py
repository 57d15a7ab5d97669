"""A formula in plain words."""

from typing import Any

from accrl_ros.ltl.library import spot


def in_words(formula: Any) -> str:
    """An order to the robot. Brackets keep apart what words alone would run together."""
    kind, operands = formula.kindstr(), list(formula)
    if formula.is_boolean():
        return _where(formula) if formula.is_constant() else f"be {_where(formula)}"
    inner = operands[0]
    if kind == "G":
        return _always(inner)
    if kind == "F":
        return _eventually(inner)
    one, *others = map(_grouped, operands)
    if kind in ("And", "Or"):
        return f" {kind.lower()} ".join([one, *others])
    if kind == "Implies":
        return f"if {_condition(inner)}, then {others[0]}"
    if kind in ("U", "W"):
        ending = "which must happen" if kind == "U" else "or for ever"
        return f"{_keep(inner)} until {_condition(operands[1])}, {ending}"
    if kind in ("R", "M"):
        ending = "which must happen" if kind == "M" else "or for ever"
        return f"{_keep(operands[1])} up to and including when {_condition(inner)}, {ending}"
    if kind in ("Equiv", "Xor"):
        amount = "both or neither" if kind == "Equiv" else "exactly one"
        return f"do {amount} of these: {one}; {others[0]}"
    return f"fail to {one}" if kind == "Not" else f"after the next move, {one}"


def _always(inner: Any) -> str:
    if inner.is_boolean():
        avoided = _avoided(inner)
        return f"never enter {avoided}" if avoided else f"always be {_where(inner)}"
    if inner._is(spot.op_F):
        return f"again and again, {in_words(inner).removeprefix('at some point, ')}"
    if inner._is(spot.op_Implies):
        return f"whenever {_condition(inner[0])}, {_grouped(inner[1])}"
    return f"at every moment, {_grouped(inner)}"


def _eventually(inner: Any) -> str:
    if regions := _regions(inner):
        return f"reach {regions}"
    if inner._is(spot.op_G):
        return f"in the end, {_keep(inner[0])} for ever"
    now = [one for one in inner if one.is_boolean()] if inner._is(spot.op_And) else []
    if now and not inner.is_boolean():
        later = spot.formula.And([one for one in inner if not one.is_boolean()])
        return f"{_eventually(spot.formula.And(now))}, and from there {_grouped(later)}"
    return f"at some point, {_grouped(inner)}"


def _keep(formula: Any) -> str:
    if not formula.is_boolean():
        return f"at each moment, {_grouped(formula)}"
    avoided = _avoided(formula)
    return f"keep out of {avoided}" if avoided else f"stay {_where(formula)}"


def _condition(formula: Any) -> str:
    if formula.is_boolean():
        return f"you are {_where(formula)}"
    return f"you go on to {_grouped(formula)}"


def _grouped(formula: Any) -> str:
    words = in_words(formula)
    return f"({words})" if "," in words or " and " in words or " or " in words else words


def _regions(formula: Any) -> str | None:
    """As in "a or b", if the formula is no more than that."""
    atoms = list(formula) if formula._is(spot.op_Or) else [formula]
    is_plain = all(atom._is(spot.op_ap) for atom in atoms)
    return " or ".join(atom.ap_name() for atom in atoms) if is_plain else None


def _avoided(formula: Any) -> str | None:
    parts = list(formula) if formula._is(spot.op_And) else [formula]
    names = [_regions(part[0]) if part._is(spot.op_Not) else None for part in parts]
    return " or ".join(filter(None, names)) if all(names) else None


def _where(formula: Any) -> str:
    if formula.is_constant():
        return "be anywhere" if formula.is_tt() else "do the impossible"
    if regions := _regions(formula):
        return f"in {regions}"
    if formula._is(spot.op_Not) and (regions := _regions(formula[0])):
        return f"outside {regions.replace(' or ', ' and ')}"
    parts = [_where(one) if one.is_literal() else f"({_where(one)})" for one in formula]
    return {
        "And": " and ".join(parts),
        "Or": " or ".join(parts),
        "Not": f"not {parts[0]}",
        "Implies": f"{parts[-1]} if {parts[0]}",
        "Equiv": f"{parts[0]} exactly if {parts[-1]}",
        "Xor": f"either {parts[0]} or {parts[-1]} but not both",
    }[formula.kindstr()]
