"""Keeps a route to the most telling move, as the belief, the plan and the dangers change."""

import itertools
import math

import numpy as np

from accrl_ros.arrays import Bools, Floats
from accrl_ros.learning.planning.curiosity import Interest, Route, appraise_all, spread_pull
from accrl_ros.learning.planning.knowledge import Knowledge
from accrl_ros.learning.planning.plan import Plan
from accrl_ros.learning.planning.product import Product, product_of
from accrl_ros.learning.planning.work import CALL, Job, Running, pieces

_ALLOWANCE = 3_000_000  # the most work for one move, give or take a piece
_TOLERANCE = 0.02
_FADED = 0.8  # of the pull that was expected, below which the route is found again

# The worth of a first try, as in `Interest`. On a grid the shared motion foretells most tries.
_NOVELTY_ON_A_GRID = 1e-4
_NOVELTY_OTHERWISE = 0.01
_SIGHT = 0.01


class Explorer:
    """Gives the biased action, from the belief as it is now and the interests of a plan."""

    def __init__(self, knowledge: Knowledge, plan: Plan) -> None:
        self._knowledge = knowledge
        briefing = knowledge.experience.briefing
        discount = 1 - 1 / (20 + math.sqrt(briefing.size))
        self._route = Route(np.zeros(briefing.cells), np.zeros(briefing.cells, bool), discount)
        self._search: Running[Route] | None = None
        self._worths, self._risks = np.zeros((2, briefing.actions))
        self.follow(plan)

    def follow(self, plan: Plan) -> None:
        """Take up a new plan's interests."""
        experience = self._knowledge.experience
        on_a_grid = experience.briefing.grid is not None
        support = 3 + plan.outlook.shared.support
        practice = 0.3 * (1 / support**2 + plan.spread.sum(axis=1) / support**1.5)
        novelty = _NOVELTY_ON_A_GRID if on_a_grid else _NOVELTY_OTHERWISE
        # What is still unseen matters as far as the mission leaves room for improvement.
        self._interest = Interest(
            plan.stake,
            plan.spread,
            plan.exposure,
            experience.tries,
            practice=on_a_grid * practice,
            novelty=novelty * (1.01 - min(plan.hoped, 1.0)),
            sight=_SIGHT * (1.01 - plan.expected),
            unread=~experience.visited & (experience.briefing.labels is None),
        )
        self._plan, self._is_stale = plan, True

    def avoid(self, fatal: Bools) -> None:
        if (fatal != self._route.fatal).any():
            self._route, self._is_stale = self._route._replace(fatal=fatal), True

    def notice(self, cell: int) -> None:
        """A cell has been read, or the belief about it has changed much."""
        self._interest.unread[cell], self._is_stale = False, True

    def action(self, cell: int) -> int | None:
        """None if no try within reach is worth its risk."""
        self._appraise(cell)
        has_faded = self._worths.max() < _FADED * self._route.pull[cell] > 0
        if self._search is None and (self._is_stale or has_faded):
            self._search, self._is_stale = Running(self._find_route()), False
        if self._search is not None:
            self._search.advance(_ALLOWANCE)
            if self._search.result is not None:
                self._route = self._route._replace(pull=self._search.result.pull)
                self._search = None
                self._appraise(cell)
        action = int(self._worths.argmax())
        return action if self._worths[action] > 0 else None

    def risks(self, cell: int) -> Floats:
        """[action], the chance that it loses the mission at once."""
        self._appraise(cell)
        return self._risks

    def is_better_anew(self, cell: int) -> bool:
        """There is far more to learn from a new start than from here."""
        pull = self._route.pull
        return bool(self._search is None and 4 * pull[cell] < self._plan.outlook.starts @ pull)

    def _appraise(self, cell: int) -> None:
        appraise_all(self._product(), self._interest, self._route, cell, self._worths, self._risks)

    def _product(self) -> Product:
        experience, planned = self._knowledge.experience, self._plan.outlook.product
        now = experience.edges, self._knowledge.belief, experience.offered
        return product_of(*now, planned.letter, planned.table)

    def _find_route(self) -> Job[Route]:
        route = self._route._replace(pull=np.zeros_like(self._route.pull))
        cells = self._knowledge.cells()
        per_cell = 2 * len(self._worths) * (self._plan.outlook.edges_per_cell + 4)
        for turn in itertools.count():
            gain = 0.0
            for piece in pieces(cells, per_cell, backward=bool(turn % 2)):
                gain = max(gain, spread_pull(self._product(), self._interest, route, piece, 2))
                yield CALL + per_cell * len(piece)
            if gain < _TOLERANCE:
                break
        return route
