"""What an action does in any state, by locally weighted linear regression.

One linear model is fitted to all of the action's steps. What it leaves over is fitted again at each
point, to the nearest steps (Atkeson, Moore and Schaal, 1997). So a law that holds everywhere is
learned from all the steps, and a current from those that lie in it.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from accrl_ros.model.continuous.coordinates import Coordinates
from accrl_ros.model.continuous.transitions import Samples
from accrl_ros.util.arrays import Floats
from accrl_ros.util.parallel import in_threads

_NEIGHBOURS_FOR_AN_AXIS = 8
_RIDGE = 0.01  # of the squared distance of the neighbours, on the local slopes
_BATCH = 4096  # points


class Prediction(NamedTuple):
    """[point, axis] each: the mean of the next state, and its standard deviation."""

    mean: Floats
    spread: Floats


def predict(samples: Samples, coordinates: Coordinates, action: int, points: Floats) -> Prediction:
    """An action that was never tried is taken to do nothing."""
    arrivals = np.flatnonzero(samples.actions == action)
    if not len(arrivals):
        return Prediction(points, np.zeros_like(points))
    starts = samples.states[arrivals - 1]
    changes = coordinates.between(starts, samples.states[arrivals])
    overall = np.linalg.lstsq(_features(coordinates, starts), changes, rcond=1e-3)[0]
    left_over = changes - _features(coordinates, starts) @ overall
    tree = KDTree(coordinates.embedded(starts))
    count = min(_NEIGHBOURS_FOR_AN_AXIS * (points.shape[1] + 1), len(starts))

    def fit(batch: Floats) -> Prediction:
        distances, neighbours = tree.query(coordinates.embedded(batch), np.arange(count) + 1)
        offsets = coordinates.between(batch[:, None], starts[neighbours]) / coordinates.span
        return _local_fit(offsets, left_over[neighbours], distances)

    batches = np.array_split(points, len(points) // _BATCH + 1)
    local, spread = np.concatenate(in_threads(fit, batches), axis=1)
    return Prediction(points + _features(coordinates, points) @ overall + local, spread)


def _features(coordinates: Coordinates, points: Floats) -> Floats:
    """An axis that wraps counts by its sine and cosine."""
    return np.column_stack([np.ones(len(points)), coordinates.embedded(points)])


def _local_fit(offsets: Floats, values: Floats, distances: Floats) -> Prediction:
    """Return the fit at an offset of 0. The arrays are by the point and its neighbour."""
    radius = 1.1 * distances[:, -1:] + 1e-9
    weights = 1 - (distances / radius) ** 2
    weights /= weights.sum(axis=1, keepdims=True)
    design = np.concatenate([np.ones((*weights.shape, 1)), offsets / radius[..., None]], axis=2)
    weighted = (design * weights[..., None]).transpose(0, 2, 1)
    ridge = np.diag([0.0] + [_RIDGE] * offsets.shape[2])
    coefficients = np.linalg.solve(weighted @ design + ridge, weighted @ values)
    errors = values - design @ coefficients
    return Prediction(coefficients[:, 0], np.sqrt(np.einsum("pn,pna->pa", weights, errors**2)))
