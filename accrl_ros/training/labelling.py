"""From the `labels` that `learn` is given, in any of their forms, to those of each cell."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from numbers import Integral
from typing import Any

import numpy as np

from accrl_ros.agents.labels import Labels, holding, names_in, truth_of
from accrl_ros.agents.spaces import Space
from accrl_ros.util.errors import InputError

GivenLabels = Mapping[Any, Any] | Callable[[Any], Labels]


class Labelling:
    """`cells` has the names that hold in each. `names` also has those that hold nowhere."""

    def __init__(self, given: GivenLabels, space: Space) -> None:
        self._space = space
        self._function = None if isinstance(given, Mapping) else given
        self.cells = [frozenset[str]()] * space.size
        self.names: set[str] = set()
        if isinstance(given, Mapping):
            for key, value in given.items():
                self._take_entry(key, value)
        elif callable(given):
            for cell in range(space.size):
                self._take(cell, self._call(given, cell), "what the function `labels` returns")
        else:
            raise self._wrong(f"it is a {type(given).__name__}")

    def check(self, cell: int, observation: Any) -> None:
        """A function that looks into the environment gave its answers at the wrong time."""
        if self._function and names_in(self._function(observation), "labels") != self.cells[cell]:
            raise InputError(
                f"the function `labels` gives different names for {self._space.written(cell)} at "
                "different times. It may use nothing but its argument; put other labels in "
                "info['labels'], and leave `labels` out"
            )

    def _take(self, cell: int, labels: Any, what: str) -> None:
        truth = truth_of(labels, what)
        self.names.update(truth)
        if names := holding(truth):
            self.cells[cell] = self.cells[cell].union(names)

    def _take_entry(self, key: Any, value: Any) -> None:
        if isinstance(key, str) and not _is_cell_from_json(key, value):
            self.names.add(key)
            for cell in self._cells_of(key, value):
                self._take(cell, key, "a name")
        else:
            self._take(self._cell(key), value, f"labels[{key!r}]")

    def _cells_of(self, name: str, value: Any) -> list[int]:
        if callable(value):
            answers = ({name: self._call(value, cell)} for cell in range(self._space.size))
            what = f"what the function labels[{name!r}] gives"
            return [cell for cell, answer in enumerate(answers) if names_in(answer, what)]
        is_discrete = self._space.kind == "discrete"
        if is_discrete and isinstance(value, tuple) and len(value) == 2:
            raise self._wrong(f"{name!r} has {value}, which may be two cells, or row and column")
        is_many = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
        if is_many and not is_discrete:
            with suppress(InputError):  # An observation may be a sequence itself.
                self._space.cell(value)
                is_many = False
        observations = list(value) if is_many else [value]
        if is_discrete and any(isinstance(one, bool | np.bool_) for one in observations):
            raise self._wrong(f"{name!r} has booleans in place of cells")
        return [self._cell(one) for one in observations]

    def _cell(self, observation: Any) -> int:
        try:
            cell = self._space.cell(observation)
        except InputError:
            is_pair = isinstance(observation, tuple | list) and self._space.kind == "discrete"
            hint = "; on a grid, a cell is row * columns + column" if is_pair else ""
            raise self._wrong(f"{observation!r:.80} is no observation{hint}") from None
        if cell is None:
            raise InputError(f"cell {observation} is outside the environment's observation space")
        return cell

    def _call(self, function: Callable[[Any], Any], cell: int) -> Any:
        try:
            return function(self._space.observation(cell))
        except Exception as error:
            raise InputError(
                f"a function in `labels` raised {error!r} for {self._space.written(cell)}; it is "
                "called with every observation in the space, and nothing else"
            ) from error

    def _wrong(self, trouble: str) -> InputError:
        one = self._space.example
        by_cell = "" if "{" in one else f"cells with their names, as in {{{one}: {{'goal'}}}}, "
        return InputError(
            f"`labels` cannot be read: {trouble}. Give {by_cell}names with their cells, as in "
            f"{{'goal': [{one}]}}, or a function from a cell to its names"
        )


def _is_cell_from_json(key: str, value: Any) -> bool:
    """JSON's keys are text, also where they were numbers."""
    values = value if isinstance(value, list | tuple | set | frozenset) else [value]
    return key.lstrip("-").isdigit() and not any(isinstance(one, Integral) for one in values)
