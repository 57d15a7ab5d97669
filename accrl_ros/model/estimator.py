"""The learned model: experience, and the belief that is kept up with it."""

import copy
from collections.abc import Collection

import numpy as np

from accrl_ros.mdp.elimination import elimination_ranks
from accrl_ros.model import prior
from accrl_ros.model.belief import MIXING, OUTLIER, empty_belief, infer, widened
from accrl_ros.model.changes import Change
from accrl_ros.model.detection import Detector, Try
from accrl_ros.model.doors import LastChecks
from accrl_ros.model.experience import Edges, Experience
from accrl_ros.model.hyperparameters import DEFAULTS, Hyperparameters
from accrl_ros.util import graphs
from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.util.compiled import compiled
from accrl_ros.world.moves import without

_FRESH_ROUNDS = 12  # These are of expectation and maximisation.


class Estimator:
    """A move changes the belief about its own cell at once, and all others at the next `review`."""

    def __init__(self, experience: Experience, hyper: Hyperparameters = DEFAULTS) -> None:
        self.experience = experience
        self.hyper = hyper
        self.prior = prior.first_guess(experience, hyper)
        self.belief = empty_belief(experience.edges)
        self.checks = LastChecks(experience, hyper)
        self._detector = Detector(experience, self.checks, hyper)
        self._guessed_at = 0
        self._updated_at = np.full(len(experience.visited), -1)
        self._ranks: Ints = np.arange(len(experience.visited))
        self._ranked_edges = 0
        self.blocked: Bools | None = None
        self._closed: Bools | None = None
        self.offered = experience.offered
        """[cell, action], as last seen, less the moves that are blocked or closed for now."""
        self.has_goals = False
        """Then untried actions are expected to go where they aim, and signals to stay a while."""

    def avoid(self, blocked: Bools | None) -> None:
        self.blocked = blocked
        self.offered = self._open(self.experience.offered)

    def keep_clear(self, closed: Bools) -> bool:
        """These moves come too near what is forbidden for now. Returns whether they are others."""
        if closed is self._closed:
            return False
        self._closed = closed
        self.offered = self._open(self.experience.offered)
        return True

    def see(self, cell: int, labels: Collection[str], offered: Bools) -> bool:
        """Take in an observation of a cell. Returns whether it is the first."""
        experience = self.experience
        is_first = not experience.visited[cell]
        before = experience.offered[cell].copy()
        experience.see(cell, labels, offered)
        self.checks.note(cell, ~experience.offered[cell])
        if self.offered is not experience.offered:
            self.offered[cell] = self._open(experience.offered[cell], cell)
        if is_first:
            self._update(np.array([cell]))
        elif before.tobytes() != experience.offered[cell].tobytes():
            for change in self._detector.after_mask(self.prior, cell, before):
                self._take_in(change)
        return is_first

    def observe(self, cell: int, action: int, target: int, is_blocked: bool = False) -> float:
        """Take in a move. Returns the largest change that it made to the action's chances."""
        experience = self.experience
        before = self.experience.edges
        experience.observe(cell, action, target, is_blocked)
        if is_blocked:
            return 0.0
        edges = experience.edges
        self._make_room(before)
        chances = self.belief.chance[action, edges.first[cell] : edges.first[cell + 1]]
        old = chances.copy()
        latest = self._try(cell, action, target)
        self._update(np.array([cell]))
        self._take_in(self._detector.after_move(self.prior, self.belief, cell, action, latest))
        return float(np.abs(chances - old).max())

    def review(self) -> None:
        """Fit the shared motion again, and infer every cell from it.

        Now and then the fit starts afresh, so that it does not keep an early mistake.
        """
        experience = self.experience
        moves = experience.clock
        rounds = 1
        if moves > self.hyper.refit_growth * self._guessed_at:
            self.prior = prior.first_guess(experience, self.hyper)
            rounds = _FRESH_ROUNDS
            self._guessed_at = moves
        for turn in range(rounds + 1):
            if turn:
                self.prior = prior.refit(experience, self.prior, self.belief)
                if self.has_goals:
                    self.prior = prior.expecting_aims(self.prior, experience)
            self._infer(np.flatnonzero(experience.visited if turn < rounds else self._reachable()))

    def snapshot(self) -> "Estimator":
        """Return a copy to review and to plan from, while moves go on."""
        other = copy.copy(self)
        other.experience = self.experience.snapshot()
        other.belief = copy.deepcopy(self.belief)
        return other

    def adopt(self, reviewed: "Estimator") -> None:
        """Take over a snapshot's belief, and bring it up to date with the moves since."""
        earlier = reviewed.experience
        self.prior = reviewed.prior
        self.belief = copy.deepcopy(reviewed.belief)
        self._make_room(earlier.edges)
        self._guessed_at = reviewed._guessed_at
        self._ranks = reviewed._ranks
        self._ranked_edges = reviewed._ranked_edges
        self._infer(np.flatnonzero(self._updated_at >= earlier.clock))

    def review_now_and_then(self) -> None:
        """For a caller that makes no plans, which would each begin with a review."""
        if self.experience.clock >= self.hyper.refit_growth * self._guessed_at:
            self.review()

    def cells(self) -> Ints:
        """Those that the robot can be in, and leave."""
        return np.flatnonzero(self._reachable() & ~self.experience.terminal)

    def cells_near(self, cell: int, count: int) -> Ints:
        """About so many of the `cells`, those that are the fewest edges away."""
        experience = self.experience
        near = _breadth_first(experience.edges.first, experience.edges.target, cell, count)
        return near[~experience.terminal[near]]

    def by_rank(self, cells: Ints) -> Ints:
        """Any order gives the same values, so one is kept until the edges have grown by a tenth."""
        edges = self.experience.edges
        if len(edges.target) > 1.1 * self._ranked_edges:
            graph = graphs.from_edges(edges.source, edges.target, len(self._ranks))
            self._ranks = elimination_ranks(graph)
            self._ranked_edges = len(edges.target)
        return cells[np.argsort(self._ranks[cells])]

    def starts(self, innocent: Bools) -> Floats:
        """[cell]. Starts not yet seen are as common as those seen once (Good and Turing)."""
        experience = self.experience
        counts = experience.starts.astype(float)
        if experience.known.starts is not None:
            counts = np.bincount(experience.known.starts, minlength=len(counts)).astype(float)
        elif (unseen := (counts == 0) & innocent & self._reachable()).any():
            counts[unseen] = ((counts == 1).sum() + self.hyper.anomaly_rate) / unseen.sum()
        return np.asarray(counts / max(counts.sum(), 1e-9))

    def _try(self, cell: int, action: int, target: int) -> Try:
        belief = self.belief
        edge = self.experience.edge(cell, target)
        usual = belief.usual[action, edge]
        unusual = belief.unusual[edge]
        mixing = MIXING[OUTLIER]
        afresh = max(float((1 - mixing) * usual + mixing * unusual), self.hyper.least_anomaly_rate)
        return Try(target, float(belief.chance[action, edge]), afresh, float(belief.blocked[edge]))

    def _take_in(self, change: Change | None) -> None:
        if change:
            self._update(np.unique([change.cell, *(move[0] for move in change.set_aside)]))

    def _open(self, offered: Bools, cells: int | slice = slice(None)) -> Bools:
        for moves in (self._closed, self.blocked):
            offered = without(offered, None if moves is None else moves[cells])
        return offered

    def _reachable(self) -> Bools:
        return self.experience.enterable if self.experience.shifts else self.experience.visited

    def _make_room(self, before: Edges) -> None:
        """Extend the belief to the edges and shifts that have been added since."""
        experience = self.experience
        if len(experience.edges.target) > len(before.target):
            self.belief = widened(self.belief, before, experience.edges)
        if len(experience.shifts) > self.prior.motion.shape[1]:
            self.prior = prior.with_new_shifts(self.prior, experience)

    def _update(self, cells: Ints) -> None:
        self._updated_at[cells] = self.experience.clock
        self._infer(cells)

    def _infer(self, cells: Ints) -> None:
        experience = self.experience
        seen = experience.edges, experience.visited, experience.failures
        infer(*seen, self.prior, self.belief, cells)


@compiled
def _breadth_first(first: Ints, target: Ints, cell: int, count: int) -> Ints:
    """The first cells that a search from this one meets."""
    is_met = np.zeros(len(first) - 1, np.bool_)
    queue = np.empty(count, np.int64)
    is_met[cell] = True
    queue[0] = cell
    end = 1
    for slot in range(count):
        if slot < end:
            for other in target[first[queue[slot]] : first[queue[slot] + 1]]:
                if end < count and not is_met[other]:
                    is_met[other] = True
                    queue[end] = other
                    end += 1
    return queue[:end]
