"""Lower bounds on a policy's chances, from the data alone.

The policy is evaluated in worlds drawn from the posterior, and a bound is near the worst of
them. That allows for the policy having been chosen on the same data, but for its `optimism_of`.
"""

from typing import Protocol

import numpy as np

from accrl_ros.planning.optimism import optimism_of
from accrl_ros.planning.plan import Plan
from accrl_ros.util.parallel import in_threads
from accrl_ros.util.progress import phase

# The fourth worst of 199 is the 2% quantile. Fewer worlds would make it too noisy.
_WORLDS = 199
_WORSE_WORLDS = 3


class Chance(Protocol):
    """A figure of one policy. `name` is that of its bound."""

    name: str
    plan: Plan

    def in_world(self, random: np.random.Generator) -> float: ...


def bound_on(chance: Chance, seed: int) -> float:
    """With 95% confidence, the true chance is no less. It is the same on any number of cores."""
    with phase(f"Working out the {chance.name}") as progress:
        return _bound(in_threads(chance.in_world, _worlds(chance, seed), progress), chance, seed)


def bound_if_at_least(target: float, chance: Chance, seed: int) -> float | None:
    """Return the same bound, or None as soon as it must be under the `target`."""
    results = []
    for random in _worlds(chance, seed):
        results.append(chance.in_world(random))
        if sum(result < target for result in results) > _WORSE_WORLDS:
            return None
    bound = _bound(results, chance, seed)
    return bound if bound >= target else None


def _worlds(chance: Chance, seed: int) -> list[np.random.Generator]:
    """Each world has its own random numbers, so they can be had in any order, or all at once."""
    moves = chance.plan.problem.experience.clock
    return [np.random.default_rng([seed, moves, number]) for number in range(_WORLDS)]


def _bound(results: list[float], chance: Chance, seed: int) -> float:
    quantile = min(sorted(results)[_WORSE_WORLDS], 1.0)
    return quantile and max(quantile - optimism_of(chance.plan, seed), 0.0)
