"""The deterministic Rabin automaton of a formula."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from accrl_ros.ltl import rabin
from accrl_ros.ltl.acceptance import Acceptance
from accrl_ros.ltl.formula import Formula
from accrl_ros.ltl.tables import Tables
from accrl_ros.util import graphs


class Automaton(Tables):
    """Tables that know their formula, and so can take in more letters."""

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
        letters = (*known, *sorted(added, key=sorted))

        pairs = rabin.pairs_in_written_order(formula)
        can_succeed, can_fail = formula.prospects(None if self._open else letters)
        kept = earlier._states if earlier else []
        states, rows = rabin.explore(formula, pairs, letters, can_succeed, kept)
        self._can_succeed = can_succeed
        self._states: list[rabin.State] = states
        table = np.array(rows, np.int32)
        violated = np.array([state.origin < 0 for state in states])
        satisfied = ~violated & [not can_fail[state.origin] for state in states]

        graph = graphs.from_table(table)
        bad = np.array([state.bad for state in states], bool).T
        good = np.zeros_like(bad)
        for i, pair in enumerate(pairs):
            on_cycle = graphs.cycles_within(graph, ~bad[i]) >= 0
            good[i] = on_cycle & [state.counters[i] == len(pair.infinite) for state in states]
        super().__init__(formula.atoms, letters, table, Acceptance(good, bad, violated, satisfied))

    @cached_property
    def spot_edges(self) -> dict[int, list[tuple[int, frozenset[int]]]]:
        """For each of Spot's states in use and each letter, the next one and the marks on the way.

        -1 stands for all states that cannot succeed.
        """
        origins = {self.formula.start, -1, *(state.origin for state in self._states)}
        return {
            origin: rabin.edges_of(self.formula, origin, self.letters, self._can_succeed)
            for origin in origins
        }

    def extended(self, labels: Iterable[str]) -> "Automaton":
        """This automaton with one more feasible letter. States and columns keep their numbers."""
        return Automaton(self.formula, [labels], earlier=self)
