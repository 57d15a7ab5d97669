"""Telling the class of any state, such as its labels, from that of the nearest sample."""

import itertools

import numpy as np
from scipy.spatial import KDTree

from accrl_ros.model.continuous.coordinates import Coordinates
from accrl_ros.util.arrays import Bools, Floats, Ints

_FOLD = 64  # samples in a row, which are left out together since they lie side by side
_MOST_TESTS = 8000


class Classifier:
    """`axes` are those that tell the classes apart best. A region seldom depends on a speed."""

    def __init__(self, states: Floats, classes: Ints, coordinates: Coordinates) -> None:
        self._states = states
        self._classes = classes
        self._coordinates = coordinates
        every = range(states.shape[1])
        subsets = [one for size in every for one in itertools.combinations(every, size + 1)]
        self.axes = list(min(subsets, key=self._mistakes) if np.ptp(classes) else every)
        self._tree = KDTree(coordinates.embedded(states, self.axes))

    def classes_at(self, points: Floats) -> Ints:
        nearest = self._tree.query(self._coordinates.embedded(points, self.axes))[1]
        return np.asarray(self._classes[nearest])

    def doubts_at(self, points: Floats) -> Floats:
        """Return [point, class], how near its nearest sample is beside the nearest of any class.

        That is the square of the two distances' ratio, from 0 to 1. Few steps may have entered a
        hazard, so its edge can lie much nearer than any of them.
        """
        embedded = self._coordinates.embedded(points, self.axes)
        distances = np.full((len(points), self._classes.max() + 1), np.inf)
        for number in np.unique(self._classes):
            own = self._tree.data[self._classes == number]
            distances[:, number] = KDTree(own).query(embedded)[0] + 1e-9
        return np.asarray((distances.min(axis=1, keepdims=True) / distances) ** 2)

    def _mistakes(self, axes: tuple[int, ...]) -> int:
        """Count them on half of the samples, going by the other half."""
        points = self._coordinates.embedded(self._states, axes)
        is_known: Bools = np.arange(len(points)) // _FOLD % 2 == 0
        tests = np.flatnonzero(~is_known)
        tests = tests[:: len(tests) // _MOST_TESTS + 1]
        nearest = KDTree(points[is_known]).query(points[tests])[1]
        return int((self._classes[is_known][nearest] != self._classes[tests]).sum())
