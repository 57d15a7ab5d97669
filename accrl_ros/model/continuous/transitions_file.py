"""The file of a continuous world's model. It holds the steps, and no estimates."""

import json
import os
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import BaseModel, Field, FiniteFloat, StrictBool

from accrl_ros.model.continuous.transitions import NO_ACTION, Step, Transitions
from accrl_ros.util.errors import InputError
from accrl_ros.util.files import Whole, read_stored
from accrl_ros.util.results import write_result
from accrl_ros.util.validation import validate

FORMAT = "continuous-model"

_VERSION = 1


class _Episode(BaseModel):
    """It has one action fewer than it has states and labels."""

    states: Annotated[list[tuple[FiniteFloat, ...]], Field(min_length=1)]
    actions: list[Whole]
    labels: list[list[str]]
    terminated: StrictBool

    def fits(self, axes: int, actions: int) -> bool:
        is_whole = len(self.states) == len(self.labels) == len(self.actions) + 1
        has_those_axes = all(len(state) == axes for state in self.states)
        return is_whole and has_those_axes and max(self.actions, default=0) < actions

    def steps(self) -> list[Step]:
        parts = zip(self.states, [NO_ACTION, *self.actions], self.labels, strict=True)
        steps = [Step(state, action, frozenset(names), False) for state, action, names in parts]
        steps[-1] = steps[-1]._replace(is_terminal=self.terminated)
        return steps


class _Content(BaseModel):
    axes: Whole
    actions: list[list[FiniteFloat]]
    episodes: list[_Episode]


def save_transitions(transitions: Transitions, path: str | os.PathLike[str], keep: bool) -> None:
    """If it is to `keep` one, an earlier model of that name stays as NAME-1.json."""
    episodes = [
        {
            "states": [step.state for step in steps],
            "actions": [step.action for step in steps[1:]],
            "labels": [sorted(step.labels) for step in steps],
            "terminated": steps[-1].is_terminal,
        }
        for steps in transitions.episodes
    ]
    content = {
        "format": f"accrl-{FORMAT}",
        "version": _VERSION,
        "axes": transitions.axes,
        "actions": transitions.actions.tolist(),
        "episodes": episodes,
    }
    write_result(path, FORMAT, json.dumps(content, separators=(",", ":")) + "\n", keep)


def load_into(transitions: Transitions, file: str) -> None:
    """An episode that is there already counts once."""
    path = Path(file).expanduser()
    name = f"the model {path}"
    content = validate(_Content, read_stored(path, FORMAT, _VERSION), f"{name} is damaged: ")
    if content.axes != transitions.axes:
        raise InputError(
            f"{name} is of another world: its observations have {content.axes} dimensions, and "
            f"these have {transitions.axes}"
        )
    if content.actions != np.asarray(transitions.actions, float).tolist():
        raise InputError(f"{name} is of another world: it has other actions")
    known = set(map(tuple, transitions.episodes))
    for episode in content.episodes:
        if not episode.fits(content.axes, len(content.actions)):
            raise InputError(f"{name} is damaged: an episode's states, actions and labels differ")
        steps = episode.steps()
        for step in () if tuple(steps) in known else steps:
            transitions.add(step)
