"""The paper's reward function. It needs no numba."""

import numpy as np

from accrl_ros.agents.settings import Rewards
from accrl_ros.ltl.tables import Tables
from accrl_ros.util.arrays import Floats


def rewards_by_state(automaton: Tables, rewards: Rewards) -> Floats:
    """Return [state], the reward for entering it (R)."""
    return np.select(
        [automaton.violated, automaton.accepting, automaton.bad.any(axis=0)],
        [rewards.deadlock, rewards.good, rewards.bad],
        rewards.other,
    )
