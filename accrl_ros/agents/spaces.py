"""Numbering the observations that are made of discrete parts. It needs no Gymnasium."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from accrl_ros.util.errors import InputError


@dataclass(frozen=True)
class Space:
    """A `discrete` one has `count` numbers from `start`. A `tuple`, `array` or `dict` has `parts`.

    An observation's cell has the parts as its digits, the first as the highest.
    """

    kind: str
    start: int = 0
    count: int = 0
    parts: tuple["Space", ...] = ()
    keys: tuple[str, ...] = ()

    @cached_property
    def size(self) -> int:
        return self.count if self.kind == "discrete" else math.prod(one.size for one in self.parts)

    def cell(self, observation: Any) -> int | None:
        """None if it has the right form, but lies outside."""
        try:
            return self._cell(observation)
        except (TypeError, ValueError, LookupError, OverflowError):
            raise InputError(
                f"{observation!r:.80} is no observation of the environment; one is {self.example}"
            ) from None

    def observation(self, cell: int) -> Any:
        """In the form that the environment gives."""
        if self.kind == "discrete":
            return self.start + cell
        values: list[Any] = []
        for part in reversed(self.parts):
            cell, digit = divmod(cell, part.size)
            values.insert(0, part.observation(digit))
        if self.kind == "dict":
            return dict(zip(self.keys, values, strict=True))
        return np.array(values) if self.kind == "array" else tuple(values)

    @property
    def example(self) -> str:
        return self.written(self.size - 1)

    def written(self, cell: int) -> str:
        """With tuples for arrays, as a key of a mapping must have them."""
        return repr(_plain(self.observation(cell)))

    def as_json(self) -> dict[str, Any]:
        if self.kind == "discrete":
            return {"kind": self.kind, "start": self.start, "n": self.count}
        keys = {"keys": self.keys} if self.kind == "dict" else {}
        return {"kind": self.kind, **keys, "parts": [part.as_json() for part in self.parts]}

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "Space":
        if (kind := content["kind"]) == "discrete" and content["n"] > 0:
            return cls(kind, int(content["start"]), int(content["n"]))
        parts = tuple(map(cls.from_json, content["parts"]))
        keys = tuple(content.get("keys", ()))
        if kind not in ("tuple", "array", "dict") or len(keys) != (
            len(parts) if kind == "dict" else 0
        ):
            raise ValueError("its observations have an impossible part")
        return cls(kind, parts=parts, keys=keys)

    def _cell(self, observation: Any) -> int | None:
        if self.kind == "discrete":
            is_one = isinstance(observation, np.ndarray) and observation.size == 1
            digit = int(value := observation.item() if is_one else observation)
            if digit != float(value):
                raise ValueError
            return digit - self.start if 0 <= digit - self.start < self.count else None
        if self.kind != "dict" and not isinstance(observation, tuple | list | np.ndarray):
            raise TypeError
        values = [observation[key] for key in self.keys] if self.kind == "dict" else observation
        cell: int | None = 0
        for part, value in zip(self.parts, values, strict=True):
            within = part._cell(value)
            cell = None if cell is None or within is None else cell * part.size + within
        return cell


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(one) for key, one in value.items()}
    return tuple(map(_plain, value)) if isinstance(value, tuple | np.ndarray) else int(value)
