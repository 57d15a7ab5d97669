"""A limit-deterministic Büchi automaton (LDBA) that loses no probability on an MDP.

Its first part (Q_N) follows Spot's deterministic automaton. An ε-move guesses that the run will
meet one pair of the acceptance condition without leaving the strong component that it is in, and
enters a copy of that component (Q_D), whose accepting sets F_j are the pair's infinite marks. A
policy can wait with its guess until it is in an accepting end component, where the guess is certain
to come true. So the product has the optimum of the deterministic one.

A state also holds the sets not yet visited (V), which is filled again when it runs empty. Each set
is then visited for ever exactly if V shrinks for ever, and that is a plain Büchi condition.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.tables import MOST_STATES
from accrl_ros.util import graphs
from accrl_ros.util.arrays import Bools, Ints
from accrl_ros.util.errors import InputError

_NO_GUESS = -1


class State(NamedTuple):
    origin: int
    """Spot's state; -1 once the mission is violated."""
    pair: int = _NO_GUESS
    """The pair that was guessed."""
    options: frozenset[int] = frozenset()
    """Before the guess, the pairs that an ε-move offers. After it, the sets in V."""
    accepting: bool = False
    """A set of V was just visited."""
    lost: bool = False
    """The guess just proved wrong. The LDBA rejects; a policy goes on as before its guess."""


class Aims(NamedTuple):
    """The LDBA without V, once for each accepting set that the bias can head for.

    Attributes:
        rows: [state, set], the row that heads for it; -1 unless it is in V.
        table, accepts: [row, letter], the next row, and whether that visits the set. Before the
            guess, whether it offers an ε-move.
    """

    rows: Ints
    table: Ints
    accepts: Bools


class Ldba:
    """Over the letters of `automaton`. The states of an `earlier` one keep their numbers.

    Attributes:
        table: [state, letter], the next state. The start has number 0.
        jumps: [state, pair], where that ε-move leads; -1 if it is not offered.
        accepting, violated, lost: [state].
    """

    def __init__(self, automaton: Automaton, earlier: "Ldba | None" = None) -> None:
        self.letters = automaton.letters
        self._pairs = automaton.formula.pairs
        self._edges = automaton.spot_edges
        self._components = [self._accepting_components(pair) for pair in range(len(self._pairs))]
        # A deterministic Büchi automaton has nothing to guess, and is all Q_D.
        self._guesses = len(self._pairs) != 1 or bool(self._pairs[0].finite)
        start = State(automaton.formula.start)
        first = start if self._guesses else self._guess(start, 0)
        self.states: list[State] = list(earlier.states) if earlier else [first]
        self._numbers = {state: number for number, state in enumerate(self.states)}

        table = []
        jumps = []
        for state in self.states:  # which grows
            offers = state.options if state.pair == _NO_GUESS else frozenset()
            pairs = range(len(self._pairs) * self._guesses)
            table.append([self._number(self._read(state, i)) for i in range(len(self.letters))])
            guesses = (self._number(self._guess(state, i)) if i in offers else -1 for i in pairs)
            jumps.append(list(guesses))
            if state.lost:
                self._number(state._replace(lost=False))
        self.table: Ints = np.array(table, np.int32)
        self.jumps: Ints = np.array(jumps, np.int32)
        self.accepting: Bools = np.array([state.accepting for state in self.states])
        self.violated: Bools = np.array([state.origin < 0 for state in self.states])
        self.lost: Bools = np.array([state.lost for state in self.states])

    def __len__(self) -> int:
        return len(self.states)

    @cached_property
    def forgiven(self) -> Ints:
        """[state], itself; or for a lost state, its twin in Q_N."""
        return np.array([self._numbers[state._replace(lost=False)] for state in self.states])

    @cached_property
    def holding(self) -> Bools:
        """[state, letter], reading this letter for ever satisfies the mission."""
        letters = range(len(self.letters))
        holds = {origin: [self._holds(origin, i) for i in letters] for origin in self._edges}
        return np.array([holds[state.origin] for state in self.states])

    @cached_property
    def aims(self) -> Aims:
        keys: dict[tuple[int, int, int], int] = {(-1, _NO_GUESS, 0): 0}
        rows = np.full((len(self), max(map(len, self._all_sets), default=1)), -1)
        for number, state in enumerate(self.states):
            for aim in [0] if state.pair == _NO_GUESS else state.options:
                rows[number, aim] = keys.setdefault((state.origin, state.pair, aim), len(keys))

        table = []
        accepts = []
        known = list(keys)
        for origin, pair, aim in known:  # which grows
            for letter, (_, marks) in enumerate(self._edges[origin]):
                after = self._read(State(origin, pair, frozenset([aim])), letter)
                key = (-1, _NO_GUESS, 0) if after.lost or after.origin < 0 else (*after[:2], aim)
                if key not in keys:
                    keys[key] = len(keys)
                    known.append(key)
                table.append(keys[key])
                if pair == _NO_GUESS:
                    accepts.append(bool(after.options))
                else:
                    accepts.append(after.pair == pair and aim in self._sets_in(pair, marks))
        shape = (len(known), len(self.letters))
        return Aims(rows, np.reshape(table, shape), np.reshape(accepts, shape))

    @cached_property
    def _all_sets(self) -> list[frozenset[int]]:
        """[pair]. One without infinite marks has a single set, which holds every state."""
        return [frozenset(range(max(len(pair.infinite), 1))) for pair in self._pairs]

    def _sets_in(self, pair: int, marks: frozenset[int]) -> frozenset[int]:
        infinite = self._pairs[pair].infinite
        return frozenset(j for j in self._all_sets[pair] if not infinite or infinite[j] in marks)

    def _guess(self, state: State, pair: int) -> State:
        return State(state.origin, pair, self._all_sets[pair])

    def _read(self, state: State, letter: int) -> State:
        origin, marks = self._edges[state.origin][letter]
        if origin < 0:
            return State(-1)
        kept = frozenset(
            pair
            for pair, component in enumerate(self._components)
            if component[origin] == component[state.origin] >= 0
            and not self._pairs[pair].finite & marks
        )
        if state.pair == _NO_GUESS or (self._guesses and state.pair not in kept):
            return State(origin, options=kept, lost=state.pair != _NO_GUESS)
        visited = self._sets_in(state.pair, marks)
        every = self._all_sets[state.pair]
        unvisited = state.options - visited or every - visited or every
        return State(origin, state.pair, unvisited, accepting=bool(state.options & visited))

    def _number(self, state: State) -> int:
        if state not in self._numbers:
            if len(self.states) == MOST_STATES:
                raise InputError(
                    f"the LDBA is over the limit of {MOST_STATES:,} states, which double with "
                    "each region of a patrol; use the translation 'rabin'"
                )
            self._numbers[state] = len(self.states)
            self.states.append(state)
        return self._numbers[state]

    def _accepting_components(self, number: int) -> Ints:
        """[origin], its strong component without finite marks; -1 unless that has all the sets."""
        clean = [
            (source, target, marks)
            for source, edges in self._edges.items()
            for target, marks in edges
            if target >= 0 and not self._pairs[number].finite & marks
        ]
        sources, targets = (np.array([edge[end] for edge in clean], int) for end in (0, 1))
        size = max(self._edges) + 1
        component = graphs.strong_components(graphs.from_edges(sources, targets, size))
        sets: dict[int, set[int]] = {}
        for source, target, marks in clean:
            if component[source] == component[target]:
                sets.setdefault(component[source], set()).update(self._sets_in(number, marks))
        whole = [one for one, found in sets.items() if found == self._all_sets[number]]
        return np.where(np.isin(component, whole), component, -1)

    def _holds(self, origin: int, letter: int) -> bool:
        passed: dict[int, frozenset[int]] = {}
        while origin not in passed:
            successor, passed[origin] = self._edges[origin][letter]
            origin = successor
        marks = frozenset[int]().union(*list(passed.values())[list(passed).index(origin) :])
        meets = (marks >= set(pair.infinite) and not marks & pair.finite for pair in self._pairs)
        return origin >= 0 and any(meets)
