"""The decision process on a mesh that stands for a continuous world.

Its cells are the vertices near which there are samples. A cell may have several classes, since it
stands for all the states round its vertex.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_matrix

from accrl_ros.mdp.product import Product
from accrl_ros.model.continuous.classes import Classifier
from accrl_ros.model.continuous.coordinates import Coordinates
from accrl_ros.model.continuous.motion import predict
from accrl_ros.model.continuous.transitions import Samples
from accrl_ros.planning.continuous.refinement import mesh_for
from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.util.graphs import sources_of

_SMOOTHING = 2.0  # cells
_NEGLIGIBLE = 1e-3  # of the likeliest other outcome of any action


class Event(NamedTuple):
    """By the cell, the `letter` that it reads. Its `chance` is [cell, action] or [cell, 1]."""

    letter: Ints | int
    chance: Floats


class Abstraction:
    """`classes` is [sample], and the mesh gets about `size` cells.

    Attributes:
        label_axes: those on which the classes depend.
        is_cell: [vertex].
        cell_of: [vertex], its cell or else the nearest.
        points: [cell, axis].
        may_be, doubts: [cell, class], it has been seen there, and how likely it is even so.
        unknown: [cell, action], the chance that it ends where there are no samples.
    """

    def __init__(self, samples: Samples, classes: Ints, actions: int, size: int) -> None:
        states = samples.states
        self.coordinates = Coordinates.of(samples)
        classifier = Classifier(states, classes, self.coordinates)
        self.label_axes = classifier.axes
        arrivals = samples.arrivals
        at_an_edge = states[arrivals[classes[arrivals] != classes[arrivals - 1]]]
        terms = states, at_an_edge, classifier.axes, self.coordinates
        self.mesh, self.is_cell = mesh_for(*terms, size)
        self.cell_of = self.mesh.nearest_among(self.is_cell)
        self.points = self.mesh.points[self.is_cell]

        self.may_be: Bools = np.zeros((len(self.points), classes.max() + 1), bool)
        self.may_be[self.cell_of[self.mesh.nearest(states)], classes] = True
        for probes in self._probes(classifier.axes):
            distinct, which = _distinct(probes, classifier.axes)
            self.may_be[np.arange(len(probes)), classifier.classes_at(distinct)[which]] = True

        distinct, which = _distinct(self.points, classifier.axes)
        self.doubts = self._smoothed(classifier.doubts_at(distinct)[which])

        self.unknown = np.zeros((len(self.points), actions))
        self._merge([self._transitions(samples, action) for action in range(actions)])

    def product(
        self, table: Ints, letters: Ints, shares: Floats, events: Sequence[Event]
    ) -> Product:
        """Return the product with an automaton. Time costs nothing in it.

        Args:
            table: [state, letter].
            letters, shares: [cell, 2], those that entering it may read, and their chances.
            events: may each happen in place of a step.
        """
        cells = np.arange(len(self.points))
        edge, which = np.nonzero(shares[self._target])
        source = sources_of(self._first)[edge]
        target = self._target[edge]
        chance = self._chance[edge]
        chance *= shares[target, which, None]
        nothing = np.zeros(self.unknown.shape)
        of_events = np.stack([nothing + event.chance for event in events], axis=1)
        chance *= (1 - of_events.sum(axis=1))[source]

        # A cell's events go before its edges, and stay in it.
        first = np.searchsorted(source, cells)
        before = first.repeat(len(events))
        chance = np.insert(chance, before, of_events.reshape(len(before), -1), axis=0)[None]
        read = np.column_stack([np.broadcast_to(event.letter, len(cells)) for event in events])
        return Product(
            first=np.append(first + len(events) * cells, chance.shape[1]),
            target=np.insert(target, before, cells.repeat(len(events))).astype(np.uint32),
            letter=np.insert(letters[target, which], before, read.ravel()).astype(np.uint32),
            table=np.ascontiguousarray(table, np.int32),
            valuation=np.zeros(len(table), int),
            offered=np.ones(nothing.shape, bool),
            is_useful=np.ones((len(table), nothing.shape[1]), bool),
            chance=chance,
            risk=chance,
            exit_risk=chance,
            cost=nothing,
            failure=nothing,
            cells=cells,
            by_rank=cells,
            rank=cells,
        )

    def _smoothed(self, by_cell: Floats) -> Floats:
        """Else a plan would go to and fro, in the hope of a cell that is safer only by chance."""
        on_the_mesh = by_cell[self.cell_of].reshape(*self.mesh.shape, -1)
        modes = ["wrap" if wraps else "nearest" for wraps in self.mesh.wraps]
        for axis in self.label_axes:
            on_the_mesh = ndimage.gaussian_filter1d(on_the_mesh, _SMOOTHING, axis, mode=modes[axis])
        return np.asarray(on_the_mesh.reshape(len(self.is_cell), -1)[self.is_cell])

    def _probes(self, axes: list[int]) -> Iterator[Floats]:
        """Yield [cell, axis]: its vertex, and the points halfway to its neighbours on the axes."""
        yield self.points
        positions = self.mesh.positions(self.points)
        for axis in axes:
            knots = self.mesh.knots[axis]
            for offset in (-0.5, 0.5):
                probes = self.points.copy()
                probes[:, axis] = np.interp(positions[:, axis] + offset, range(len(knots)), knots)
                yield probes

    def _transitions(self, samples: Samples, action: int) -> csr_matrix:
        """Return [cell, cell], and note what is `unknown`. Noise is two points on each axis."""
        mean, spread = predict(samples, self.coordinates, action, self.points)
        cells, axes = mean.shape
        directions = math.sqrt(axes) * np.vstack([np.eye(axes), -np.eye(axes)])
        ends = (mean[:, None] + spread[:, None] * directions).reshape(-1, axes)
        vertices, weights = self.mesh.simplex(ends)
        weights /= len(directions)
        is_known = self.is_cell[vertices] & self.mesh.holds(ends)[:, None]
        self.unknown[:, action] = np.where(is_known, 0, weights).reshape(cells, -1).sum(axis=1)
        first = np.arange(cells + 1) * (weights.size // cells)
        matrix = csr_matrix(
            (weights.ravel(), self.cell_of[vertices].ravel(), first), (cells, cells)
        )
        matrix.sum_duplicates()
        return matrix

    def _merge(self, by_action: list[csr_matrix]) -> None:
        """List each cell's edges once, with a chance for each action."""
        edges = sum(by_action[1:], by_action[0].copy()).tocoo()
        leaving = np.bincount(edges.row, np.where(edges.row == edges.col, 0, edges.data))
        is_kept = edges.data > _NEGLIGIBLE * leaving[edges.row] / len(by_action)
        source = edges.row[is_kept]
        self._target = edges.col[is_kept]
        self._first = np.searchsorted(source, np.arange(len(self.points) + 1))
        self._chance = np.column_stack([one[source, self._target].A1 for one in by_action])


def _distinct(points: Floats, axes: list[int]) -> tuple[Floats, Ints]:
    """Return one of each set of points that are alike on these axes, and which stands for each."""
    key = np.zeros(len(points), int)
    for axis in axes:
        values, number = np.unique(points[:, axis], return_inverse=True)
        key = key * len(values) + number
    _, first, which = np.unique(key, return_index=True, return_inverse=True)
    return points[first], which
