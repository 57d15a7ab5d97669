"""Laying a mesh over the samples: fine where labels change, and where runs spend their steps."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from accrl_ros.mdp.mesh import Mesh
from accrl_ros.model.continuous.coordinates import Coordinates
from accrl_ros.util.arrays import Bools, Floats

_BINS = 200
_BORDER = 0.03  # of an axis's range, by which the mesh goes beyond the samples
_REACH = 0.05  # of the ranges. So far from a sample the model is still trusted.
_KNOTS_IN_A_STEP = 3  # at most
_FEWEST_KNOTS = 4
_MOST_VERTICES = 10  # times those that are near the samples
_WEIGHT_OF_LABELS = 1.5  # in the knots of an axis on which they depend
_SHARES = (0.45, 0.25, 0.3)  # of an axis's knots: even, by the samples, and by changes of labels


def mesh_for(
    states: Floats, at_an_edge: Floats, label_axes: list[int], coordinates: Coordinates, size: int
) -> tuple[Mesh, Bools]:
    """Return a mesh, and which of its vertices are near the `states`. About `size` of them are.

    Args:
        at_an_edge: the states into which a step has changed the labels.
        label_axes: those on which the labels depend.
    """
    tree = KDTree(coordinates.embedded(states))
    steps = coordinates.span / coordinates.step
    # The more steps it takes to cross an axis, the more knots it gets.
    weights = np.cbrt(steps)
    weights[label_axes] *= _WEIGHT_OF_LABELS

    def laid(vertices: float) -> tuple[Mesh, Bools]:
        counts = weights * (vertices / weights.prod()) ** (1 / len(weights))
        counts = np.minimum(counts, _KNOTS_IN_A_STEP * steps).clip(_FEWEST_KNOTS).astype(int)
        knots = []
        for axis, count in enumerate(counts.tolist()):
            edges = at_an_edge if axis in label_axes and len(at_an_edge) else states
            knots.append(_knots(count, states[:, axis], edges[:, axis], coordinates, axis))
        mesh = Mesh(tuple(knots), tuple(coordinates.wraps.tolist()))
        distances = tree.query(coordinates.embedded(mesh.points), distance_upper_bound=_REACH)[0]
        is_near = np.isfinite(distances)
        is_near[mesh.simplex(states)[0]] = True
        return mesh, is_near

    share_near = laid(size)[1].mean()
    return laid(size * min(1 / share_near, _MOST_VERTICES))


def _knots(
    count: int, visits: Floats, edges: Floats, coordinates: Coordinates, axis: int
) -> Floats:
    border = 0.0 if coordinates.wraps[axis] else _BORDER
    bins = coordinates.low[axis] + coordinates.span[axis] * np.linspace(-border, 1 + border, _BINS)
    densities = [np.ones(_BINS - 1), *(np.histogram(one, bins)[0] for one in (visits, edges))]
    density = np.average([one / max(one.sum(), 1) for one in densities], 0, _SHARES)
    density = ndimage.gaussian_filter1d(density, _BINS / count)
    cumulative = np.append(0.0, density.cumsum())
    return np.asarray(np.interp(np.linspace(0, cumulative[-1], count), cumulative, bins))
