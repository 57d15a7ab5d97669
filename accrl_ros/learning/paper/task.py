"""The automaton as the learner uses it: rewards, and the part that each letter plays."""

from typing import NamedTuple

import numpy as np

from accrl_ros.arrays import Bools, Floats, Ints
from accrl_ros.learning.settings import Rewards
from accrl_ros.mission.automaton import Automaton

GOAL, PASS, AVOID = range(3)


class Task(NamedTuple):
    """The mission, as arrays for the compiled step.

    Attributes:
        table: [state, letter], the next state (δ_D).
        deadlock: [state], the mission is violated.
        reward: [state], for entering it (R).
        role: [state, letter], whether cells with that letter are in X_goal, X_avoid, or neither.
        holding: [state, letter], staying in such a cell for ever satisfies the mission.
        resting_value: [state, letter], the discounted return of staying there for ever.
        discount: γ.
    """

    table: Ints
    deadlock: Bools
    reward: Floats
    role: Ints
    holding: Bools
    resting_value: Floats
    discount: float


def build_task(automaton: Automaton, rewards: Rewards, discount: float) -> Task:
    reward = np.select(
        [automaton.violated, automaton.accepting, automaton.bad.any(axis=0)],
        [rewards.deadlock, rewards.good, rewards.bad],
        rewards.other,
    )
    return Task(
        table=automaton.table.astype(np.uint32),
        deadlock=automaton.violated,
        reward=reward,
        role=_roles(automaton),
        holding=np.ascontiguousarray(automaton.holding),
        resting_value=_resting_values(automaton, reward, discount),
        discount=discount,
    )


def _roles(automaton: Automaton) -> Ints:
    """Q_goal holds the successors nearest to acceptance.

    Where d_F is above 0 these are one hop closer, as the paper says. Where it is 0 they lead to
    the next accepting visit. A path may pass through the cells that leave the automaton where it
    is, and states with the same successors count as one place.
    """
    onward = automaton.distance[automaton.table]
    is_goal = np.isfinite(onward) & (onward == onward.min(axis=1, keepdims=True))
    place = np.unique(automaton.table, axis=0, return_inverse=True)[1].ravel()
    stays = place[automaton.table] == place[:, None]
    return np.select([is_goal, stays], [GOAL, PASS], AVOID).astype(np.int8)


def _resting_values(automaton: Automaton, reward: Floats, discount: float) -> Floats:
    """By doubling: `value` sums 2^k moves, and `ahead` is the state after them."""
    letter = np.arange(len(automaton.letters))
    ahead = automaton.table
    value = np.where(automaton.violated[:, None], 0.0, reward[ahead])
    while discount > 1e-16:
        value = value + discount * value[ahead, letter]
        ahead, discount = ahead[ahead, letter], discount**2
    return np.ascontiguousarray(value)
