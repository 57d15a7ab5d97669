"""The paper's learner, as an object that is told observations and answers with actions."""

from collections.abc import Collection
from typing import Any

import numpy as np

from accrl_ros.agents.interface import Counts, Learner, WorldInfo
from accrl_ros.agents.policy import Policy
from accrl_ros.agents.q_learning import checkpoint as stored
from accrl_ros.agents.q_learning import step
from accrl_ros.agents.q_learning.arrays import EPISODE_OVER, Rules, new_arrays, rules_for
from accrl_ros.agents.q_learning.model import NONE, empty_model, outcomes, with_room
from accrl_ros.agents.q_learning.paths import no_paths
from accrl_ros.agents.q_learning.policies import greedy_ranking, ldba_policy
from accrl_ros.agents.q_learning.reward_machine import RewardMachine, ldba_rewards, rabin_rewards
from accrl_ros.agents.q_learning.rng import seeded
from accrl_ros.agents.settings import Settings
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.ldba import Ldba
from accrl_ros.util.arrays import Bools, Ints
from accrl_ros.util.compiled import specialised
from accrl_ros.util.errors import InputError


class QLearner(Learner):
    """Algorithm 1. It learns without its briefing's map and labels."""

    def __init__(self, automaton: Automaton, known: WorldInfo, settings: Settings) -> None:
        self.automaton = automaton
        self.settings = settings
        self._known = known
        self._ldba = Ldba(automaton) if settings.translation == "ldba" else None
        model = empty_model(known.cells, known.actions, settings.estimates == "lean")
        self.arrays = new_arrays(self._rules(known.size), self._machine(), model, settings)
        self._run, self.violated_in = self.arrays.run[0], self.arrays.violated_in
        self._sights: dict[int, tuple[Any, bytes]] = {}
        self._step = step.step

    def compile(self) -> None:
        self._step = specialised(step.step, self.arrays, 0, False, False)

    def begin(self, cell: int, labels: Collection[str], offered: Bools) -> int | None:
        self.abandon_episode()
        return self.advance(cell, labels, offered)

    def advance(
        self,
        cell: int,
        labels: Collection[str],
        offered: Bools,
        terminated: bool = False,
        truncated: bool = False,
    ) -> int | None:
        self.see(cell, labels, offered)
        self.make_room()
        action = self._step(self.arrays, cell, terminated, truncated)
        return None if action == EPISODE_OVER else action

    def cross(self, labels: Collection[str]) -> bool:
        letter = self._letter(labels)
        state = self.arrays.machine.table[self.state, letter]
        if self.arrays.machine.violated[state]:
            return False
        self._run["passed"] = state
        return True

    def abandon_episode(self) -> None:
        self._run["action"] = EPISODE_OVER

    def overrule(self, action: int) -> None:
        """Another action than the chosen one is carried out. Q-learning can learn from any."""
        self._run["action"] = action

    def see(self, cell: int, labels: Collection[str], offered: Bools) -> None:
        """Put a cell's letter and actions into the model."""
        sight = (tuple(labels), offered.tobytes())
        if self._sights.get(cell) == sight:
            return
        letter = self._letter(labels)
        self._sights[cell] = sight
        model = self.arrays.model
        if model.letter[cell] != NONE and (
            model.letter[cell] != letter or (model.offered[cell] != offered).any()
        ):
            self.arrays.paths.fresh_until[:] = 0  # the paper's world is static; this one changed
        model.letter[cell] = letter
        model.offered[cell] = offered

    def make_room(self) -> None:
        """See to it that the model can take another edge."""
        if self.arrays.model.crowded[0]:
            model = with_room(self.arrays.model)
            paths = no_paths(self.arrays.machine.goals, model, self.settings)
            self.arrays = self.arrays._replace(model=model, paths=paths)

    def outcomes(self) -> Ints:
        return outcomes(self.arrays.model)

    def learned(self) -> dict[str, Any]:
        labels = {cell: sight[0] for cell, sight in self._sights.items()}
        return stored.content_of(self.arrays, self._ldba or self.automaton, labels)

    def restore(self, learned: Any, counts: Counts) -> None:
        content = stored.read(learned, self.arrays, self.settings)
        for letter in content.letters:
            self._letter(letter)
        automaton, given = self.automaton, self._known.labels
        if not content.is_for(self._ldba or automaton):
            raise InputError(f"its values are for another mission than {automaton.formula.text}")
        for cell, labels, offered in content.visited:
            if given and automaton.column(labels) != automaton.column(given[cell]):
                raise InputError(f"its values are for other regions, as at cell {cell}")
            self.see(cell, labels, np.array(offered))
        model = content.fill(self.arrays.model)
        paths = no_paths(self.arrays.machine.goals, model, self.settings)
        self.arrays = self.arrays._replace(model=model, paths=paths)
        for state, cell, action, value, updates in content.values:
            self.arrays.values[state, cell, action] = value
            self.arrays.updates[state, cell, action] = updates
        for name, count in counts._asdict().items():
            self._run[name] = count
        self._run["peak"], self._run["calm"] = self.arrays.values.max(), content.calm
        self.arrays.random[:] = seeded(self.settings.seed + counts.moves)

    @property
    def converged(self) -> bool:
        return int(self._run["calm"]) >= step.CALM_EPISODES

    @property
    def returns(self) -> float:
        """The sum of the finished episodes' discounted returns."""
        return float(self._run["returns"])

    @property
    def state(self) -> int:
        return int(self._run["passed"])

    @property
    def moves(self) -> int:
        return int(self._run["moves"])

    @property
    def episodes(self) -> int:
        return int(self._run["episodes"])

    @property
    def violations(self) -> int:
        return int(self._run["violations"])

    @property
    def in_episode(self) -> bool:
        return int(self._run["action"]) != EPISODE_OVER

    @property
    def informed(self) -> Bools:
        """Where some action's value has moved from its initial 0."""
        return np.asarray(self.arrays.values.any(axis=2))

    def policy(self) -> Policy:
        if self._ldba:
            return ldba_policy(self.arrays, self._ldba, self.automaton.formula.text)
        return Policy.over(self.automaton, greedy_ranking(self.arrays))

    def _rules(self, cells: int) -> Rules:
        return rules_for(self.settings, cells)

    def _machine(self) -> RewardMachine:
        self._known.check_room_for(self._ldba or self.automaton)
        if self._ldba:
            return ldba_rewards(self._ldba, self.settings.discount)
        return rabin_rewards(self.automaton, self.settings.rewards, self.settings.discount)

    def _letter(self, labels: Collection[str]) -> int:
        while (letter := self.automaton.column(labels)) is None:
            self._extend(labels)
        return letter

    def _extend(self, labels: Collection[str]) -> None:
        """Take in a letter that was thought infeasible, and the states that it leads to."""
        self.automaton = self.automaton.extended(labels)
        self._ldba = Ldba(self.automaton, self._ldba) if self._ldba else None
        old = self.arrays
        new = new_arrays(old.rules, self._machine(), old.model, self.settings)
        new.values[: len(old.values)], new.updates[: len(old.values)] = old.values, old.updates
        self.arrays = new._replace(violated_in=old.violated_in, random=old.random, run=old.run)
