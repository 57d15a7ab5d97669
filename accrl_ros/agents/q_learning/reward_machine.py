"""The automaton as the learner uses it, with its rewards."""

from typing import NamedTuple

import numpy as np

from accrl_ros.agents.q_learning.goal_sets import GoalSets, build_goal_sets
from accrl_ros.agents.rewards import rewards_by_state
from accrl_ros.agents.settings import Rewards
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.ldba import Ldba
from accrl_ros.util.arrays import Bools, Floats, Ints


class RewardMachine(NamedTuple):
    """The mission, as arrays for the compiled step. An index of -1 has become NONE.

    Attributes:
        table: [state, letter], the next state (δ_D).
        jumps: [state, ε-move], the state that it leads to; NONE if it is not offered.
        violated: [state], the mission is.
        deadlock: [state], it ends the episode: a violation, or a wrong guess.
        reward, discount: [state], for entering it (R), and on all that follows (γ).
        holding: [state, letter], staying in such a cell for ever satisfies the mission.
        resting_value: [state, letter], the return of staying there for ever.
        rows: [state, accepting set], its row in the guide; NONE unless the set is in V.
    """

    table: Ints
    jumps: Ints
    violated: Bools
    deadlock: Bools
    reward: Floats
    discount: Floats
    holding: Bools
    resting_value: Floats
    rows: Ints
    goals: GoalSets


def rabin_rewards(automaton: Automaton, rewards: Rewards, discount: float) -> RewardMachine:
    reward = rewards_by_state(automaton, rewards)
    return RewardMachine(
        table=automaton.table.astype(np.uint32),
        jumps=np.zeros((len(automaton), 0), np.uint32),
        violated=automaton.violated,
        deadlock=automaton.violated,
        reward=reward,
        discount=np.full(len(automaton), discount),
        holding=np.ascontiguousarray(automaton.holding),
        resting_value=_resting_values(automaton, reward, discount),
        rows=np.arange(len(automaton), dtype=np.uint32).reshape(-1, 1),
        goals=build_goal_sets(automaton.table, automaton.accepting[automaton.table]),
    )


def ldba_rewards(ldba: Ldba, discount: float) -> RewardMachine:
    """With the two discounts of Bozkurt et al., under which a value tends to a probability.

    An accepting state pays 1 - γ_B and discounts by γ_B, which is `discount`. The others pay
    nothing and discount by a γ that must near 1 faster than γ_B does: we take 1 - (1 - γ_B)².
    """
    deadlock = ldba.violated | ldba.lost
    return RewardMachine(
        table=ldba.table.astype(np.uint32),
        jumps=ldba.jumps.astype(np.uint32),
        violated=ldba.violated,
        deadlock=deadlock,
        reward=np.where(ldba.accepting, 1 - discount, 0.0),
        discount=np.select([deadlock, ldba.accepting], [0.0, discount], 1 - (1 - discount) ** 2),
        holding=ldba.holding,
        resting_value=ldba.holding.astype(float),
        rows=ldba.aims.rows.astype(np.uint32),
        goals=build_goal_sets(ldba.aims.table, ldba.aims.accepts),
    )


def _resting_values(automaton: Automaton, reward: Floats, discount: float) -> Floats:
    """By doubling: `value` sums 2^k moves, and `ahead` is the state after them."""
    letter = np.arange(len(automaton.letters))
    ahead = automaton.table
    value = np.where(automaton.violated[:, None], 0.0, reward[ahead])
    while discount > 1e-16:
        value = value + discount * value[ahead, letter]
        ahead = ahead[ahead, letter]
        discount = discount**2
    return np.ascontiguousarray(value)
