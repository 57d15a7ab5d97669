"""A Rabin automaton as plain tables, and what follows from them. Needs no Spot."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from accrl_ros.ltl.acceptance import Acceptance, may_reject
from accrl_ros.util import graphs
from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.util.errors import InputError
from accrl_ros.world.signals import valuations

START = 0
"""The state before the first cell's labels are read (q_D^0)."""

USE_A_DEADLINE = "To limit the time of a run or a lap, give a `deadline` in seconds instead"
MOST_STATES = 20_000


def too_many_states() -> InputError:
    return InputError(
        f"the mission's automaton is over the limit of {MOST_STATES:,} states. They double with "
        "each goal that may come in any order; a sequence needs one for each stop"
    )


class Tables:
    """A deterministic Rabin automaton, pruned to the feasible letters.

    Attributes:
        letters: the feasible letters (Σ_feas), which number the table's columns.
        table: [state, letter], the next state (δ_D).
        good, bad, violated, satisfied: as in `Acceptance`.
        signals, tasks: those among its atoms.
    """

    def __init__(
        self,
        atoms: Iterable[str],
        letters: Sequence[frozenset[str]],
        table: Ints,
        acceptance: Acceptance,
        signals: Sequence[str] = (),
        tasks: Sequence[str] = (),
    ) -> None:
        self.signals = tuple(signals)
        self.tasks = tuple(tasks)
        self.letters = tuple(letters)
        self.table = table
        self.acceptance = acceptance
        self.good, self.bad, self.violated, self.satisfied = acceptance
        self.atoms = frozenset(atoms)
        self._columns = {letter: column for column, letter in enumerate(letters)}
        self._with_signals: dict[str, Ints] = {}
        self._graph = graphs.from_table(table)

    def __len__(self) -> int:
        return len(self.table)

    def column(self, labels: Iterable[str]) -> int | None:
        """The column that a cell with these labels reads; None if its letter is not feasible."""
        return self._columns.get(self.atoms.intersection(labels))

    def nearest_column(self, labels: Iterable[str]) -> int:
        """The same, but a letter that is not feasible is read as the most similar one."""
        letter = self.atoms.intersection(labels)
        if letter not in self._columns:
            letter = min(self.letters, key=lambda known: len(known ^ letter))
        return self._columns[letter]

    def columns(self, labels: Iterable[Iterable[str]], infeasible: int = 0) -> Ints:
        """The column of each cell, or `infeasible` where its letter is not feasible."""
        letters = map(self.atoms.intersection, labels)
        return np.array([self._columns.get(letter, infeasible) for letter in letters], np.uint32)

    def with_signals(self, task: str = "") -> Ints:
        """[letter, valuation], the column of a step that has this letter's regions.

        In that step the `task` succeeds, if it can there.
        """
        if task not in self._with_signals:
            passing = {*self.signals, *self.tasks}
            done = self.atoms & {task}
            places = [letter - passing for letter in self.letters]
            steps = [place | done if place | done in self._columns else place for place in places]
            rows = [[self._columns[step | on] for on in valuations(self.signals)] for step in steps]
            self._with_signals[task] = np.array(rows, np.uint32)
        return self._with_signals[task]

    def extended(self, labels: Iterable[str]) -> "Tables":
        """These tables with one more feasible letter, which takes their formula."""
        names = " and ".join(sorted(self.atoms.intersection(labels))) or "no region"
        raise InputError(f"the policy was learned without a cell that lies in {names}")

    def after(self, state: int, labels: Iterable[str]) -> int:
        """Return the state to which a step leads, by its `nearest_column`."""
        return int(self.table[state, self.nearest_column(labels)])

    def innocent(self, labels: Iterable[Iterable[str]]) -> Bools:
        """[cell], a run that begins there has not already violated the mission."""
        return np.asarray(~self.violated[self.table[START, self.columns(labels)]])

    @cached_property
    def accepting(self) -> Bools:
        """[state], it is good for some pair."""
        return np.asarray(self.good.any(axis=0))

    @cached_property
    def fatal(self) -> Bools:
        """[letter], it violates the mission from every state."""
        return np.asarray(self.violated[self.table].all(axis=0))

    @cached_property
    def distance(self) -> Floats:
        """[state], feasible hops to an accepting state (d_F); infinite where there is no way."""
        return graphs.hops_to(self._graph, self.accepting)

    @cached_property
    def ends_lap(self) -> Bools:
        """[state], it is accepting, and a patrol leaves it to go round again."""
        ends = np.zeros(len(self), bool)
        for good, bad in zip(self.good, self.bad, strict=True):
            cycle = graphs.cycles_within(self._graph, ~bad)
            ends |= good & np.isin(cycle, cycle[~self.accepting & ~bad])
        return ends

    @property
    def is_patrol(self) -> bool:
        return bool(self.ends_lap.any())

    def completes_lap(self, state: int | Ints, successor: int | Ints) -> Bools:
        """Whether a patrol completes a lap by this transition."""
        return np.asarray(~self.accepting[state] & self.ends_lap[successor])

    @cached_property
    def holding(self) -> Bools:
        """[state, letter], staying in these regions for ever is accepted, whatever the signals."""
        if not self.signals:
            return self.accepts_for_ever
        places, place = np.unique(self.with_signals(), axis=0, return_inverse=True)
        graphs_of_staying = (graphs.from_table(self.table[:, columns]) for columns in places)
        fails = np.column_stack([may_reject(one, self.acceptance) for one in graphs_of_staying])
        return np.asarray(~fails[:, place.ravel()])

    @cached_property
    def is_complete(self) -> Bools:
        """[state, letter], the mission is satisfied, or would be by standing still."""
        return np.asarray(self.holding | self.satisfied[:, None])

    @cached_property
    def awaits_signals(self) -> Bools:
        """[state, valuation], nothing is left to do while these signals stay as they are."""
        successor = self.table[:, self.with_signals()]
        for task in self.tasks:
            successor = np.hstack([successor, self.table[:, self.with_signals(task)]])
        is_same = (successor == np.arange(len(self))[:, None, None]) | self.violated[successor]
        return np.asarray((is_same.all(axis=1) | self.accepting[:, None]) & bool(self.signals))

    @cached_property
    def accepts_for_ever(self) -> Bools:
        """[state, letter], reading it for ever, with no more tasks, is accepted from this state."""
        # By doubling: `ahead` jumps 2^k letters, and `good` and `bad` gather what it passes.
        letter = np.arange(len(self.letters))
        ahead = self.table
        good = self.good[:, ahead]
        bad = self.bad[:, ahead]
        for _ in range(len(self).bit_length()):
            good = good | good[:, ahead, letter]
            bad = bad | bad[:, ahead, letter]
            ahead = ahead[ahead, letter]
        # `ahead` now lands on the final cycle, and a jump from there goes right round it.
        accepts = np.asarray((good & ~bad)[:, ahead, letter].any(axis=0))
        at_rest = [self._columns[one.difference(self.tasks)] for one in self.letters]
        return np.ascontiguousarray(accepts[:, at_rest])
