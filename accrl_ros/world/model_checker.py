"""A model in the PRISM language or in JANI, as a Gymnasium environment. Storm builds it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

from accrl_ros.util.errors import InputError
from accrl_ros.util.files import read_bytes
from accrl_ros.world.grid import MOST_CELLS

SUFFIXES = (".prism", ".nm", ".pm", ".jani")


class CheckerEnv(gymnasium.Env[int, int]):
    """An observation is the number of a state, and an action that of one of its choices.

    `info` has the state's `labels`, and its `action_mask`. An action that is not offered stays.
    An episode is `terminated` in a state that cannot be left. The reward is always 0.
    """

    def __init__(
        self, path: Path, constants: Mapping[str, float], labels: Mapping[str, str]
    ) -> None:
        model, self._labels = built(path, constants, labels)
        matrix = model.transition_matrix
        states = range(model.nr_states)
        self._starts = list(model.initial_states)
        self._choices = [
            [
                _distribution(matrix.get_row(row))
                for row in range(matrix.get_row_group_start(one), matrix.get_row_group_end(one))
            ]
            for one in states
        ]
        self._actions = max(map(len, self._choices))
        self.observation_space: gymnasium.Space[Any] = gymnasium.spaces.Discrete(len(states))
        self.action_space: gymnasium.Space[Any] = gymnasium.spaces.Discrete(self._actions)
        self._state: int | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[int, dict[str, Any]]:
        super().reset(seed=seed)
        self._state = int(self.np_random.choice(self._starts))
        return self._state, self._info(self._state)

    def step(self, action: int) -> tuple[int, float, bool, bool, dict[str, Any]]:
        if self._state is None:
            raise gymnasium.error.ResetNeeded("call reset before step")
        if not 0 <= action < self._actions:
            raise InputError(f"action {action} is not one of 0 to {self._actions - 1}")
        state = self._state
        if action < len(self._choices[state]):
            targets, cumulative = self._choices[state][action]
            state = targets[cumulative.searchsorted(self.np_random.random() * cumulative[-1])]
        self._state = state
        is_absorbing = all(targets == [state] for targets, _ in self._choices[state])
        return state, 0.0, is_absorbing, False, self._info(state)

    def _info(self, state: int) -> dict[str, Any]:
        offered = np.arange(self._actions) < len(self._choices[state])
        return {"labels": self._labels[state], "action_mask": offered.astype(np.int8)}


def built(
    path: Path, constants: Mapping[str, float], labels: Mapping[str, str]
) -> tuple[Any, list[frozenset[str]]]:
    """Return Storm's sparse model of the file, and each state's labels: its own and these."""
    try:
        import stormpy
    except ImportError:
        raise InputError(f"reading {path.name} needs Storm: pip install stormpy") from None
    if not all(isinstance(text, str) for text in labels.values()):
        raise InputError("each of these `labels` must be a condition as text, such as 's=7'")
    read_bytes(path, "model")  # Storm's own words for a file that is missing are less clear.
    try:
        symbolic = _parsed(stormpy, path, constants)
        conditions = {name: stormpy.parse_property(text, symbolic) for name, text in labels.items()}
        # Given a single condition, Storm would not explore beyond the states that meet it.
        anywhere = stormpy.parse_property("true")
        options = stormpy.BuilderOptions([anywhere, anywhere, *conditions.values()])
        options.set_exploration_checks()
        options.set_build_all_labels()
        limits = stormpy.developer.ExplicitModelBuilderOptions[float]()
        limits.exploration_state_limit = MOST_CELLS
        builder = stormpy.developer.make_explicit_model_builder[float]
        model = builder(symbolic, options, exploration_options=limits).build()
        if model.nr_states >= MOST_CELLS:
            raise InputError(f"{path} has more than the limit of {MOST_CELLS:,} states")
        truths = {
            name: set(stormpy.model_checking(model, one).get_truth_values_vector())
            for name, one in conditions.items()
        }
    except (RuntimeError, stormpy.exceptions.StormError) as error:
        raise InputError(f"Storm cannot build {path}: {error}") from None

    # Storm also makes a label of each expression.
    named = {name for name in model.labeling.get_labels() if name.isidentifier()}
    by_state = []
    for state in range(model.nr_states):
        added = {name for name, truth in truths.items() if state in truth}
        by_state.append(frozenset(model.get_labels_of_state(state) & named | added))
    return model, by_state


def _parsed(stormpy: Any, path: Path, constants: Mapping[str, float]) -> Any:
    if path.suffix.lower() == ".jani":
        parsed = stormpy.parse_jani_model(path)[0]
    else:
        parsed = stormpy.parse_prism_program(path, prism_compatibility=True)
    if (kind := parsed.model_type.name) not in ("MDP", "DTMC"):
        raise InputError(f"{path} is a model of the type {kind}, and must be an MDP or a DTMC")
    symbolic = stormpy.instantiate_constants(parsed, dict(constants))[0]
    if symbolic.has_undefined_constants:
        names = [one.name for one in symbolic.constants if not one.defined]
        raise InputError(f"{path} leaves {', '.join(names)} open; give them in `constants`")
    return symbolic


def _distribution(row: Any) -> tuple[list[int], Any]:
    """Return the states that a row of the matrix leads to, and their cumulative chances."""
    entries = [(entry.column, entry.value) for entry in row if entry.value > 0]
    targets, chances = zip(*entries, strict=True)
    return list(targets), np.cumsum(chances)
