"""Following runs through the automaton: verdicts, laps and successes."""

from collections import deque
from collections.abc import Iterable
from typing import Literal

from accrl_ros.ltl.tables import START, Tables

Verdict = Literal["violated", "satisfied", "holding", "pending"]

RECENT_EPISODES = 100


class Tracker:
    """Judges one run, cell by cell, from its labels alone."""

    def __init__(self, automaton: Tables) -> None:
        self.automaton = automaton
        # A monitor reads thousands of cells a second, and few differ.
        self._outcomes: dict[tuple[int, tuple[str, ...], bool], tuple[int, Verdict, bool]] = {}
        self.restart()

    def restart(self, past: Iterable[Iterable[str]] = ()) -> None:
        """Begin a run, which may go on after some steps. Its first `read` is of the start cell."""
        self.state = START
        self.laps = 0
        self.verdict: Verdict = "pending"
        for labels in past:
            self.read(labels)
        self.laps = 0

    def read(self, labels: Iterable[str], terminal: bool = False) -> Verdict:
        """Enter a cell. `terminal` says that it repeats for ever, which decides the mission."""
        key = (self.state, tuple(labels), terminal)
        self.state, self.verdict, lap = self._outcomes.get(key) or self._judge(*key)
        if lap:
            self.laps += 1
        return self.verdict

    @property
    def distance(self) -> float:
        """Hops of the automaton to an accepting state; infinite if there is no way."""
        return float(self.automaton.distance[self.state])

    @property
    def succeeds(self) -> bool:
        """Whether an episode that ends now counts as a success."""
        has_laps = self.verdict == "pending" and self.laps > 0
        return self.verdict in ("satisfied", "holding") or has_laps

    def _judge(
        self, state: int, labels: tuple[str, ...], terminal: bool
    ) -> tuple[int, Verdict, bool]:
        while (column := self.automaton.column(labels)) is None:
            self.automaton = self.automaton.extended(labels)
            self._outcomes.clear()
        automaton = self.automaton
        successor = int(automaton.table[state, column])
        holding = (automaton.accepts_for_ever if terminal else automaton.holding)[successor, column]
        verdict: Verdict
        if automaton.violated[successor] or (terminal and not holding):
            verdict = "violated"
        elif automaton.satisfied[successor] or terminal:
            verdict = "satisfied"
        else:
            verdict = "holding" if holding else "pending"
        outcome = (successor, verdict, bool(automaton.completes_lap(state, successor)))
        self._outcomes[state, labels, terminal] = outcome
        return outcome


class Score:
    """Counts finished episodes and their successes."""

    def __init__(self) -> None:
        self.episodes = 0
        self.successes = 0
        self._recent: deque[bool] = deque(maxlen=RECENT_EPISODES)

    def add(self, success: bool) -> None:
        self.episodes += 1
        self.successes += success
        self._recent.append(success)

    @property
    def success_rate(self) -> float:
        """The share of successes among the recent episodes; 0 before the first."""
        return sum(self._recent) / max(len(self._recent), 1)
