"""A learned policy, and its file. Running one needs neither Spot nor numba."""

import base64
import dataclasses
import json
import os
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import TypeAdapter

from accrl_ros.agents.labels import Labels, names_in
from accrl_ros.agents.made_for import MadeFor
from accrl_ros.agents.mesh_policy import MeshPolicy
from accrl_ros.agents.spaces import Space
from accrl_ros.ltl.acceptance import Acceptance
from accrl_ros.util.arrays import Bools, Ints
from accrl_ros.util.errors import InputError
from accrl_ros.util.files import read_stored
from accrl_ros.util.results import write_result
from accrl_ros.world.signals import check_count, valuations

if TYPE_CHECKING:
    from accrl_ros.ltl.automaton import Automaton

_FORMAT = "accrl-policy"
_VERSION = 5
_MOST_ENTRIES = 1_000_000_000
_DAMAGE = (ValueError, TypeError, AttributeError, OverflowError, RecursionError, zlib.error)
_BOUNDS = ("lower_bound", "run_bound")


class Policy:
    """Chooses an action from the cell, and from a finite memory of the mission's progress.

    Example:
        memory = policy.start
        memory, action = policy.step(memory, cell, labels)

    The public members are `start`, `mission`, `lower_bound`, `run_bound`, `step`, `save` and
    `load`.
    """

    start = 0
    """The memory before the first cell."""

    lower_bound: float | None = None
    """On its satisfaction, with 95% confidence; None unless the planning learner made it."""

    run_bound: float | None = None
    """The same on its chance to complete a run, or a patrol's next lap, within the horizon."""

    acceptance: Acceptance | None = None
    """What its memories mean for the mission; a file need not say."""

    jumps: Ints | None = None
    """[memory, cell], the memory after any ε-move that it takes there."""

    regrets: Ints | None = None
    """[memory, cell, action], how much worse it is than the best, in the time of so many moves."""

    signals: tuple[str, ...] = ()
    """The labels that come and go. Its memory holds those that are on."""

    tasks: tuple[str, ...] = ()
    """The names of its last actions."""

    observations: Space | None = None
    """What numbers its cells, if they have parts."""

    on_a_mesh: MeshPolicy | None = None
    """What ranks its actions if states are continuous. It then has a single cell."""

    made_for: MadeFor | None = None
    """The scenario, if it was made for one; a file need not say."""

    def __init__(
        self,
        mission: str,
        letters: Sequence[frozenset[str]],
        table: Ints,
        ranking: Ints,
        first_cell: int = 0,
        first_action: int = 0,
    ) -> None:
        """`table` is [memory, letter]; `ranking` is [memory, cell, rank], best action first.

        Both count from 0. The environment's own numbers begin at `first_cell` and `first_action`.
        """
        self.mission = mission
        self.letters = tuple(letters)
        self.table = table
        self.ranking = ranking.astype(np.min_scalar_type(ranking.shape[2]), copy=False)
        self.first_cell = first_cell
        self.first_action = first_action
        self.atoms = frozenset[str]().union(*letters)
        self._columns = {letter: column for column, letter in enumerate(letters)}

    @classmethod
    def over(cls, automaton: "Automaton", ranking: Ints, tasks: Sequence[str] = ()) -> "Policy":
        """A policy whose memory is the automaton's state."""
        policy = cls(automaton.formula.text, automaton.letters, automaton.table, ranking)
        policy.acceptance = automaton.acceptance
        policy.signals = automaton.signals
        policy.tasks = tuple(tasks)
        return policy

    def adopt(self, observations: Space, first_action: int) -> None:
        """Take an environment's own observations, and give its own actions."""
        self.first_cell = observations.start
        self.first_action = first_action
        if observations.kind != "discrete":
            self.observations = observations
            self.ranking = self.ranking[:, : observations.size]
            self.regrets = None
            self.jumps = None if self.jumps is None else self.jumps[:, : observations.size]

    def step(
        self, memory: int, cell: Any, labels: Labels, mask: ArrayLike | None = None
    ) -> tuple[int, Any]:
        """Read this cell's labels, then choose. Returns the new memory and the action.

        Call it once in every cell of a run, the first too. It changes nothing in the policy. If
        `mask` is given, the action is the best of those for which it is true.
        """
        if not 0 <= memory < len(self.table):
            raise InputError(f"{memory} is no memory of this policy; begin with its `start`")
        memory = int(self.table[memory, self.column(labels)])
        actions = self.ranking.shape[2]
        if self.on_a_mesh:
            ranking = self.on_a_mesh.ranking(memory, cell)
        elif (row := self._space.cell(int(cell) if isinstance(cell, float) else cell)) is None:
            ranking = np.arange(actions)
        else:
            memory = memory if self.jumps is None else int(self.jumps[memory, row])
            ranking = self.ranking[memory, row]
        if mask is not None:
            offered = np.asarray(mask, bool)
            if offered.shape != (actions,) or not offered.any():
                raise InputError(f"the mask must have {actions} entries and offer an action")
            ranking = ranking[offered[ranking]]
        if self.on_a_mesh and self.on_a_mesh.actions is not None:
            return memory, self.on_a_mesh.actions[ranking[0]].copy()
        return memory, int(ranking[0]) + self.first_action

    def act(self, memory: int, cell: int, labels: Iterable[str], offered: Bools) -> tuple[int, int]:
        """As `step`, in a world that may have more tasks than the policy knows."""
        return self.step(memory, cell, labels, offered[: self.ranking.shape[2]])

    def best_offered(self, offered: Bools, memories: slice = slice(None)) -> Ints:
        """[memory, cell], what `step` chooses when `offered` is the [cell, action] mask."""
        ranking = self.ranking[memories]
        is_offered = offered[np.arange(len(offered))[:, None], ranking]
        rank = is_offered.argmax(axis=2)[..., None]
        return np.take_along_axis(ranking, rank, axis=2)[..., 0]

    def require_size(self, cells: int, moves: int) -> None:
        if self.on_a_mesh:
            raise InputError("the policy is for continuous states, and this world has cells")
        own = self.ranking.shape[1], self.ranking.shape[2] - len(self.tasks)
        if own != (cells, moves):
            raise InputError(
                "the policy is for {} cells and {} actions, but this world has {} and {}".format(
                    *own, cells, moves
                )
            )

    def column(self, labels: Labels) -> int:
        """The table's column for some labels. An overlap never met is read as the nearest one."""
        names = labels if isinstance(labels, set | frozenset) else names_in(labels, "labels")
        letter = self.atoms.intersection(names)
        if letter in self._columns:
            return self._columns[letter]
        return self._columns[min(self.letters, key=lambda known: len(known ^ letter))]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the policy as JSON. An earlier one stays as NAME-1.json; no other file is lost."""
        _, cells, actions = self.ranking.shape
        content = {
            "format": _FORMAT,
            "version": _VERSION,
            "mission": self.mission,
            "cells": cells,
            "actions": actions,
            "first_cell": self.first_cell,
            "first_action": self.first_action,
            "letters": [sorted(letter) for letter in self.letters],
            "next_memory": self.table.tolist(),
            "rankings": None,
            "signals": self.signals,
            "tasks": self.tasks,
            "observations": self._space.as_json(),
        }
        content |= {name: bound for name in _BOUNDS if (bound := getattr(self, name)) is not None}
        if self.on_a_mesh:
            content["mesh"] = self.on_a_mesh.as_json()
        if self.made_for:
            content["made_for"] = dataclasses.asdict(self.made_for)
        if self.jumps is not None:
            content["jumps"] = [
                {cell: target for cell, target in enumerate(row) if target != memory}
                for memory, row in enumerate(self.jumps.tolist())
            ]
        if self.regrets is not None:
            packed = zlib.compress(self.regrets.astype("<u2").tobytes(), level=1)
            content["regrets"] = base64.b64encode(packed).decode()
        if self.acceptance is not None:
            content["acceptance"] = {
                name: marks.astype(int).tolist()
                for name, marks in self.acceptance._asdict().items()
            }
        rankings = f'"rankings":[{",".join(map(_as_json, self.ranking))}]'
        text = json.dumps(content, separators=(",", ":")).replace('"rankings":null', rankings)
        write_result(path, "policy", text + "\n")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Policy":
        """Read a file that `save` wrote."""
        content = read_stored(Path(path), "policy", _VERSION)
        try:
            return cls._from_content(content)
        except KeyError as error:
            raise InputError(f"the policy {path} is damaged: it lacks {error}") from None
        except _DAMAGE as error:
            raise InputError(f"the policy {path} is damaged: {error}") from None

    @classmethod
    def _from_content(cls, content: dict[str, Any]) -> "Policy":
        letters = [frozenset(letter) for letter in content["letters"]]
        table = np.array(content["next_memory"], np.int32)
        memories = len(content["rankings"])
        cells = content["cells"]
        actions = content["actions"]
        if table.shape != (memories, len(letters)) or table.min() < 0 or table.max() >= memories:
            raise ValueError("next_memory does not fit its letters and rankings")
        if min(cells, actions) < 1 or memories * cells * actions > _MOST_ENTRIES:
            raise ValueError(f"it claims {cells} cells and {actions} actions")
        plain = list(range(actions))
        ranking = np.tile(np.array(plain, np.min_scalar_type(actions)), (memories, cells, 1))
        for memory, listed in enumerate(content["rankings"]):
            for cell, order in listed.items():
                if not 0 <= int(cell) < cells or sorted(order) != plain:
                    raise ValueError(f"memory {memory} has an impossible ranking for cell {cell}")
                ranking[memory, int(cell)] = order
        firsts = int(content["first_cell"]), int(content["first_action"])
        policy = cls(str(content["mission"]), letters, table, ranking, *firsts)
        for name in content.keys() & _BOUNDS:
            setattr(policy, name, float(content[name]))
        if content["version"] > 2:
            policy.signals, policy.tasks = (
                tuple(map(str, content[key])) for key in ("signals", "tasks")
            )
            policy._check_signals_and_tasks()
        if content["version"] > 3:
            space = Space.from_json(content["observations"])
            if space.size != cells:
                raise ValueError("its observations do not fit its cells")
            policy.adopt(space, policy.first_action)
        if content["version"] == 2 or "jumps" in content:
            policy.jumps = np.tile(np.arange(memories)[:, None], cells)
            for memory, listed in zip(range(memories), content["jumps"], strict=True):
                for cell, target in listed.items():
                    if not (0 <= int(cell) < cells and 0 <= target < memories):
                        raise ValueError(f"memory {memory} has an impossible jump in cell {cell}")
                    policy.jumps[memory, int(cell)] = target
        if "regrets" in content:
            packed = base64.b64decode(content["regrets"])
            raw = zlib.decompressobj().decompress(packed, max_length=2 * ranking.size)
            policy.regrets = np.frombuffer(raw, "<u2").reshape(ranking.shape)
        if "mesh" in content:
            policy.on_a_mesh = MeshPolicy.from_json(content["mesh"], memories, actions)
        if "made_for" in content:
            policy.made_for = TypeAdapter(MadeFor).validate_python(content["made_for"])
        if "acceptance" in content:
            marks = [np.array(content["acceptance"][name], bool) for name in Acceptance._fields]
            by_pair = (len(marks[0]), memories)
            if [one.shape for one in marks] != [by_pair, by_pair, (memories,), (memories,)]:
                raise ValueError("acceptance does not fit its memories")
            policy.acceptance = Acceptance(*marks)
        return policy

    @property
    def _space(self) -> Space:
        return self.observations or Space("discrete", self.first_cell, self.ranking.shape[1])

    def _check_signals_and_tasks(self) -> None:
        check_count(self.signals)
        steps = {letter.difference(self.signals) for letter in self.letters}
        steps |= {step.difference(self.tasks) for step in steps}
        needed = {step | on for step in steps for on in valuations(self.signals)}
        if len(self.tasks) >= self.ranking.shape[2] or not needed <= self._columns.keys():
            raise ValueError("its signals and tasks do not fit its letters and actions")


def _as_json(ranking: Ints) -> str:
    """The cells whose actions are not in their usual order.

    On a large map, `json` would take seconds of the few that are left after Ctrl-C.
    """
    actions = ranking.shape[1]
    cells = np.flatnonzero((ranking != np.arange(actions)).any(axis=1))
    entry = f'"%d":[{",".join(["%d"] * actions)}]'
    numbers = np.column_stack([cells, ranking[cells]]).astype(np.int64).ravel().tolist()
    return "{" + ",".join([entry] * len(cells)) % tuple(numbers) + "}"
