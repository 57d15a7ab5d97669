"""A formula in plain words."""

from collections.abc import Collection
from typing import Any, NamedTuple

from accrl_ros.ltl.library import spot


class Words(NamedTuple):
    """An atom that is neither a signal nor a task is a region."""

    signals: Collection[str]
    tasks: Collection[str]

    def order(self, formula: Any) -> str:
        """To the robot. Brackets keep apart what words alone would run together."""
        kind = formula.kindstr()
        operands = list(formula)
        if formula.is_boolean():
            return self._now(formula)
        inner = operands[0]
        if kind == "G":
            return self._always(inner)
        if kind == "F":
            return self._eventually(inner)
        one, *others = map(self._grouped, operands)
        if kind in ("And", "Or"):
            return f" {kind.lower()} ".join([one, *others])
        if kind == "Implies":
            return f"if {self._condition(inner)}, then {others[0]}"
        ending = "which must happen" if kind in ("U", "M") else "or for ever"
        if kind in ("U", "W"):
            return f"{self._keep(inner)} until {self._condition(operands[1])}, {ending}"
        if kind in ("R", "M"):
            kept = self._keep(operands[1])
            end = self._condition(inner)
            return f"{kept} up to and including when {end}, {ending}"
        if kind in ("Equiv", "Xor"):
            amount = "both or neither" if kind == "Equiv" else "exactly one"
            return f"do {amount} of these: {one}; {others[0]}"
        return f"fail to {one}" if kind == "Not" else f"after the next move, {one}"

    def _now(self, formula: Any) -> str:
        if self._is_place(formula):
            return _where(formula) if formula.is_constant() else f"be {_where(formula)}"
        if tasks := self._tasks(formula):
            return f"be doing {tasks}"
        if tasks := self._barred_tasks(formula):
            return f"do not do {tasks}"
        return f"see that {self._fact(formula)}"

    def _always(self, inner: Any) -> str:
        if self._is_place(inner):
            avoided = _avoided(inner)
            return f"never enter {avoided}" if avoided else f"always be {_where(inner)}"
        if tasks := self._barred_tasks(inner):
            return f"never do {tasks}"
        if inner._is(spot.op_F):
            return f"again and again, {self.order(inner).removeprefix('at some point, ')}"
        if inner._is(spot.op_Implies):
            return f"whenever {self._condition(inner[0])}, {self._grouped(inner[1])}"
        return f"at every moment, {self._grouped(inner)}"

    def _eventually(self, inner: Any) -> str:
        if self._is_place(inner) and (regions := _names(inner)):
            return f"reach {regions}"
        if tasks := self._tasks(inner):
            return f"do {tasks}"
        if inner.is_boolean() and _atoms(inner) and _atoms(inner) <= set(self.signals):
            return f"wait until {self._fact(inner)}"
        if inner._is(spot.op_G):
            return f"in the end, {self._keep(inner[0])} for ever"
        now = [one for one in inner if one.is_boolean()] if inner._is(spot.op_And) else []
        if now and not inner.is_boolean():
            first = self._eventually(spot.formula.And(now))
            later = spot.formula.And([one for one in inner if not one.is_boolean()])
            return f"{first}, and from there {self._grouped(later)}"
        return f"at some point, {self._grouped(inner)}"

    def _keep(self, formula: Any) -> str:
        if self._barred_tasks(formula):
            return self._now(formula)
        if not self._is_place(formula):
            return f"at each moment, {self._grouped(formula)}"
        avoided = _avoided(formula)
        return f"keep out of {avoided}" if avoided else f"stay {_where(formula)}"

    def _condition(self, formula: Any) -> str:
        if formula.is_boolean():
            return self._fact(formula)
        return f"you go on to {self._grouped(formula)}"

    def _grouped(self, formula: Any) -> str:
        words = self.order(formula)
        return f"({words})" if "," in words or " and " in words or " or " in words else words

    def _fact(self, formula: Any) -> str:
        """A sentence for a formula without temporal operators."""
        if self._is_place(formula):
            return f"you are {_where(formula)}"
        if formula.is_literal():
            is_true = formula._is(spot.op_ap)
            (name,) = _atoms(formula)
            if name in self.signals:
                return f"{name} is {'on' if is_true else 'off'}"
            return f"{name} is {'' if is_true else 'not '}done"
        facts = [self._fact(one) if one.is_literal() else f"({self._fact(one)})" for one in formula]
        return _joined(formula, facts)

    def _is_place(self, formula: Any) -> bool:
        """It only says where the robot is."""
        others = [*self.signals, *self.tasks]
        return bool(formula.is_boolean()) and _atoms(formula).isdisjoint(others)

    def _tasks(self, formula: Any) -> str | None:
        return _names(formula) if _atoms(formula) <= set(self.tasks) else None

    def _barred_tasks(self, formula: Any) -> str | None:
        return _avoided(formula) if _atoms(formula) <= set(self.tasks) else None


def _atoms(formula: Any) -> set[str]:
    return {atom.ap_name() for atom in spot.atomic_prop_collect(formula)}


def _names(formula: Any) -> str | None:
    """As in "a or b", if the formula is no more than that."""
    atoms = list(formula) if formula._is(spot.op_Or) else [formula]
    is_plain = all(atom._is(spot.op_ap) for atom in atoms)
    return " or ".join(atom.ap_name() for atom in atoms) if is_plain else None


def _avoided(formula: Any) -> str | None:
    parts = list(formula) if formula._is(spot.op_And) else [formula]
    names = [_names(part[0]) if part._is(spot.op_Not) else None for part in parts]
    return " or ".join(filter(None, names)) if all(names) else None


def _where(formula: Any) -> str:
    if formula.is_constant():
        return "be anywhere" if formula.is_tt() else "do the impossible"
    if regions := _names(formula):
        return f"in {regions}"
    if formula._is(spot.op_Not) and (regions := _names(formula[0])):
        return f"outside {regions.replace(' or ', ' and ')}"
    return _joined(formula, [_where(x) if x.is_literal() else f"({_where(x)})" for x in formula])


def _joined(formula: Any, parts: list[str]) -> str:
    """The words for a Boolean operator's operands, joined as it joins them."""
    return {
        "And": " and ".join(parts),
        "Or": " or ".join(parts),
        "Not": f"not {parts[0]}",
        "Implies": f"{parts[-1]} if {parts[0]}",
        "Equiv": f"{parts[0]} exactly if {parts[-1]}",
        "Xor": f"either {parts[0]} or {parts[-1]} but not both",
    }[formula.kindstr()]
