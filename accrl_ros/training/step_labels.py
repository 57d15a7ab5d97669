"""The labels of a step in any space, which cannot be listed beforehand as those of cells can."""

from collections.abc import Iterable, Mapping
from typing import Any

import gymnasium
import numpy as np

from accrl_ros.agents.labels import holding, key_in, told_in, truth_of
from accrl_ros.training.environment import discrete_space
from accrl_ros.training.labelling import GivenLabels, Labelling
from accrl_ros.util.errors import InputError, unknown_name


class StepLabels:
    """Without `given` labels they come from the step's `info`.

    Attributes:
        names: all that there are, if the `given` labels list them, or a step has listed some that
            do not hold.
        names_told: those that have been told of so far, whether they held or not.
    """

    def __init__(self, given: GivenLabels | None, space: gymnasium.Space[Any]) -> None:
        self._given = given
        self._has_a_source = given is not None
        self._by_cell: Labelling | None = None
        self.names: set[str] | None = None
        self.names_told: set[str] = set()
        if given is None or callable(given):
            return
        if isinstance(given, Mapping) and all(map(callable, given.values())):
            self.names = set(given)
            return
        try:
            self._space = discrete_space(space)
        except InputError:
            raise InputError(
                "with these observations `labels` must be a function from one to its names, or "
                "names with a test each, as in {'goal': lambda observation: observation[0] > 1}"
            ) from None
        self._by_cell = Labelling(given, self._space)
        self.names = self._by_cell.names

    def of(self, observation: Any, info: Mapping[str, Any]) -> frozenset[str]:
        given = self._given
        if self._by_cell:
            cell = self._space.cell(observation)
            return frozenset() if cell is None else self._by_cell.cells[cell]
        if given is None:
            truth = told_in(info)
        elif callable(given):
            truth = truth_of(given(observation), "what the function `labels` returns")
        else:
            answers = {name: test(observation) for name, test in given.items()}
            if wrong := [name for name, answer in answers.items() if np.ndim(answer)]:
                raise InputError(f"the function labels[{wrong[0]!r}] must give a single boolean")
            truth = truth_of(answers, "what the functions in `labels` give")
        self.names_told.update(truth)
        self._has_a_source |= key_in(info) is not None
        if not all(truth.values()):
            self.names = self.names_told
        return holding(truth)

    def require(self, names: Iterable[str]) -> None:
        """Call this after a step. Without a source, every hazard would seem to be avoided."""
        if not self._has_a_source:
            raise InputError(
                "a step's info has neither 'labels' nor 'propositions'; give `labels`, or have "
                "the environment tell them at every step"
            )
        if self.names is not None and (unknown := sorted(set(names) - self.names)):
            raise InputError(f"the mission has an {unknown_name('label', unknown[0], self.names)}")
