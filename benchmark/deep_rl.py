"""Stable-Baselines3's DQN and PPO on the continuous worlds, through `MissionWrapper`."""

import importlib.util
import itertools
import sys

import gymnasium
import numpy as np

import accrl_ros
from benchmark.table import Bench, Rows, table
from testbed.continuous import CART_POLE, FLATWORLD_TASKS, MOUNTAIN_CAR, judged, unicycle

SEED = 100
COPIES = 8
RUNS = 100
TASKS = {
    "FlatWorld, the first mission": FLATWORLD_TASKS[0],
    "unicycle": unicycle(SEED),
    "MountainCar": MOUNTAIN_CAR,
    "CartPole": CART_POLE,
}


class Trained:
    """An agent as a policy. Its memory is in the wrapper's observation."""

    start = 0

    def __init__(self, agent) -> None:
        self._agent = agent

    def step(self, memory, observation, labels):
        scaled = self._agent.get_vec_normalize_env().normalize_obs(observation)
        return memory, self._agent.predict(scaled, deterministic=True)[0]


def wrapped(name: str, algorithm: str) -> gymnasium.Env:
    """DQN takes no Box of actions, so it gets the nine that accrl uses."""
    task = TASKS[name]
    env = task.make()
    if algorithm == "DQN" and isinstance(box := env.action_space, gymnasium.spaces.Box):
        actions = list(itertools.product(*np.linspace(box.low, box.high, 3).T))
        choices = gymnasium.spaces.Discrete(len(actions))
        env = gymnasium.wrappers.TransformAction(env, lambda one: actions[one], choices)
    return accrl_ros.MissionWrapper(env, task.mission, task.labels, shaping=1.0)


def success(name: str, algorithm: str, steps: int) -> float:
    """The settings are the library's own, with as many updates for each step as one copy has."""
    import stable_baselines3
    import torch
    from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

    torch.set_num_threads(1)
    copies = DummyVecEnv([lambda: wrapped(name, algorithm)] * COPIES)
    env = VecNormalize(copies, norm_obs_keys=["observation"])
    how = {"n_steps": 2048 // COPIES} if algorithm == "PPO" else {"gradient_steps": COPIES}
    agent = getattr(stable_baselines3, algorithm)("MultiInputPolicy", env, seed=SEED, **how)
    agent.learn(steps)
    task = TASKS[name]._replace(make=lambda: wrapped(name, algorithm), labels=None)
    return judged(task, Trained(agent), RUNS)[0]


@table("world | DQN: 50,000 steps | 500,000 | PPO: 50,000 steps | 500,000")
def deep_rl(bench: Bench) -> Rows:
    if not importlib.util.find_spec("stable_baselines3"):
        print("Stable-Baselines3 is not installed", file=sys.stderr)
        return
    budgets = (500, 5000) if bench.is_quick else (50_000, 500_000)
    trials = list(itertools.product(("DQN", "PPO"), budgets))
    futures = {name: [bench.pool.submit(success, name, *one) for one in trials] for name in TASKS}
    for name, row in futures.items():
        yield name, *(f"{future.result():.2f}" for future in row)
