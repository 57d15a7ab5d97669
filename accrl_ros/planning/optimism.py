"""How much too good a policy looks, since it was chosen on the moves that also judge it.

Among many actions that are alike, the best-looking one has been lucky. A posterior allows for that
if its prior suits the world. On a grid the prior is fitted to the world, but elsewhere it is not.
There the bootstrap estimates the excess (Efron, 1983): plan again for resampled moves, and see how
much better that policy looks on those than on the real ones.
"""

import numpy as np

from accrl_ros.mdp.product import Product
from accrl_ros.mdp.solver import Precision, probabilities, solve
from accrl_ros.planning.criteria import cautious, product_by
from accrl_ros.planning.plan import Plan
from accrl_ros.planning.problem import Problem
from accrl_ros.util.arrays import Ints

_RESAMPLES = 8
_MOST_ROUNDS = 10


def optimism_of(plan: Plan, seed: int) -> float:
    problem = plan.problem
    if problem.columns:
        return 0.0
    real = product_by(cautious(problem.hyper.unseen_exit_weight), problem)
    precision = Precision(problem.hyper.time_cost, _MOST_ROUNDS)
    random = np.random.default_rng([seed, problem.experience.clock])

    def worth(product: Product, actions: Ints) -> float:
        nodes = probabilities(product, problem.objective, actions, is_fixed=True)
        return problem.at_the_start(nodes.value)

    own = plan.greedy.action
    own_worth = worth(real, own)
    excesses = []
    for _ in range(_RESAMPLES):
        resampled = _resampled(real, problem, random)
        chosen = solve(resampled, problem.objective, precision, plan.greedy).action
        seeming_gain = worth(resampled, chosen) - worth(resampled, own)
        excesses.append(seeming_gain - (worth(real, chosen) - own_worth))
    return max(float(np.mean(excesses)), 0.0)


def _resampled(product: Product, problem: Problem, random: np.random.Generator) -> Product:
    """Give each move a random weight, as Rubin's Bayesian bootstrap does."""
    edges = problem.experience.edges
    counts = edges.counts.T
    weights = random.gamma(counts)
    totals = np.add.reduceat(weights, edges.first[:-1])[edges.source]
    tries = problem.experience.tries.T[edges.source]
    is_seen = counts > 0
    ratios = np.ones(counts.shape)
    ratios[is_seen] = (weights * tries)[is_seen] / (totals * counts)[is_seen]
    by_outcome = ratios[problem.outcomes.edge]
    return product._replace(chance=product.chance * by_outcome, risk=product.risk * by_outcome)
