"""The labels of one step, in the shapes that programs give them."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from accrl_ros.util.errors import InputError

Labels = str | Iterable[str] | Mapping[str, bool] | None


def truth_of(labels: Any, what: str) -> dict[str, bool]:
    """Each name that they tell of, and whether it holds. `what` names them in an error."""
    if labels is None or isinstance(labels, str):
        return {labels: True} if labels else {}
    if isinstance(labels, Iterable) and getattr(labels, "shape", None) != ():
        told = dict(labels) if isinstance(labels, Mapping) else None
        pairs = [(name, True) for name in labels] if told is None else told.items()
        if all(isinstance(name, str) and _is_boolean(holds) for name, holds in pairs):
            return {name: bool(holds) for name, holds in pairs}
    raise InputError(
        f"{what} must be the names that hold, as in {{'goal'}}, or names with booleans, as in "
        f"{{'goal': True, 'hole': False}}; not {labels!r:.80}"
    )


def told_in(info: Mapping[str, Any]) -> dict[str, bool]:
    """The same for a step's `info`. The public benchmarks call them propositions."""
    key = key_in(info) or "labels"
    return truth_of(info.get(key), f"info[{key!r}]")


def key_in(info: Mapping[str, Any]) -> str | None:
    return next((key for key in ("labels", "propositions") if key in info), None)


def names_in(labels: Any, what: str) -> frozenset[str]:
    return holding(truth_of(labels, what))


def holding(truth: Mapping[str, bool]) -> frozenset[str]:
    return frozenset(name for name, holds in truth.items() if holds)


def _is_boolean(value: Any) -> bool:
    return isinstance(value, Real | np.bool_) and value in (0, 1)
