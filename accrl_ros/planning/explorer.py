"""Keeps a route to the largest bonus, as the belief, the plan and the dangers change.

A search of the whole map is made as often as its work permits. On a large map that is seldom, so
when a route has served its purpose sooner, only the cells round the robot are searched.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from accrl_ros.model.estimator import Estimator
from accrl_ros.planning.bonus import (
    BonusTerms,
    Motion,
    RouteValues,
    all_action_values,
    sweep_values,
)
from accrl_ros.planning.plan import Plan
from accrl_ros.planning.risk import Caution
from accrl_ros.util.arrays import Floats, Ints

# These limit the search, in cells evaluated.
_MOST_FOR_A_MOVE = 5_000
_MEAN_FOR_A_MOVE = 160
_NEARBY = 120


class Explorer:
    """Gives the biased action, from the belief as it is now and the terms of a plan."""

    def __init__(self, estimator: Estimator, plan: Plan) -> None:
        self._estimator = estimator
        self._hyper = estimator.hyper
        known = estimator.experience.known
        discount = 1 - 1 / known.width
        value, fatal, passing, danger = np.zeros((4, known.cells))
        self._route = RouteValues(value, fatal, passing, discount, danger, Caution(0.0, 0.0))
        self._search: Iterator[int] | None = None
        self._searched = value  # These are the values of the search under way.
        self._credit = 0.0
        self._lingered = 0
        self._overall = self._route.value  # from the latest search of the whole map
        self._at_a_start = 0.0  # its mean
        self._values, self._tries, self._risks = np.zeros((3, known.actions))
        self._in_the_way = np.zeros_like(estimator.experience.tries)
        self.follow(plan)

    def follow(self, plan: Plan) -> None:
        """Take up a new plan's terms of the bonus."""
        experience = self._estimator.experience
        on_a_grid = experience.known.grid is not None
        support = self._hyper.least_support + plan.problem.prior.support
        shared = self._hyper.shared_weight * (
            1 / support**2 + plan.spread.sum(axis=1) / support**1.5
        )
        self._shared = shared if on_a_grid else np.zeros_like(shared)
        self._unproven = plan.problem.resting_actions()
        novelty = self._hyper.novelty if on_a_grid else self._hyper.discovery
        # What is still unseen matters as far as the mission leaves room for improvement.
        self._terms = BonusTerms(
            plan.weighted_uses,
            plan.spread,
            plan.exit_risk,
            experience.tries,
            self._in_the_way,
            shared=self._shared.copy(),
            novelty=novelty * (1 + self._hyper.settled_gap - min(plan.upper, 1.0)),
            reading=self._hyper.discovery * (1 + self._hyper.settled_gap - plan.expected),
            unread=~experience.visited & (experience.known.labels is None),
            reopening=np.zeros(experience.tries.shape),
            visit=np.zeros(len(experience.visited)),
            hyper=self._hyper,
        )
        self._zones: dict[frozenset[str], list[int]] = {}
        for cell, regions in enumerate(
            experience.regions() if plan.problem.automaton.signals else ()
        ):
            if regions:
                self._zones.setdefault(regions, []).append(cell)
        self._unvisited = 1 - float(experience.visited.sum()) / experience.known.size
        self._plan = plan
        self._is_stale = True

    def avoid(self, fatal: Floats, passing: Floats) -> None:
        if (fatal != self._route.fatal).any():
            self._route = self._route._replace(fatal=fatal, passing=passing)
            self._is_stale = True

    def sense(self, signals: frozenset[str]) -> None:
        """These are on. A region that was seldom entered so may turn out to change them."""
        entries = self._estimator.experience.signals.entries
        terms = self._terms
        for regions, cells in self._zones.items():
            worth = terms.reading / (1 + entries[signals, regions]) ** 2
            self._is_stale |= bool(self._hyper.faded * worth > terms.visit[cells[0]])
            terms.visit[cells] = worth

    def take_care(self, caution: Caution) -> None:
        if caution != self._route.caution:
            self._route = self._route._replace(caution=caution)
            self._is_stale = True

    def note_an_obstacle(self, cell: int, action: int) -> None:
        """A try that teaches nothing keeps its bonus, and would draw the robot back for ever."""
        self._in_the_way[action, cell] += 1
        self._is_stale = True

    def outdate(self) -> None:
        self._is_stale = True

    def notice(self, cell: int) -> None:
        """A cell has been read, or the belief about it has changed much."""
        self._terms.unread[cell] = False
        self._is_stale = True

    def action(self, cell: int) -> int | None:
        """None if no try within reach is worth its risk."""
        self._update_rests()
        self._update_reopening()
        self._evaluate(cell)
        self._credit = min(self._credit + _MEAN_FOR_A_MOVE, _MOST_FOR_A_MOVE)
        is_local = self._route.value is not self._overall
        if is_local and not self._route.value[cell]:
            self._take(self._overall, cell)  # as after a new start, far from the cells searched
        self._lingered += self._is_at_a_peak(cell)
        is_wanted = self._is_stale or is_local or self._has_faded(cell)
        if self._search is None and is_wanted and self._credit > 0:
            self._searched = np.zeros_like(self._overall)
            self._search = self._find_route(self._estimator.cells(), self._searched)
            self._is_stale = False
        if self._search is not None and self._search_on(self._search):
            self._search = None
            self._overall = self._searched
            self._at_a_start = self._plan.problem.start_mean(self._overall)
            self._take(self._overall, cell)
        if self._has_faded(cell):
            value = np.zeros_like(self._overall)
            for _ in self._find_route(self._estimator.cells_near(cell, _NEARBY), value):
                pass
            self._take(value, cell)
        return self._best(cell)

    def expected_action(self, cell: int) -> int | None:
        """What `action` would give there, if nothing were learned on the way."""
        self._evaluate(cell)
        return self._best(cell)

    def risks(self, cell: int) -> Floats:
        """[action], the chance that it loses the mission at once."""
        self._evaluate(cell)
        return self._risks

    def is_better_anew(self, cell: int) -> bool:
        """There is far more to learn from a new start than from here."""
        here = self._hyper.restart_ratio * float(self._overall[cell])
        return self._search is None and here < self._at_a_start

    def _best(self, cell: int) -> int | None:
        """At a peak of the route's values every step would only lead back, so it tries."""
        values = self._tries if self._is_at_a_peak(cell) else self._values
        return int(values.argmax()) if values.max() > 0 else None

    def _update_rests(self) -> None:
        """The lower bound is 0 until the action by which the robot rests has had some tries."""
        for action in self._unproven.copy():
            is_proven = self._estimator.experience.tries[action].sum() >= self._hyper.tries_to_rest
            self._terms.shared[action] = self._shared[action] + (
                0.0 if is_proven else self._hyper.rest_weight
            )
            if is_proven:
                self._unproven.remove(action)

    def _update_reopening(self) -> None:
        """It takes only a visit to see whether an action is offered again."""
        ways = self._plan.problem.blocked_ways
        reopening = self._terms.reopening
        if len(ways.cell):
            chances = self._estimator.checks.chances_of_opening(ways.action, ways.cell, ways.target)
            worth = chances * self._plan.opening
            is_withheld = ~self._estimator.experience.offered[ways.cell, ways.action]
            reopening[:, ways.cell] = 0.0
            reopening[ways.action, ways.cell] = worth
            np.maximum.at(reopening.T, ways.cell[is_withheld], worth[is_withheld, None])

    def _has_faded(self, cell: int) -> bool:
        """The try that drew the robot here is spent.

        Tries that lose a little at a time would hold it for long. So after a while any loss counts,
        and the sooner the more of the map is left to visit. Under a settled plan it does at once,
        since what is left is to try each of many actions a single time.
        """
        is_impatient = (
            self._plan.is_settled or self._lingered * self._unvisited > self._hyper.patience
        )
        is_spent = is_impatient or self._tries.max() < self._hyper.faded * self._route.value[cell]
        return bool(is_spent and self._is_at_a_peak(cell))

    def _is_at_a_peak(self, cell: int) -> bool:
        return bool(self._values.max() < self._route.discount * self._route.value[cell] > 0)

    def _take(self, value: Floats, cell: int) -> None:
        self._route = self._route._replace(value=value)
        self._lingered = 0
        self._evaluate(cell)

    def _evaluate(self, cell: int) -> None:
        believed = self._motion(), self._terms, self._route
        all_action_values(*believed, cell, self._values, self._tries, self._risks)

    def _motion(self) -> Motion:
        edges = self._estimator.experience.edges
        belief = self._estimator.belief
        believed = belief.chance, belief.trust, belief.strength, belief.model_risk
        return Motion(edges.first, edges.target, *believed, self._estimator.offered)

    def _search_on(self, search: Iterator[int]) -> bool:
        """Evaluate as many cells as one move permits. Returns whether the search has ended."""
        total = 0
        for evaluated in search:
            self._credit -= evaluated
            total += evaluated
            if total >= _MOST_FOR_A_MOVE:
                return False
        return True

    def _find_route(self, cells: Ints, value: Floats) -> Iterator[int]:
        """Fill in the `value` of the tries in these cells. Yields the cells evaluated, in parts."""
        route = self._route._replace(value=value)
        risen_in = np.full(len(value), -2, np.int32)
        parts = len(cells) // _MOST_FOR_A_MOVE + 1
        sweeps = [np.array_split(order, parts) for order in (cells, cells[::-1].copy())]
        for turn in itertools.count():
            risen = 0
            for part in sweeps[turn % 2]:
                believed = self._motion(), self._terms, route
                more, evaluated = sweep_values(*believed, part, risen_in, turn)
                risen += more
                yield evaluated
            if not risen:
                return
