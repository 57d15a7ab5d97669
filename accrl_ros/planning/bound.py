"""Lower bounds on a policy's chances, from the data alone.

The policy is evaluated in worlds drawn from the posterior, and a bound is near the worst of
them. Drawing from the posterior allows for the policy having been chosen on the same data.
"""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from accrl_ros.model.hyperparameters import H
from accrl_ros.planning.problem import Problem
from accrl_ros.planning.sampling import Sampler
from accrl_ros.util.incremental import Steps, finish
from accrl_ros.util.parallel import in_threads
from accrl_ros.util.progress import phase


class Chance(Protocol):
    """A figure of one policy. `name` is that of its bound."""

    name: str
    problem: Problem
    sampler: Sampler

    def in_world(self, random: np.random.Generator) -> Steps[float]: ...


def bound_on(chance: Chance, seed: int) -> float:
    """With 95% confidence, the true chance is no less. It is the same on any number of cores."""
    with phase(f"Working out the {chance.name}") as progress:
        return _quantile(in_threads(finish, list(_in_each_world(chance, seed)), progress))


def bound_if_at_least(target: float, chance: Chance, seed: int) -> Steps[float | None]:
    """The same bound in steps. It gives up with None once it must be under the `target`."""
    results = []
    yield chance.sampler.work
    for steps in _in_each_world(chance, seed):
        results.append((yield from steps))
        if sum(result < target for result in results) > H.worse_worlds:
            return None
    return _quantile(results)


def _in_each_world(chance: Chance, seed: int) -> Iterator[Steps[float]]:
    """Each world has its own random numbers, so they can be had in any order, or all at once."""
    for number in range(H.worlds):
        yield chance.in_world(np.random.default_rng([seed, chance.problem.moves, number]))


def _quantile(results: list[float]) -> float:
    return min(sorted(results)[H.worse_worlds], 1.0)
