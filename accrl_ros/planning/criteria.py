"""How a plan treats what the learner is not sure of. Each criterion gives a product to solve."""

from typing import NamedTuple

import numpy as np

from accrl_ros.mdp.product import Product
from accrl_ros.model.belief import CERTAIN, LIKELY, PLAUSIBLE, POSSIBLE, WALLED
from accrl_ros.planning.problem import Problem
from accrl_ros.util.graphs import sources_of


class Criterion(NamedTuple):
    """Any outcome can lose the mission, but only a trusted one can help.

    Attributes:
        helps: the least trust in an outcome for a plan to count on it.
        breaks: the least trust in one for it to rule out staying in an end component.
        exit_weight: how many times over the chance of any other exit from a component counts.
        optimism: the standard deviations that are taken from each risk. With any, the model risk
            is ignored.
    """

    helps: int
    breaks: int
    exit_weight: float
    optimism: float = 0.0


LAST_RESORT = Criterion(PLAUSIBLE, CERTAIN, 1.0)


def cautious(exit_weight: float) -> Criterion:
    return Criterion(LIKELY, POSSIBLE, exit_weight)


def optimistic(optimism: float) -> Criterion:
    return Criterion(PLAUSIBLE, CERTAIN, 0.0, optimism)


def product_by(criterion: Criterion, problem: Problem) -> Product:
    mean = problem.product
    trust = problem.trust
    source = sources_of(mean.first)
    chance = np.where(trust >= criterion.helps, mean.chance, 0.0)

    # An exit that was never seen may exist all the same, and more likely for a robot that moves.
    passing = problem.hyper.least_slip * (problem.moving + 1 - problem.hyper.decisive)
    exit_risk = np.where(trust == WALLED, 0.0, passing[source])
    exit_risk += criterion.exit_weight * mean.chance
    exit_risk[trust >= criterion.breaks] = np.inf

    cost = problem.time_cost * problem.durations
    product = mean._replace(chance=chance, exit_risk=exit_risk, cost=cost)
    if not criterion.optimism:
        return product._replace(failure=problem.model_risk())
    deviation = np.sqrt(np.abs(chance * (1 - chance)) / problem.strength[source])
    return product._replace(risk=mean.chance - np.minimum(criterion.optimism * deviation, chance))
