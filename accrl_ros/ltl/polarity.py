"""Which of a formula's atoms the robot is sent to, and which it is kept from."""

from collections.abc import Iterator
from typing import Any, NamedTuple


class Roles(NamedTuple):
    """In `(a & !b) U c`, a is an invariant, b is a hazard, and c is a goal."""

    goals: frozenset[str] = frozenset()
    hazards: frozenset[str] = frozenset()
    invariants: frozenset[str] = frozenset()


def roles_in(formula: Any) -> Roles:
    uses = set(_atoms(formula, takes_premises=False))
    # Who writes `F a -> G !b` names a goal too, if only by mistake.
    awaited = _atoms(formula, takes_premises=True)
    return Roles(
        frozenset(atom for atom, is_positive, is_awaited in awaited if is_positive and is_awaited),
        frozenset(atom for atom, is_positive, _ in uses if not is_positive),
        frozenset(atom for atom, is_positive, is_awaited in uses if is_positive and not is_awaited),
    )


def _atoms(formula: Any, takes_premises: bool) -> Iterator[tuple[str, bool, bool]]:
    """Each with whether it is positive there, and whether it is awaited."""
    waiting = [(formula, True, False)]
    seen = set()
    while waiting:
        if (entry := waiting.pop()) in seen:
            continue
        seen.add(entry)
        node, is_positive, is_awaited = entry
        if (kind := node.kindstr()) == "ap":
            yield node.ap_name(), is_positive, is_awaited
        is_wait = kind in ("X", "strong_X") or kind == ("F" if is_positive else "G")
        for place, operand in enumerate(node):
            is_premise = (kind, place) == ("Implies", 0) and (is_awaited or not takes_premises)
            is_end = is_positive and (kind, place) in (("U", 1), ("W", 1), ("R", 0), ("M", 0))
            sign = is_positive != (kind == "Not" or is_premise)
            signs = (True, False) if kind in ("Equiv", "Xor") else (sign,)
            waiting += [(operand, one, is_awaited or is_wait or is_end) for one in signs]
