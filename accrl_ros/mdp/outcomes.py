"""Putting the motion, the signals and the tasks together, into the outcomes of a step."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from accrl_ros.ltl.tables import Tables
from accrl_ros.util.arrays import Floats, Ints
from accrl_ros.util.graphs import sources_of
from accrl_ros.world.tasks import Task

NO_TASK = -1


class Alphabet(NamedTuple):
    """The letter that an automaton reads for a step.

    Attributes:
        zone: [cell], a number that cells with the same labels share.
        letters: [zone, 1 + task, valuation], for a step that ends in the zone, in which that task
            succeeds and those signals are on.
    """

    zone: Ints
    letters: Ints

    @classmethod
    def of(cls, automaton: Tables, letter: Ints, tasks: Sequence[Task]) -> "Alphabet":
        """Build it from the `letter` that each cell's regions have."""
        names = ["", *(task.name for task in tasks)]
        return cls(letter, np.stack([automaton.with_signals(name) for name in names], axis=1))


class Outcomes(NamedTuple):
    """Each edge of the motion and each success of a task, once for each next valuation in turn.

    Attributes:
        first: [cell + 1], a cell's outcomes run from its entry to the next.
        target: [outcome], the cell in which it ends.
        edge: [outcome], that of the motion. A task has the edge of staying.
        task: [outcome], the one that succeeds, or NO_TASK.
        valuations: how many there are.
    """

    first: Ints
    target: Ints
    edge: Ints
    task: Ints
    valuations: int

    @classmethod
    def of(cls, first: Ints, target: Ints, tasks: Sequence[Task], valuations: int) -> "Outcomes":
        """Extend the edges of a motion. Each cell's first edge must be that of staying."""
        source = sources_of(first)
        edge = np.arange(len(target))
        task = np.full(len(target), NO_TASK, np.int8)
        for number, one in enumerate(tasks):
            cells = np.flatnonzero(one.cells)
            before = np.searchsorted(source, cells, side="right")
            source = np.insert(source, before, cells)
            edge = np.insert(edge, before, first[cells])
            task = np.insert(task, before, number)
        first = valuations * np.bincount(source + 1, minlength=len(first)).cumsum()
        edge = edge.repeat(valuations)
        return cls(first, target[edge].astype(np.uint32), edge, task.repeat(valuations), valuations)

    @property
    def valuation(self) -> Ints:
        """[outcome], the signals that are on after it."""
        return np.arange(len(self.edge)) % self.valuations

    def letters(self, alphabet: Alphabet) -> Ints:
        """Return the letter of each outcome."""
        letters = alphabet.letters[alphabet.zone[self.target], self.task + 1, self.valuation]
        return letters.astype(np.uint32)

    def chances(self, moves: Floats, tasks: Floats, signals: Floats, passage: Ints) -> Floats:
        """Return the transition probabilities, as [valuation, outcome, action].

        Args:
            moves: [edge, move], those of the motion.
            tasks: [task], the chance that a try succeeds.
            signals: [valuation, passage, next valuation].
            passage: [edge], which of the signals' tables applies to it.
        """
        return self.combined(np.multiply, moves, tasks, 1 - tasks, signals, passage)

    def combined(
        self,
        combine: np.ufunc,
        moves: NDArray[Any],
        successes: NDArray[Any],
        failures: NDArray[Any],
        signals: NDArray[Any],
        passage: Ints,
    ) -> NDArray[Any]:
        """Do as `chances` does, for any figure that is 0 where an outcome is impossible."""
        if len(successes):
            task = self.task[:, None]
            is_move = task == NO_TASK
            stays = is_move & np.isin(self.edge, self.edge[self.first[:-1]])[:, None]
            of_tasks = np.where(task == np.arange(len(successes)), successes, 0)
            of_tasks = np.where(stays, failures, of_tasks)
            moves = np.hstack([np.where(is_move, moves[self.edge], 0), of_tasks])
        elif self.valuations > 1:
            moves = moves[self.edge]
        if self.valuations == 1:
            return np.ascontiguousarray(moves[None])
        changes = signals[:, passage[self.edge], self.valuation]
        return np.ascontiguousarray(combine(changes[..., None], moves))
