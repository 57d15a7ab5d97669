"""Notices that an action no longer does what it did, and sets its old evidence aside."""

import math
from collections import Counter, defaultdict, deque
from typing import NamedTuple

import numpy as np

from accrl_ros.model.belief import OUTLIER, Belief, Prior
from accrl_ros.model.changes import Change, ChangeKind
from accrl_ros.model.doors import LastChecks, aims
from accrl_ros.model.experience import STAY, Experience
from accrl_ros.model.hyperparameters import Hyperparameters
from accrl_ros.util.arrays import Bools


class Try(NamedTuple):
    """One move of an action, and what was believed of its edge before it.

    Attributes:
        chance: of ending there.
        afresh: the same for an outlier that was never tried.
        blocked: the chance that the edge was.
    """

    target: int
    chance: float
    afresh: float
    blocked: float


class Detector:
    """It goes by the odds of a change against none. The belief must have taken in each move."""

    def __init__(self, experience: Experience, checks: LastChecks, hyper: Hyperparameters) -> None:
        self._hyper = hyper
        self._experience = experience
        self._checks = checks
        self._recent: dict[tuple[int, int], deque[Try]] = defaultdict(
            lambda: deque(maxlen=hyper.change_window)
        )

    def after_move(
        self, prior: Prior, belief: Belief, cell: int, action: int, latest: Try
    ) -> Change | None:
        change = None
        was_blocked = latest.blocked > self._hyper.decisive
        if belief.newly_blocked[action, cell] > self._hyper.decisive:
            change = self._block(prior, cell, action)
        elif was_blocked and self._has_opened(prior, cell, action, latest):
            change = self._open(prior, cell, action, latest.target)
        elif since := self._outcomes_since_a_change(cell, action, latest):
            change = self._slip(cell, action, since)
        if latest.target == cell or was_blocked:
            self._checks.note(cell, action)
        return change

    def after_mask(self, prior: Prior, cell: int, before: Bools) -> list[Change]:
        """The cell offers other actions than it did `before`.

        What only another world has offered says nothing of a change in this one.
        """
        experience = self._experience
        changes = []
        offered = experience.offered[cell]
        aimed = aims(experience, prior, np.array([cell]))
        for action, edge in enumerate(aimed[:, 0].tolist()):
            target = int(experience.edges.target[edge])
            if before[action] > offered[action] and target != cell:
                inherited = experience.inherited.get((cell, action), Counter())
                if experience.edges.counts[action, edge] > inherited[target]:
                    changes.append(self._block(prior, cell, action))
            elif before[action] < offered[action] and experience.is_shut(target):
                changes.append(self._open(prior, cell, action, target))
        return changes

    def _has_opened(self, prior: Prior, cell: int, action: int, latest: Try) -> bool:
        """Of a wall, only an action aimed at it has shown for sure that it was one."""
        experience = self._experience
        target = latest.target
        if experience.is_shut(target):
            return True
        aim = aims(experience, prior, np.array([cell]))[action, 0]
        is_aimed = experience.edges.target[aim] == target
        opening = self._checks.chances_of_opening(*np.array([[action], [cell], [target]]))
        has_failed = experience.outcomes(cell, action)[cell] > 0
        return bool(is_aimed and has_failed and opening > self._hyper.decisive_odds * latest.chance)

    def _outcomes_since_a_change(self, cell: int, action: int, latest: Try) -> Counter[int]:
        if (cell, action) in self._experience.inherited:
            return Counter()  # A robot may well differ from its simulation.
        count = int(self._experience.tries[action, cell])
        chance = max(latest.chance, min(self._hyper.least_anomaly_rate, 1 / count))
        (recent := self._recent[cell, action]).append(latest._replace(chance=chance))
        newer = count - self._hyper.least_support
        if newer <= 0 or latest.chance >= 1 / 2:
            return Counter()
        tries = list(recent)[::-1][:newer]
        return Counter(one.target for one in tries[: _tries_since_a_change(tries, self._hyper)])

    def _block(self, prior: Prior, cell: int, action: int) -> Change:
        """A door shuts on every way into its cell. Of the actions aimed there, failures remain."""
        experience = self._experience
        target = experience.main_target(cell, action)
        stale = {(cell, action): experience.outcomes(cell, action)}
        for source, other, is_aimed in self._ways_into(prior, target):
            outcomes = experience.outcomes(source, other)
            stale.setdefault((source, other), outcomes if is_aimed else Counter())
            stale[source, other][target] = outcomes[target]
        for (source, other), outcomes in stale.items():
            outcomes[source] -= experience.failures[other, source]
        return self._declare("blocked", cell, action, target, experience.entered_at[target], stale)

    def _open(self, prior: Prior, cell: int, action: int, target: int) -> Change:
        pairs = [(cell, action), *(way[:2] for way in self._ways_into(prior, target) if way[2])]
        last_shut = max(self._experience.stayed_at[other, source] for source, other in pairs)
        stale = {
            (source, other): Counter({source: self._experience.outcomes(source, other)[source]})
            for source, other in pairs
        }
        return self._declare("opened", cell, action, target, last_shut, stale)

    def _slip(self, cell: int, action: int, since: Counter[int]) -> Change:
        """What has changed the floor under one action has most likely changed it for all."""
        experience = self._experience
        target = experience.main_target(cell, action)
        stale = {
            (cell, one): experience.outcomes(cell, one) for one in range(len(experience.tries))
        }
        stale[cell, action] -= since
        return self._declare("slips", cell, action, target, 0, stale)

    def _ways_into(self, prior: Prior, target: int) -> list[tuple[int, int, bool]]:
        """Each action of each cell with an edge to the target, and whether it is aimed there."""
        experience = self._experience
        edges = self._experience.edges
        into = np.flatnonzero((edges.target == target) & (edges.shift != STAY))
        sources = np.searchsorted(edges.first, into, side="right") - 1
        is_aimed = aims(experience, prior, sources) == into
        return [
            (source, action, bool(is_aimed[action, slot]))
            for slot, source in enumerate(sources.tolist())
            for action in range(len(is_aimed))
        ]

    def _declare(
        self,
        kind: ChangeKind,
        cell: int,
        action: int,
        target: int,
        last_unchanged: int,
        stale: dict[tuple[int, int], Counter[int]],
    ) -> Change:
        moves = sorted(
            (*pair, end, int(times))
            for pair, outcomes in stale.items()
            for end, times in (+outcomes).items()
        )
        for move in moves:
            self._recent.pop(move[:2], None)
        now = self._experience.clock
        before = int(last_unchanged)
        change = Change(now, kind, cell, action, target, before, tuple(moves))
        if kind != "slips" and target not in self._experience.doors:
            self._checks.doubt_all()
        self._experience.set_aside(change)
        return change


def _tries_since_a_change(tries: list[Try], hyper: Hyperparameters) -> int:
    """How many of these, latest first, are far likelier from an outlier that is new; or 0.

    An outlier's chance of some outcomes does not depend on their order, so it is built up backward.
    """
    concentration = hyper.concentration[OUTLIER]
    seen = Counter[int]()
    log_odds = math.log(hyper.change_rate)
    best = math.log(hyper.decisive_odds)
    count = 0
    for number, one in enumerate(tries):
        afresh = (concentration * one.afresh + seen[one.target]) / (concentration + number)
        log_odds += math.log(afresh / one.chance)
        seen[one.target] += 1
        if log_odds > best:
            best = log_odds
            count = number + 1
    return count
