"""The paper's learner, as an object that is told observations and answers with actions."""

from collections.abc import Collection
from typing import Any

import numpy as np

from accrl_ros.arrays import Bools
from accrl_ros.compiled import specialised
from accrl_ros.learning.learner import Briefing, Learner
from accrl_ros.learning.paper import step
from accrl_ros.learning.paper.bias import no_paths
from accrl_ros.learning.paper.chance import seeded
from accrl_ros.learning.paper.exploration import schedule_for
from accrl_ros.learning.paper.model import NONE, empty_model, with_room
from accrl_ros.learning.paper.task import build_task
from accrl_ros.learning.policy import Policy
from accrl_ros.learning.settings import Settings
from accrl_ros.mission.automaton import Automaton


class PaperLearner(Learner):
    """Algorithm 1. Of its briefing it uses only the numbers of cells and actions."""

    def __init__(self, automaton: Automaton, briefing: Briefing, settings: Settings) -> None:
        briefing.check_room_for(automaton)
        cells, actions = briefing.cells, briefing.actions
        self.automaton = automaton
        self.settings = settings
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

    def abandon_episode(self) -> None:
        self._run["action"] = step.EPISODE_OVER

    def see(self, cell: int, labels: Collection[str], offered: Bools) -> None:
        """Put a cell's letter and actions into the model."""
        sight = (tuple(labels), offered.tobytes())
        if self._sights.get(cell) == sight:
            return
        while (letter := self.automaton.column(labels)) is None:
            self._extend(labels)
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
        automaton = self.automaton
        return Policy(automaton.formula.text, automaton.letters, automaton.table, ranking)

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
