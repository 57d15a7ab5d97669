"""Telling the class of any state, such as its labels, from those of the nearest samples."""

import itertools

import numpy as np
from scipy.spatial import KDTree

from accrl_ros.model.continuous.coordinates import Coordinates
from accrl_ros.util.arrays import Bools, Floats, Ints

_VOTERS = 3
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
        self.axes = list(min(subsets, key=self._mistakes))
        self._tree = KDTree(coordinates.embedded(states, self.axes))

    def classes_at(self, points: Floats) -> Ints:
        """A sample whose two next neighbours agree against it is outvoted."""
        ranks = np.arange(_VOTERS).clip(max=len(self._classes) - 1) + 1
        nearest = self._tree.query(self._coordinates.embedded(points, self.axes), ranks)[1]
        first, second, third = self._classes[nearest].T
        return np.where(second == third, second, first)

    def _mistakes(self, axes: tuple[int, ...]) -> int:
        """Count them on half of the samples, going by the other half."""
        points = self._coordinates.embedded(self._states, axes)
        is_known: Bools = np.arange(len(points)) // _FOLD % 2 == 0
        tests = np.flatnonzero(~is_known)
        tests = tests[:: len(tests) // _MOST_TESTS + 1]
        nearest = KDTree(points[is_known]).query(points[tests])[1]
        return int((self._classes[is_known][nearest] != self._classes[tests]).sum())
