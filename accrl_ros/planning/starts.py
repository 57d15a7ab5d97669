"""Where runs begin, in a world drawn from the posterior. Each result is a share by cell."""

import numpy as np

from accrl_ros.planning.problem import Problem
from accrl_ros.util.arrays import Floats


def cautious_starts(problem: Problem, random: np.random.Generator) -> Floats:
    """Starts that are not known have one more than was seen, from which the policy always fails."""
    if problem.experience.known.starts is not None:
        return problem.starts
    weights = random.gamma(problem.experience.starts)
    return np.asarray(weights / (weights.sum() + random.exponential()))


def plausible_starts(problem: Problem, random: np.random.Generator) -> list[Floats]:
    """Alternatives, of which the worst counts. A patrol has too few episodes for `cautious_starts`.

    On a grid the model can tell what a start not yet seen would do. Either there are none, or they
    are spread evenly over the floor, and as common as those seen once (Good and Turing).
    """
    episodes = problem.experience.starts
    if problem.experience.known.starts is not None or not (problem.columns and episodes.any()):
        return [cautious_starts(problem, random)]
    seen = (weights := random.gamma(episodes)) / weights.sum()
    is_unseen = (problem.starts > 0) & (episodes == 0) & ~problem.prior.likely_wall
    if not is_unseen.any():
        return [seen]
    once = np.count_nonzero(episodes == 1)
    unseen = random.beta(once + 1, episodes.sum() - once + 1)
    return [seen, (1 - unseen) * seen + unseen * is_unseen / is_unseen.sum()]
