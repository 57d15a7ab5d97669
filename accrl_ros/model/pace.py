"""How long a robot takes over each stretch of floor, by the hour.

A stretch is the connected floor within a square of about one metre. Its *pace* is the seconds that
the robot takes there, over those that its limits lead one to expect.
"""

import statistics
from typing import NamedTuple

import numpy as np

from accrl_ros.model import hours
from accrl_ros.util.arrays import Floats, Ints
from accrl_ros.util.graphs import from_edges, strong_components
from accrl_ros.world.grid import Grid
from accrl_ros.world.moves import clear_moves, targets

_SIDE = 0.9  # metres
_MOST_PASSES = 300  # of a stretch
_LEAST_EXPECTED = 0.5  # seconds; a shorter pass says nothing
_SLOWEST = 8.0  # the most that a pass counts as
_QUICKEST = 0.01
_PRIOR_WEIGHT = 0.5  # in passes
_PRIOR_SPREAD = 0.15
SLOW = 1.15
"""From so many times the usual pace, a stretch counts as slow."""


class Pass(NamedTuple):
    """The robot entered a stretch in this `cell`, and took so many `seconds` for `expected`."""

    stamp: float
    cell: int
    seconds: float
    expected: float


class Paces(NamedTuple):
    """At one hour, by cell.

    Attributes:
        spread: the standard deviation of one pass.
        evidence: about how many passes there are of this hour.
        passed_at: the ROS time of the latest.
        usual: the pace of most stretches.
    """

    mean: Floats
    spread: Floats
    evidence: Floats
    passed_at: Floats
    usual: float


class Fit(NamedTuple):
    """The tables are [weekday, slot], by one of the patterns of `hours`."""

    mean: Floats
    spread: Floats
    evidence: Floats
    pattern: int


class Pace:
    """`passes` are by the stretch, in the order in which they were made."""

    def __init__(self, grid: Grid) -> None:
        self.stretch = _stretches(grid)
        self.passes: dict[int, list[Pass]] = {}
        self._totals: dict[int, tuple[float, float]] = {}
        self._under_way: Pass | None = None
        self._fits: dict[int, Fit] = {}

    def note(self, step: Pass, target: int) -> None:
        """Take in one move, from its cell to the `target`."""
        so_far = self._under_way
        if so_far is not None and self.stretch[so_far.cell] == self.stretch[step.cell]:
            step = so_far._replace(
                seconds=so_far.seconds + step.seconds, expected=so_far.expected + step.expected
            )
        self._under_way = step
        if self.stretch[target] != self.stretch[step.cell]:
            self._under_way = None
            if step.expected >= _LEAST_EXPECTED:
                self.add(step)

    def add(self, one: Pass) -> None:
        stretch = int(self.stretch[one.cell])
        passes = self.passes.setdefault(stretch, [])
        passes.append(one)
        del passes[:-_MOST_PASSES]
        self._fits.pop(stretch, None)
        seconds, expected = self._totals.get(stretch, (0.0, 0.0))
        self._totals[stretch] = (seconds + one.seconds, expected + one.expected)

    @property
    def usual(self) -> float:
        """The pace of most stretches."""
        paces = [seconds / expected for seconds, expected in self._totals.values()]
        return max(statistics.median(paces or [1.0]), _QUICKEST)

    def fit_of(self, stretch: int) -> Fit:
        if stretch not in self._fits:
            self._fits[stretch] = _fit(self.passes[stretch], self.usual)
        return self._fits[stretch]

    def at(self, now: float) -> Paces:
        usual = self.usual

        figures = np.tile([usual, _PRIOR_SPREAD * usual, 0.0, -np.inf], (self.stretch.max() + 1, 1))
        when = hours.place_in_the_week(now)
        for stretch, passes in self.passes.items():
            fit = self.fit_of(stretch)
            figures[stretch] = (
                fit.mean[when],
                fit.spread[when],
                fit.evidence[when],
                passes[-1].stamp,
            )
        mean, spread, evidence, passed_at = figures[self.stretch].T
        return Paces(mean, spread, evidence, passed_at, usual)


def _fit(passes: list[Pass], usual: float) -> Fit:
    stamps, _, seconds, expected = np.array(passes).T
    paces = np.minimum(seconds / expected, _SLOWEST * usual)
    times = hours.LocalTimes.of(stamps)
    weights = hours.aged(stamps) * expected / expected.mean()
    fit = hours.regress(times, paces, weights, usual, _PRIOR_WEIGHT)

    # The errors are taken to be normal, with the variance that suits each pattern best.
    prior = (_PRIOR_SPREAD * usual) ** 2
    errors = (paces - fit.held_out) ** 2
    variances = (errors @ weights + prior) / (weights.sum() + 1)
    pattern = hours.best_pattern(-weights.sum() / 2 * np.log(variances))
    spreads = hours.regress(times, errors[pattern], weights, prior, 1.0).means[pattern]
    evidence = fit.weights[max(pattern, hours.BY_THE_HOUR)]
    return Fit(fit.means[pattern], np.sqrt(spreads), evidence, pattern)


def _stretches(grid: Grid) -> Ints:
    """Return [cell], the number of its stretch. All walls share one."""
    side = max(round(_SIDE / grid.cell_size), 1)
    rows, columns = np.divmod(np.arange(grid.size), grid.columns)
    square = rows // side * grid.columns + columns // side
    cells, moves = np.nonzero(clear_moves(grid, grid.free) & grid.free[:, None])
    aims = targets(grid)[1][cells, moves]
    is_within = square[cells] == square[aims]
    parts = strong_components(from_edges(cells[is_within], aims[is_within], grid.size))
    return np.unique(np.where(grid.free, parts, -1), return_inverse=True)[1]
