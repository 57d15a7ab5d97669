"""The learner's random numbers: SplitMix64, whose whole state is one integer in an array.

A NumPy generator takes longer to hand to compiled code than a move takes to learn.
"""

import numpy as np

from accrl_ros.util.arrays import Ints
from accrl_ros.util.compiled import helper


def seeded(seed: int) -> Ints:
    return np.random.SeedSequence([seed, 1]).generate_state(1, np.uint64)


@helper
def uniform(random: Ints) -> float:
    """A number in [0, 1)."""
    random[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = random[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@helper
def one_of(random: Ints, count: int) -> int:
    """A whole number below `count`."""
    return int(uniform(random) * count)
