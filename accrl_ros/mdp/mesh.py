"""A mesh over a continuous space, whose vertices stand for the states of a decision process.

A point is a weighted mean of the corners of the simplex that holds it, in Kuhn's triangulation of
its box. Taken as chances, those weights keep the mean of a step however short it is (Munos and
Moore, 2002). It needs no numba.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage

from accrl_ros.util.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Mesh:
    """Each axis has rising `knots`. If it `wraps` round, its last knot is its first again."""

    knots: tuple[Floats, ...]
    wraps: tuple[bool, ...]

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(ticks) for ticks in self.ticks)

    @cached_property
    def ticks(self) -> list[Floats]:
        """By the axis, the coordinates that vertices have."""
        pairs = zip(self.knots, self.wraps, strict=True)
        return [knots[:-1] if wraps else knots for knots, wraps in pairs]

    @cached_property
    def points(self) -> Floats:
        """[vertex, axis]."""
        return np.stack(np.meshgrid(*self.ticks, indexing="ij"), axis=-1).reshape(
            -1, len(self.wraps)
        )

    def holds(self, points: Floats) -> Bools:
        low, high = np.array([knots[[0, -1]] for knots in self.knots]).T
        return np.asarray((((low <= points) & (points <= high)) | self.wraps).all(axis=1))

    def positions(self, points: Floats) -> Floats:
        """Return [point, axis], counted in knots. A point outside is taken to the edge."""
        positions = np.empty(points.shape)
        for axis, knots in enumerate(self.knots):
            along = points[:, axis]
            if self.wraps[axis]:
                along = knots[0] + (along - knots[0]) % (knots[-1] - knots[0])
            positions[:, axis] = np.interp(along, knots, np.arange(len(knots)))
        return positions

    def nearest(self, points: Floats) -> Ints:
        """Return the vertex for each point."""
        return self._numbers(np.rint(self.positions(points)).astype(int))

    def simplex(self, points: Floats) -> tuple[Ints, Floats]:
        """Return [point, corner], the vertices round each point and their weights."""
        positions = self.positions(points)
        lowest = positions.astype(int)
        within = positions - lowest
        # Each corner is one knot further than the last, along the axis with the next most to go.
        order = np.argsort(-within, axis=1)
        ranks = np.argsort(order, axis=1)
        axes = len(self.knots)
        is_further = ranks[:, None, :] < np.arange(axes + 1)[:, None]
        falling = np.take_along_axis(within, order, axis=1)
        weights = -np.diff(falling, prepend=1.0, append=0.0)
        return self._numbers(lowest[:, None, :] + is_further), weights

    def nearest_among(self, chosen: Bools) -> Ints:
        """Return for each vertex the nearest of those chosen, by its place among them."""
        is_left_out = ~chosen.reshape(self.shape)
        indices = ndimage.distance_transform_edt(
            is_left_out, return_distances=False, return_indices=True
        )
        return np.asarray(chosen.cumsum()[np.ravel_multi_index(indices, self.shape).ravel()] - 1)

    def _numbers(self, indices: Ints) -> Ints:
        """`indices` has the axis last."""
        modes: Any = tuple("wrap" if wraps else "clip" for wraps in self.wraps)
        return np.asarray(np.ravel_multi_index(tuple(indices.T), self.shape, modes).T)
