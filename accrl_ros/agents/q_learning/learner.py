"""The paper's learner, behind the interface of every learner."""

import logging
from collections.abc import Collection
from typing import Any

import numpy as np

from accrl_ros.agents.interface import Batch, Counts, Learner, Status
from accrl_ros.agents.policy import Policy
from accrl_ros.agents.q_learning import checkpoint, step
from accrl_ros.agents.q_learning.arrays import (
    EPISODE_OVER,
    VIOLATED,
    Arrays,
    Rules,
    new_arrays,
    rules_for,
)
from accrl_ros.agents.q_learning.batch import CompiledBatch
from accrl_ros.agents.q_learning.model import NONE, empty_model, outcomes, with_room
from accrl_ros.agents.q_learning.paths import no_paths
from accrl_ros.agents.q_learning.policies import greedy_ranking, ldba_policy
from accrl_ros.agents.q_learning.reward_machine import RewardMachine, ldba_rewards, rabin_rewards
from accrl_ros.agents.q_learning.rng import seeded
from accrl_ros.agents.settings import UNBIASED, Settings
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.ldba import Ldba
from accrl_ros.ltl.rules import always_forbidden
from accrl_ros.model.observation import Observation
from accrl_ros.model.world_info import WorldInfo
from accrl_ros.util.arrays import Bools, Ints
from accrl_ros.util.compiled import specialised
from accrl_ros.util.errors import InputError
from accrl_ros.world.moves import without
from accrl_ros.world.sampling import Simulation

log = logging.getLogger(__name__)

# The default budgets.
_MOVES_PER_CELL = 1000
_UNTIL_CONVERGENCE = 1_000_000


class QLearner(Learner):
    """Algorithm 1. It learns without the map and the labels that are `known`."""

    arrays: Arrays

    def __init__(self, automaton: Automaton, known: WorldInfo, settings: Settings) -> None:
        _check_combination(settings)
        per_cell = _UNTIL_CONVERGENCE if settings.tolerance else _MOVES_PER_CELL
        self.settings = settings.or_moves(per_cell * known.size)
        self._known = known
        self.horizon = settings.horizon
        self._step = step.step
        self._action = EPISODE_OVER
        self._start(automaton)

    def compile(self) -> None:
        self._step = specialised(step.step, self.arrays, 0, 0, False, False)

    def batch_in(self, simulation: Simulation, seed: int) -> Batch:
        return CompiledBatch(self, simulation, seed)

    def begin(self, seen: Observation) -> Status:
        return self.update(EPISODE_OVER, seen, is_last=False)

    def update(self, action: int, seen: Observation, is_last: bool) -> Status:
        self.see(seen.cell, seen.labels, self._offered_in(seen))
        self.make_room()
        self._action = self._step(self.arrays, action, seen.cell, seen.terminal, is_last)
        return Status.VIOLATED if self._action == VIOLATED else Status.PENDING

    def choose(self) -> int | None:
        """None after an LDBA's wrong guess."""
        return None if self._action == EPISODE_OVER else self._action

    def cross(self, labels: Collection[str]) -> Status:
        letter = self._letter(labels)
        state = self.arrays.machine.table[self.state, letter]
        if self.arrays.machine.violated[state]:
            return Status.VIOLATED
        self._run["passed"] = state
        return Status.PENDING

    def change_mission(self, automaton: Automaton, starts: Ints | None) -> None:
        """It keeps only its place in the schedule."""
        counts = Counts(int(self._run["moves"]), int(self._run["episodes"]))
        self._start(automaton)
        self.restore(self.learned(), counts)

    def see(self, cell: int, labels: Collection[str], offered: Bools) -> None:
        """Put a cell's letter and actions into the model."""
        seen = (tuple(labels), offered.tobytes())
        if self._seen.get(cell) == seen:
            return
        letter = self._letter(labels)
        self._seen[cell] = seen
        model = self.arrays.model
        if model.letter[cell] != NONE and (
            model.letter[cell] != letter or (model.offered[cell] != offered).any()
        ):
            self.arrays.paths.fresh_until[:] = 0  # the paper's world is static; this one changed
        model.letter[cell] = letter
        model.offered[cell] = offered

    def _offered_in(self, seen: Observation) -> Bools:
        """A robot has no moves for which its body lacks room beside a hazard."""
        if self._closed is None:
            return seen.offered
        return without(seen.offered, self._closed[seen.cell])

    def make_room(self) -> None:
        """See to it that the model can take another edge."""
        if self.arrays.model.crowded[0]:
            model = with_room(self.arrays.model)
            paths = no_paths(self.arrays.machine.goals, model, self.settings)
            self.arrays = self.arrays._replace(model=model, paths=paths)

    def outcomes(self) -> Ints:
        return outcomes(self.arrays.model)

    def learned(self) -> dict[str, Any]:
        labels = {cell: seen[0] for cell, seen in self._seen.items()}
        letter = self.arrays.model.letter
        for cell in np.flatnonzero(letter != NONE).tolist():  # a batch passes `see` by
            labels.setdefault(cell, self.automaton.letters[letter[cell]])
        return checkpoint.content_of(self.arrays, self._ldba or self.automaton, labels)

    def restore(self, learned: Any, counts: Counts) -> None:
        content = checkpoint.read(learned, self.arrays, self.settings)
        for letter in content.letters:
            self._letter(letter)
        automaton = self.automaton
        given = self._known.labels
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
        self._run["moves"] = counts.moves
        self._run["episodes"] = counts.episodes
        self._run["peak"] = self.arrays.values.max()
        self._run["calm"] = content.calm
        self.arrays.random[:] = seeded(self.settings.seed + counts.moves)

    @property
    def is_done(self) -> bool:
        """The values have converged."""
        return bool(self.settings.tolerance and self._run["calm"] >= step.CALM_EPISODES)

    @property
    def state(self) -> int:
        return int(self._run["passed"])

    def returns(self) -> float | None:
        return float(self._run["returns"])

    def informed(self) -> Bools:
        """Where some action's value has moved from its initial 0."""
        return np.asarray(self.arrays.values.any(axis=2))

    def policy(self) -> Policy:
        if self._ldba:
            return ldba_policy(self.arrays, self._ldba, self.automaton.formula.text)
        return Policy.over(self.automaton, greedy_ranking(self.arrays))

    def _start(self, automaton: Automaton) -> None:
        self._closed: Bools | None = None
        if clearance := self._known.clearance:
            self._closed = clearance.ways(always_forbidden(automaton, clearance.places)).closed
        known = self._known
        settings = self.settings
        self.automaton = automaton
        self._ldba = Ldba(automaton) if settings.translation == "ldba" else None
        model = empty_model(known.cells, known.actions, settings.estimates == "lean")
        self.arrays = new_arrays(self._rules(known.size), self._machine(), model, settings)
        self._run = self.arrays.run[0]
        self._seen: dict[int, tuple[Any, bytes]] = {}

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
        new.values[: len(old.values)] = old.values
        new.updates[: len(old.values)] = old.updates
        self.arrays = new._replace(random=old.random, run=old.run)


def _check_combination(settings: Settings) -> None:
    """Refuse what cannot work together, and warn of what has no effect."""
    explore = settings.explore
    of_paths = ("weights", "estimates", "distance")
    changed = [name for name in of_paths if getattr(settings, name) != getattr(Settings(), name)]
    if explore == "line-search" and changed:
        raise InputError(
            f"line-search cannot be had with {changed[0]} '{getattr(settings, changed[0])}': its "
            "conditions are about the paths of fewest hops to the next goal, and all their chances"
        )
    owners = {"temperature": "boltzmann", "bonus": "ucb1", "condition": "line-search"}
    unused = [name for name in settings.given(owners) if owners[name] != explore]
    if explore in UNBIASED:
        unused += settings.given((*of_paths, "freeze_after"))
    if unused:
        log.warning("explore '%s' does not use %s", explore, " or ".join(unused))
    if settings.translation == "ldba" and settings.given(["rewards"]):
        log.warning("an LDBA has its own rewards, and does not use those given")
