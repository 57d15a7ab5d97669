"""What the paper's learner keeps in a checkpoint."""

from collections.abc import Collection, Mapping
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, FiniteFloat

from accrl_ros.agents.q_learning.arrays import Arrays
from accrl_ros.agents.q_learning.model import (
    NONE,
    SLOT,
    SOURCE,
    TARGET,
    Model,
    add_edge,
    outcomes,
    with_room,
)
from accrl_ros.agents.settings import Settings
from accrl_ros.ltl.ldba import Ldba
from accrl_ros.ltl.tables import Tables
from accrl_ros.util.errors import InputError
from accrl_ros.util.files import Whole
from accrl_ros.util.validation import validate


class _Lean(BaseModel):
    """`tries` are a cell, an action and a count; `pairs` a cell, a successor, leader and lead."""

    tries: list[tuple[Whole, Whole, Whole]]
    pairs: list[tuple[Whole, Whole, Whole, FiniteFloat]]


class Content(BaseModel):
    """The values mean something only with the automaton, so that is kept too.

    Attributes:
        visited: a cell, its labels, and whether each action is offered.
        moves: a cell, an action, the cell reached, and how often.
        values: a state, a cell, an action, its value, and how often that was updated.
        calm: episodes counted toward convergence.
    """

    translation: Literal["rabin", "ldba"] = "rabin"
    letters: list[list[str]]
    table: list[list[Whole]]
    accepting: list[bool]
    visited: list[tuple[Whole, list[str], list[bool]]]
    moves: list[tuple[Whole, Whole, Whole, Whole]]
    lean: _Lean | None = None
    values: list[tuple[Whole, Whole, Whole, FiniteFloat, Whole]]
    calm: Whole = 0

    def is_for(self, automaton: Tables | Ldba) -> bool:
        return all(getattr(self, key) == value for key, value in _mission(automaton).items())

    def fill(self, model: Model) -> Model:
        """Put the moves into a model that has none. It may have to grow."""
        slots: dict[tuple[int, int], int] = {}

        def slot_of(cell: int, successor: int) -> int:
            nonlocal model
            if (cell, successor) not in slots:
                slots[cell, successor] = add_edge(model, cell, successor)
                model = with_room(model) if model.crowded[0] else model
            return slots[cell, successor]

        for cell, action, successor, times in self.moves:
            slot = slot_of(cell, successor)
            model.arrivals[cell, slot, action] += times
            model.tries[cell, action] += times
        if self.lean:
            for cell, action, times in self.lean.tries:
                model.tries[cell, action] = times
            for cell, successor, leader, lead in self.lean.pairs:
                slot = slot_of(cell, successor)
                model.leader[cell, slot] = leader
                model.lead[cell, slot] = lead
        return model


def content_of(
    arrays: Arrays, automaton: Tables | Ldba, labels: Mapping[int, Collection[str]]
) -> dict[str, Any]:
    model = arrays.model
    updated = np.nonzero(arrays.updates)
    content = {
        **_mission(automaton),
        "visited": [(one, sorted(labels[one]), model.offered[one].tolist()) for one in labels],
        "moves": outcomes(model).tolist(),
        "values": _rows(*updated, arrays.values[updated], arrays.updates[updated]),
    }
    if model.leader.size:
        edges = model.edges[: model.edge_count[0]]
        tried = np.nonzero(model.tries)
        pair = (edges[:, SOURCE], edges[:, SLOT])
        content["lean"] = {
            "tries": _rows(*tried, model.tries[tried]),
            "pairs": _rows(pair[0], edges[:, TARGET], model.leader[pair], model.lead[pair]),
        }
    if calm := int(arrays.run[0]["calm"]):
        content["calm"] = calm
    return content


def read(learned: Any, arrays: Arrays, settings: Settings) -> Content:
    """What was stored, if it can be for an agent of this kind and size."""
    content = validate(Content, learned, "it is damaged: ")
    stored = {"translation": content.translation, "estimates": "lean" if content.lean else "full"}
    for name, value in stored.items():
        if value != getattr(settings, name):
            raise InputError(f"it was learned with {name} '{value}'")
    if settings.tolerance is None:
        content.calm = 0

    cells, actions = arrays.model.offered.shape
    visited = {
        cell
        for cell, _, offered in content.visited
        if cell < cells and len(offered) == actions and any(offered)
    }
    moves = list(content.moves)
    if content.lean:
        moves += [(cell, action, cell, times) for cell, action, times in content.lean.tries]
        moves += [(cell, leader, successor, 0) for cell, successor, leader, _ in content.lean.pairs]
    moves_fit = not (content.lean and content.moves) and all(
        {cell, successor} <= visited and action < actions and times < NONE
        for cell, action, successor, times in moves
    )
    values_fit = all(
        state < len(content.table)
        and cell in visited
        and action < arrays.values.shape[2]
        and updates <= NONE
        for state, cell, action, _, updates in content.values
    )
    if len(visited) < len(content.visited) or not (moves_fit and values_fit):
        raise InputError("it is damaged: a cell, an action or a count is impossible")
    return content


def _rows(*columns: Any) -> list[tuple[Any, ...]]:
    return list(zip(*(column.tolist() for column in columns), strict=True))


def _mission(automaton: Tables | Ldba) -> dict[str, Any]:
    return {
        **({"translation": "ldba"} if isinstance(automaton, Ldba) else {}),
        "letters": [sorted(letter) for letter in automaton.letters],
        "table": automaton.table.tolist(),
        "accepting": automaton.accepting.tolist(),
    }
