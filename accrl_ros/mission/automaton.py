"""The mission's deterministic Rabin automaton, as tables."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from accrl_ros import graphs
from accrl_ros.arrays import Bools, Floats, Ints
from accrl_ros.mission import rabin
from accrl_ros.mission.formula import Formula, Letter

START = 0
"""The state before the first cell's labels are read (q_D^0)."""


class Automaton:
    """A deterministic Rabin automaton, pruned to the feasible letters.

    Attributes:
        letters: the feasible letters (Σ_feas), which number the table's columns.
        table: [state, letter], the next state (δ_D).
        good: [pair, state], the sets to visit for ever (G_i), less the states that lie on no
            feasible cycle outside B_i.
        bad: [pair, state], the sets to leave for good (B_i).
        violated: [state], no continuation can satisfy the mission (a deadlock state).
        satisfied: [state], none can violate it.
    """

    def __init__(
        self,
        formula: Formula,
        labels: Iterable[Iterable[str]] | None,
        earlier: "Automaton | None" = None,
    ) -> None:
        """Build the automaton for a world whose cells have these `labels`.

        With None the labels are still to be discovered. The feasible letters are then the
        paper's, one atom at most, and a verdict is final only if no overlap could change it.
        The states and letters of an `earlier` automaton keep their numbers.
        """
        self.formula = formula
        self._open: bool = earlier._open if earlier else labels is None
        if labels is None:
            labels = [[], *([atom] for atom in formula.atoms)]
        known = earlier.letters if earlier else ()
        added = set(map(formula.letter, labels)).difference(known)
        self.letters: tuple[Letter, ...] = (*known, *sorted(added, key=sorted))
        self._columns = {letter: column for column, letter in enumerate(self.letters)}

        pairs = rabin.pairs_in_written_order(formula)
        can_succeed, can_fail = formula.prospects(None if self._open else self.letters)
        kept = earlier._states if earlier else []
        states, table = rabin.explore(formula, pairs, self.letters, can_succeed, kept)
        self._states: list[rabin.State] = states
        self.table: Ints = np.array(table, np.int32)
        self.violated: Bools = np.array([state.origin < 0 for state in states])
        self.satisfied: Bools = ~self.violated & [not can_fail[state.origin] for state in states]

        self._graph = graphs.from_table(self.table)
        self.bad: Bools = np.array([state.bad for state in states], bool).T
        self.good: Bools = np.zeros_like(self.bad)
        for i, pair in enumerate(pairs):
            on_cycle = graphs.cycles_within(self._graph, ~self.bad[i]) >= 0
            self.good[i] = on_cycle & [state.counters[i] == len(pair.infinite) for state in states]

    def __len__(self) -> int:
        return len(self.table)

    def column(self, labels: Iterable[str]) -> int | None:
        """The column that a cell with these labels reads; None if its letter is not feasible."""
        return self._columns.get(self.formula.letter(labels))

    def columns(self, labels: Iterable[Iterable[str]], infeasible: int = 0) -> Ints:
        """The column of each cell, or `infeasible` where its letter is not feasible."""
        letters = map(self.formula.letter, labels)
        return np.array([self._columns.get(letter, infeasible) for letter in letters], np.uint32)

    def extended(self, labels: Iterable[str]) -> "Automaton":
        """This automaton with one more feasible letter. States and columns keep their numbers."""
        return Automaton(self.formula, [labels], earlier=self)

    @cached_property
    def accepting(self) -> Bools:
        """[state], it is good for some pair."""
        return np.asarray(self.good.any(axis=0))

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

    def completes_lap(self, state: int | Ints, successor: int | Ints) -> Bools:
        """Whether a patrol completes a lap by this transition."""
        return np.asarray(~self.accepting[state] & self.ends_lap[successor])

    @cached_property
    def holding(self) -> Bools:
        """[state, letter], reading this letter for ever from this state is accepted."""
        # By doubling: `ahead` jumps 2^k letters, and `good` and `bad` gather what it passes.
        letter = np.arange(len(self.letters))
        ahead = self.table
        good, bad = self.good[:, ahead], self.bad[:, ahead]
        for _ in range(len(self).bit_length()):
            good, bad = good | good[:, ahead, letter], bad | bad[:, ahead, letter]
            ahead = ahead[ahead, letter]
        # `ahead` now lands on the final cycle, and a jump from there goes right round it.
        return np.asarray((good & ~bad)[:, ahead, letter].any(axis=0))
