"""The deterministic Rabin automaton of a formula."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from accrl_ros.ltl import rabin
from accrl_ros.ltl.acceptance import Acceptance
from accrl_ros.ltl.formula import Formula
from accrl_ros.ltl.tables import START, Tables
from accrl_ros.util import graphs
from accrl_ros.world.signals import number_of, valuations


class Automaton(Tables):
    """Tables that know their formula, and so can take in more letters.

    Attributes:
        valuation: [state], the number of that which it remembers; 0 if it remembers none.
    """

    def __init__(
        self,
        formula: Formula,
        labels: Iterable[Iterable[str]] | None,
        earlier: "Automaton | None" = None,
        remembers: bool = False,
    ) -> None:
        """Build the automaton for a world whose cells have these `labels`.

        With None the labels are still to be discovered. The feasible letters are then the
        paper's, one atom at most, and a verdict is final only if no overlap could change it.
        Any signals may be on in any cell. If it `remembers` them, it reads them all, and its state
        says which were on. The states and letters of an `earlier` automaton keep their numbers.
        """
        self.formula = formula
        self._open: bool = earlier._open if earlier else labels is None
        self._remembers = remembers
        signals = [name for name in formula.signals if remembers or name in formula.atoms]
        tasks = [name for name in formula.tasks if name in formula.atoms]
        if labels is None:
            labels = [[], *([atom] for atom in formula.atoms)]
        steps = {formula.letter(one).difference(signals) for one in labels}
        places = {step.difference(tasks) for step in steps}
        if self._open:
            steps |= {place | {task} for place in places for task in tasks}
        known = earlier.letters if earlier else ()
        added = {step | on for step in steps | places for on in valuations(signals)}
        letters = (*known, *sorted(added.difference(known), key=sorted))

        pairs = rabin.pairs_in_written_order(formula)
        can_succeed, can_fail = formula.prospects(None if self._open else letters)
        kept = earlier._states if earlier else []
        remembered = frozenset(signals if remembers else ())
        states, rows = rabin.explore(formula, pairs, letters, can_succeed, kept, remembered)
        self.valuation = np.array([number_of(signals, state.signals) for state in states])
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
        acceptance = Acceptance(good, bad, violated, satisfied)
        super().__init__([*formula.atoms, *signals], letters, table, acceptance, signals, tasks)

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

    def idle_warning(self, starts: Iterable[Iterable[str]]) -> str | None:
        """If it names a goal, and yet holds for a robot that stays in a start with these labels.

        Among many starts, one that lies in a goal is no cause for that.
        """
        if not (goals := self.formula.roles.goals.difference(self.formula.signals)):
            return None
        letters = {self.formula.letter(labels) for labels in starts}
        columns = ((letter, self.column(letter)) for letter in letters)
        idle = [
            one for one, at in columns if at is not None and self.holding[self.table[START, at], at]
        ]
        if not idle or (len(idle) < len(letters) and all(letter & goals for letter in idle)):
            return None
        return (
            f"the mission names the goal {' and '.join(sorted(goals))}, but a robot that stands "
            "still at the start satisfies it"
        )

    def extended(self, labels: Iterable[str]) -> "Automaton":
        """This automaton with one more feasible letter. States and columns keep their numbers."""
        return Automaton(self.formula, [labels], self, self._remembers)

    def remembering(self) -> "Automaton":
        """The same mission as the memory of a policy, which must know the signals to choose.

        One that the mission does not name may foretell one that it does.
        """
        if self._remembers or not self.signals:
            return self
        automaton = Automaton(self.formula, None if self._open else self.letters, remembers=True)
        for letter in self.letters:
            if automaton.column(letter) is None:
                automaton = automaton.extended(letter)
        return automaton
