"""A lower bound on a policy's satisfaction, from the data alone.

The policy is evaluated in worlds drawn from the posterior, and the bound is near the worst of
them. Drawing from the posterior allows for the policy having been chosen on the same data.
"""

from accrl_ros.agents.planning.hyperparameters import H
from accrl_ros.agents.planning.incremental import Steps, finish
from accrl_ros.agents.planning.plan import Plan
from accrl_ros.agents.planning.sampling import Sampler
from accrl_ros.util.parallel import in_threads
from accrl_ros.util.progress import phase


def lower_bound(plan: Plan, seed: int) -> float:
    """With 95% confidence, satisfaction is no less. It is the same on any number of cores."""
    with phase("Working out the lower bound") as progress:
        sampler = Sampler(plan, seed)
        worlds = range(H.worlds)
        return _quantile(
            in_threads(lambda one: finish(sampler.satisfaction(one)), worlds, progress)
        )


def bound_if_at_least(target: float, plan: Plan, seed: int) -> Steps[float | None]:
    """The same bound in steps. It gives up with None once it must be under the `target`."""
    sampler, results = Sampler(plan, seed), []
    yield sampler.work
    for world in range(H.worlds):
        results.append((yield from sampler.satisfaction(world)))
        if sum(result < target for result in results) > H.worse_worlds:
            return None
    return _quantile(results)


def _quantile(results: list[float]) -> float:
    return min(sorted(results)[H.worse_worlds], 1.0)
