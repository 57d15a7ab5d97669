"""The greedy policy (μ*) of the values."""

import numpy as np

from accrl_ros.arrays import Ints
from accrl_ros.learning.paper.agent import Agent
from accrl_ros.learning.policy import Policy
from accrl_ros.mission.ldba import Ldba


def greedy_ranking(agent: Agent) -> Ints:
    """[state, cell, rank]. Among actions of equal value the lowest number comes first."""
    offered = agent.model.offered
    ranking = np.empty((len(agent.values), *offered.shape), np.min_scalar_type(offered.shape[1]))
    for state, values in enumerate(agent.values):
        costs = np.where(offered, -values[:, : offered.shape[1]], np.inf)
        ranking[state] = np.argsort(costs, axis=1, kind="stable")
    return ranking


def ldba_policy(agent: Agent, ldba: Ldba, mission: str) -> Policy:
    """It takes an ε-move that is worth as much as any action, and more than nothing."""
    ranking = greedy_ranking(agent)
    worth = np.take_along_axis(agent.values, ranking[..., :1], axis=2)[..., 0]
    state, cell = np.mgrid[: len(worth), : worth.shape[1]]
    best = worth.copy()
    for targets in ldba.jumps.T:
        takes = (targets >= 0)[:, None] & (worth[targets] >= best) & (worth[targets] > 0)
        state, best = (
            np.where(takes, targets[:, None], state),
            np.where(takes, worth[targets], best),
        )
    state = state[ldba.forgiven]
    policy = Policy(mission, ldba.letters, ldba.table, ranking[state, cell])
    policy.jumps = state if ldba.jumps.size else None
    return policy
