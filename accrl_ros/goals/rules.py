"""A scenario's `rules`, which hold across all goals and between them.

Each rule is taken on step by step, so that what is left of it is again a list of formulas. What
those forbid binds each goal. What they ask for is *owed*, and becomes a goal of its own.
"""

import functools
from collections.abc import Collection
from typing import NamedTuple

from accrl_ros.ltl.formula import Formula
from accrl_ros.scenario.loading import Scenario, formula_in
from accrl_ros.util.errors import InputError

_CACHED = 1000


class Owed(NamedTuple):
    """A mission that pays what some `rules` ask for. A signal makes it urgent."""

    mission: str
    rules: frozenset[str]
    is_urgent: bool


class Rules:
    """It keeps what is `left` of each rule in that mapping, by their exact texts."""

    def __init__(self, scenario: Scenario, left: dict[str, list[str]]) -> None:
        self._world = scenario.world
        self._formula = functools.lru_cache(_CACHED)(functools.partial(formula_in, self._world))
        self._after = functools.lru_cache(_CACHED)(self._progress)
        self._rules = {rule.exact_text: rule for rule in scenario.rules}
        self._left = left
        self._signals: frozenset[str] | None = None  # those of the latest step
        for text in [*left, *self._rules]:
            if text not in self._rules:
                del left[text]
            elif not (text in left and self._can_read(left[text])):
                left[text] = [text]

    def read(self, labels: Collection[str]) -> tuple[bool, list[Formula]]:
        """Take in a step. Returns whether any is in another state, and those that it breaks.

        A broken rule holds anew from the next step on.
        """
        has_changed = False
        broken = []
        on = frozenset(labels).intersection(self._world.signal_names)
        for text, rule in self._rules.items():
            left = self._left_after(text, labels)
            if left and self._is_answered(text, on):
                left = [one for one in left if not self._formula(one).asks_for_something]
            if left is None:
                broken.append(rule)
                left = [text]
            has_changed |= left != self._left[text]
            self._left[text] = left
        self._signals = on
        return has_changed, broken

    def bans(self) -> list[Formula]:
        """Return what they forbid from the next step on."""
        left = (self._formula(one) for texts in self._left.values() for one in texts)
        return [ban for ban in (one.safety_part for one in left) if not ban.is_true]

    def owed(self, labels: Collection[str], only_urgent: bool) -> Owed | None:
        """Return what they ask for, where the robot has these labels."""
        on = frozenset(labels).intersection(self._world.signal_names)
        parts = []
        owing = []
        is_urgent = False
        for text, rule in self._rules.items():
            names_a_signal = not set(rule.atoms).isdisjoint(self._world.signal_names)
            if only_urgent and not names_a_signal:
                continue
            asked = self._asked_in(self._left[text])
            named = {atom for one in asked for atom in one.atoms}
            asked += [one for one in self._changes_awaited(text, on) if named.isdisjoint(one.atoms)]
            if asked:
                parts += asked
                owing.append(rule.text)
                is_urgent |= names_a_signal
        if not parts:
            return None
        mission = parts[0].all_of(parts, self._world.names)
        return Owed(mission.text, frozenset(owing), is_urgent)

    def _changes_awaited(self, rule: str, on: frozenset[str]) -> list[Formula]:
        """A signal may ask for the same again at every step. The robot then waits until it ends."""
        return [
            self._rules[rule].eventually(name, name not in on) for name in self._causes(rule, on)
        ]

    def _is_answered(self, rule: str, on: frozenset[str]) -> bool:
        """What a signal asks for was done, and the signal has not changed since."""
        if self._signals is None or self._asked_in(self._left[rule]):
            return False
        causes = self._causes(rule, on)
        return bool(causes) and (on ^ self._signals).isdisjoint(causes)

    def _causes(self, rule: str, on: frozenset[str]) -> list[str]:
        """Return the signals for whose state alone the rule asks for something."""

        def asks(signals: frozenset[str]) -> bool:
            return bool(self._asked_in(self._after(rule, signals) or []))

        names = self._world.signal_names if asks(on) else ()
        return [name for name in names if not asks(on ^ {name})]

    def _asked_in(self, texts: list[str]) -> list[Formula]:
        return [one for one in map(self._formula, texts) if one.asks_for_something]

    def _left_after(self, rule: str, labels: Collection[str]) -> list[str] | None:
        letter = self._rules[rule].letter(labels)
        left = set[str]()
        for text in self._left[rule]:
            if (after := self._after(text, letter)) is None:
                return None
            left.update(after)
        return sorted(left)

    def _progress(self, text: str, letter: frozenset[str]) -> list[str] | None:
        after = self._formula(text).after(letter)
        return None if after is None else [one.exact_text for one in after]

    def _can_read(self, texts: list[str]) -> bool:
        try:
            return all(map(self._formula, texts))
        except InputError:
            return False
