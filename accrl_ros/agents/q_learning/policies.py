"""The greedy policy (μ*) of the values."""

import numpy as np

from accrl_ros.agents.policy import Policy
from accrl_ros.agents.q_learning.arrays import Arrays
from accrl_ros.ltl.ldba import Ldba
from accrl_ros.util.arrays import Ints


def greedy_ranking(arrays: Arrays) -> Ints:
    """[state, cell, rank]. Among actions of equal value the lowest number comes first."""
    offered = arrays.model.offered
    ranking = np.empty((len(arrays.values), *offered.shape), np.min_scalar_type(offered.shape[1]))
    for state, values in enumerate(arrays.values):
        costs = np.where(offered, -values[:, : offered.shape[1]], np.inf)
        ranking[state] = np.argsort(costs, axis=1, kind="stable")
    return ranking


def ldba_policy(arrays: Arrays, ldba: Ldba, mission: str) -> Policy:
    """It takes an ε-move that is worth as much as any action, and more than nothing."""
    ranking = greedy_ranking(arrays)
    worth = np.take_along_axis(arrays.values, ranking[..., :1], axis=2)[..., 0]
    state, cell = np.mgrid[: len(worth), : worth.shape[1]]
    best = worth.copy()
    for targets in ldba.jumps.T:
        takes = (targets >= 0)[:, None] & (worth[targets] >= best) & (worth[targets] > 0)
        state = np.where(takes, targets[:, None], state)
        best = np.where(takes, worth[targets], best)
    state = state[ldba.forgiven]
    policy = Policy(mission, ldba.letters, ldba.table, ranking[state, cell])
    policy.jumps = state if ldba.jumps.size else None
    return policy
