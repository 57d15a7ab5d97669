"""How ε and δ_b decay over the episodes, as in the paper's appendix on decay rates."""

import math
from typing import NamedTuple

from accrl_ros.agents.settings import Explore
from accrl_ros.util.compiled import subroutine

# The paper has one set of rates for 100 and 400 cells, and a slower one for 2,500.
LARGE_WORLD = 1000
RANDOM_EPISODES = 100


class Schedule(NamedTuple):
    """The constants of one way to decay.

    Attributes:
        epsilon_decay: α in ε = 1 / episode^α.
        bias_growth: β of Biased 1, whose share of biased moves grows; 0 for the others.
        bias_decay: A of Biased 2 and 3, whose share fades; infinite for plain ε-greedy.
    """

    epsilon_decay: float
    bias_growth: float
    bias_decay: float


def schedule_for(explore: Explore, cells: int) -> Schedule:
    alpha, beta, slower = (0.05, 0.15, 0.1) if cells > LARGE_WORLD else (0.1, 0.4, 1.0)
    return {
        "biased1": Schedule(alpha, beta, 0.0),
        "biased2": Schedule(alpha, 0.0, 0.00015 * slower),
        "biased3": Schedule(alpha, 0.0, 0.0015 * slower),
        "line-search": Schedule(alpha, 0.0, 0.0),  # until RANDOM_EPISODES
    }.get(explore, Schedule(alpha, 0.0, math.inf))


@subroutine
def rates(schedule: Schedule, episode: int) -> tuple[float, float]:
    """ε and δ_b in an episode, counted from 1. δ_e is their difference."""
    epsilon = episode**-schedule.epsilon_decay
    if schedule.bias_growth > 0:
        share = 1 - episode**-schedule.bias_growth
    else:
        # The appendix swaps these two factors; its prose and the authors' code have them so.
        share = 0.1 if episode < RANDOM_EPISODES else 0.9
        share *= math.exp(-schedule.bias_decay * episode)
    return epsilon, share * epsilon
