"""What the paper's learner keeps in a checkpoint."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel, FiniteFloat

from accrl_ros.errors import InputError
from accrl_ros.files import Whole, validate
from accrl_ros.learning.paper.model import NONE
from accrl_ros.learning.paper.step import Agent
from accrl_ros.mission.tables import Tables


class Content(BaseModel):
    """The values mean something only with the automaton, so that is kept too.

    Attributes:
        visited: a cell, its labels, and whether each action is offered.
        moves: a cell, an action, the cell reached, and how often.
        values: a state, a cell, an action, its value, and how often that was updated.
    """

    letters: list[list[str]]
    table: list[list[Whole]]
    accepting: list[bool]
    visited: list[tuple[Whole, list[str], list[bool]]]
    moves: list[tuple[Whole, Whole, Whole, Whole]]
    values: list[tuple[Whole, Whole, Whole, FiniteFloat, Whole]]

    def is_for(self, automaton: Tables) -> bool:
        return all(getattr(self, key) == value for key, value in _mission(automaton).items())


def content_of(
    agent: Agent, automaton: Tables, labels: Mapping[int, Collection[str]]
) -> dict[str, Any]:
    model = agent.model
    cell, slot, action = taken = np.nonzero(model.arrivals)
    updated = np.nonzero(agent.updates)
    columns = (*updated, agent.values[updated], agent.updates[updated])
    return {
        **_mission(automaton),
        "visited": [(one, sorted(labels[one]), model.offered[one].tolist()) for one in labels],
        "moves": np.column_stack(
            [cell, action, model.successors[cell, slot], model.arrivals[taken]]
        ).tolist(),
        "values": list(zip(*(column.tolist() for column in columns), strict=True)),
    }


def read(learned: Any, cells: int, actions: int) -> Content:
    content = validate(Content, learned, "it is damaged: ")
    visited = {
        cell
        for cell, _, offered in content.visited
        if cell < cells and len(offered) == actions and any(offered)
    }
    moves_fit = all(
        {cell, successor} <= visited and action < actions and times < NONE
        for cell, action, successor, times in content.moves
    )
    values_fit = all(
        state < len(content.table) and cell in visited and action < actions and updates <= NONE
        for state, cell, action, _, updates in content.values
    )
    if len(visited) < len(content.visited) or not (moves_fit and values_fit):
        raise InputError("it is damaged: a cell, an action or a count is impossible")
    return content


def _mission(automaton: Tables) -> dict[str, Any]:
    return {
        "letters": [sorted(letter) for letter in automaton.letters],
        "table": automaton.table.tolist(),
        "accepting": automaton.accepting.tolist(),
    }
