"""The paper's learner, as an object that is told observations and answers with actions."""

from collections.abc import Collection
from typing import Any

import numpy as np

from accrl_ros.arrays import Bools
from accrl_ros.compiled import specialised
from accrl_ros.errors import InputError
from accrl_ros.learning.learner import Briefing, Counts, Learner
from accrl_ros.learning.paper import step, stored
from accrl_ros.learning.paper.bias import no_paths
from accrl_ros.learning.paper.chance import seeded
from accrl_ros.learning.paper.exploration import schedule_for
from accrl_ros.learning.paper.model import NONE, empty_model, record, with_room
from accrl_ros.learning.paper.task import build_task
from accrl_ros.learning.policy import Policy
from accrl_ros.learning.settings import Settings
from accrl_ros.mission.automaton import Automaton


class PaperLearner(Learner):
    """Algorithm 1. It learns without its briefing's map and labels."""

    def __init__(self, automaton: Automaton, briefing: Briefing, settings: Settings) -> None:
        briefing.check_room_for(automaton)
        cells, actions = briefing.cells, briefing.actions
        self.automaton = automaton
        self.settings = settings
        self._labels = briefing.labels
        model = empty_model(cells, actions)
        self.agent = step.Agent(
            task=build_task(automaton, settings.rewards, settings.discount),
            model=model,
            paths=no_paths(len(automaton), model),
            values=np.zeros((len(automaton), cells, actions)),
            updates=np.zeros((len(automaton), cells, actions), np.uint32),
            schedule=schedule_for(settings.explore, briefing.size),
            horizon=settings.horizon,
            random=seeded(settings.seed),
            run=np.zeros(1, step.RUN),
        )
        self._run = self.agent.run[0]
        self._run["action"] = step.EPISODE_OVER
        self._sights: dict[int, tuple[Any, bytes]] = {}
        self._begin, self._advance = step.begin, step.advance

    def compile(self) -> None:
        self._begin = specialised(step.begin, self.agent, 0)
        self._advance = specialised(step.advance, self.agent, 0, False, False)

    def begin(self, cell: int, labels: Collection[str], offered: Bools) -> int | None:
        self.see(cell, labels, offered)
        action = self._begin(self.agent, cell)
        return None if action == step.EPISODE_OVER else action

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
        action = self._advance(self.agent, cell, terminated, truncated)
        return None if action == step.EPISODE_OVER else action

    def cross(self, labels: Collection[str]) -> bool:
        letter = self._letter(labels)
        state = self.automaton.table[self.state, letter]
        if self.automaton.violated[state]:
            return False
        self._run["passed"] = state
        return True

    def abandon_episode(self) -> None:
        self._run["action"] = step.EPISODE_OVER

    def see(self, cell: int, labels: Collection[str], offered: Bools) -> None:
        """Put a cell's letter and actions into the model."""
        sight = (tuple(labels), offered.tobytes())
        if self._sights.get(cell) == sight:
            return
        letter = self._letter(labels)
        self._sights[cell] = sight
        model = self.agent.model
        if model.letter[cell] != NONE and (
            model.letter[cell] != letter or (model.offered[cell] != offered).any()
        ):
            self.agent.paths.fresh_until[:] = 0  # the paper's world is static; this one changed
        model.letter[cell] = letter
        model.offered[cell] = offered

    def make_room(self) -> None:
        """See to it that the model can take another edge."""
        if self.agent.model.crowded[0]:
            model = with_room(self.agent.model)
            self.agent = self.agent._replace(
                model=model, paths=no_paths(len(self.automaton), model)
            )

    def learned(self) -> dict[str, Any]:
        labels = {cell: sight[0] for cell, sight in self._sights.items()}
        return stored.content_of(self.agent, self.automaton, labels)

    def restore(self, learned: Any, counts: Counts) -> None:
        content = stored.read(learned, *self.agent.model.offered.shape)
        for letter in content.letters:
            self._letter(letter)
        automaton = self.automaton
        if not content.is_for(automaton):
            raise InputError(f"its values are for another mission than {automaton.formula.text}")
        for cell, labels, offered in content.visited:
            if self._labels and automaton.column(labels) != automaton.column(self._labels[cell]):
                raise InputError(f"its values are for other regions, as at cell {cell}")
            self.see(cell, labels, np.array(offered))
        for cell, action, successor, times in content.moves:
            for _ in range(times):
                self.make_room()
                record(self.agent.model, cell, action, successor)
        for state, cell, action, value, updates in content.values:
            self.agent.values[state, cell, action] = value
            self.agent.updates[state, cell, action] = updates
        for name, count in counts._asdict().items():
            self._run[name] = count
        self.agent.random[:] = seeded(self.settings.seed + counts.moves)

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
        return int(self._run["action"]) != step.EPISODE_OVER

    @property
    def informed(self) -> Bools:
        """Where some action's value has moved from its initial 0."""
        return np.asarray(self.agent.values.any(axis=2))

    def policy(self) -> Policy:
        """Among actions of equal value it takes the lowest number."""
        ranking = np.empty(self.agent.values.shape, np.min_scalar_type(self.agent.values.shape[2]))
        for state, values in enumerate(self.agent.values):
            costs = np.where(self.agent.model.offered, -values, np.inf)
            ranking[state] = np.argsort(costs, axis=1, kind="stable")
        return Policy.over(self.automaton, ranking)

    def _letter(self, labels: Collection[str]) -> int:
        while (letter := self.automaton.column(labels)) is None:
            self._extend(labels)
        return letter

    def _extend(self, labels: Collection[str]) -> None:
        """Take in a letter that was thought infeasible, and the states that it leads to."""
        self.automaton = self.automaton.extended(labels)
        agent = self.agent
        added = [(0, len(self.automaton) - len(agent.values)), (0, 0), (0, 0)]
        self.agent = agent._replace(
            task=build_task(self.automaton, self.settings.rewards, self.settings.discount),
            paths=no_paths(len(self.automaton), agent.model),
            values=np.pad(agent.values, added),
            updates=np.pad(agent.updates, added),
        )
