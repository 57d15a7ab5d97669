"""The Python interface: `learn` and `Policy`."""

import json
import subprocess
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import storm
from released import assert_is_whole

import accrl_ros
from accrl_ros import InputError, Policy

LAKE = {5: {"hole"}, 7: {"hole"}, 11: {"hole"}, 12: {"hole"}, 15: {"goal"}}
STORED = Path(__file__).parents[1] / "data" / "policy-version-1.json"


class Sealed:
    """Shows nothing of an environment but its spaces, `reset` and `step`."""

    def __init__(self, env):
        self.observation_space, self.action_space = env.observation_space, env.action_space
        self._env, self.steps, self._mask, self._over = env, 0, None, True

    def reset(self, seed=None):
        observation, info = self._env.reset(seed=seed)
        self._mask, self._over = info.get("action_mask"), False
        return observation, info

    def step(self, action):
        assert not self._over
        assert self._mask is None or self._mask[action]
        self.steps += 1
        result = self._env.step(action)
        self._mask, self._over = result[4].get("action_mask"), result[2] or result[3]
        return result


class Line(gymnasium.Env):
    """Cells 10 to 14, and the actions -1, 0 and 1."""

    observation_space = gymnasium.spaces.Discrete(5, start=10)
    action_space = gymnasium.spaces.Discrete(3, start=-1)

    def reset(self, *, seed=None, options=None):
        self.cell = 10
        return self.cell, {}

    def step(self, action):
        assert action in self.action_space
        self.cell = int(np.clip(self.cell + action, 10, 14))
        return self.cell, 0.0, False, False, {"labels": ["end"] if self.cell == 14 else []}


def lake(**options):
    return gymnasium.make("FrozenLake-v1", **options)


def test_the_papers_learner_learns_the_frozen_lake_through_reset_and_step_alone():
    env = Sealed(lake())
    policy = accrl_ros.learn(env, "!hole U goal", moves=60_000, learner="paper", labels=LAKE)
    assert env.steps == 60_000

    chain = []
    for cell, actions in lake().unwrapped.P.items():
        row = {}
        for chance, end, _, _ in actions[policy.step(policy.start, cell, ())[1]]:
            row[end] = row.get(end, 0) + chance
        chain.append([row])
    labels = [LAKE.get(cell, ()) for cell in range(16)]
    chance = storm.probabilities("DTMC", labels, chain, '(!"hole") U "goal"')[0]
    assert chance > 0.15  # ten times that of moving at random


@pytest.mark.parametrize("explore", ["biased1", "biased2", "biased3", "epsilon"])
def test_learn_and_train_give_the_same_policy(accrl, tmp_path, explore):
    env = Sealed(accrl_ros.make_env("case1"))
    report = accrl("train", "case1", "--moves", 20_000, "--seed", 3, "--explore", explore, "--json")
    policy = accrl_ros.learn(env, report["mission"], moves=20_000, seed=3, explore=explore)
    trained = Policy.load(tmp_path / report["policy"])
    assert (policy.ranking == trained.ranking).all()
    assert (policy.table == trained.table).all()


@pytest.mark.parametrize("learner", ["paper", "planning"])
def test_spaces_need_not_count_from_0(tmp_path, learner):
    learned = accrl_ros.learn(Line(), "F end", moves=2000, horizon=20, learner=learner)
    learned.save(tmp_path / "policy.json")
    policy = Policy.load(tmp_path / "policy.json")
    assert policy.lower_bound == learned.lower_bound
    assert [policy.step(policy.start, cell, ())[1] for cell in range(10, 14)] == [1] * 4


def test_a_name_that_is_never_discovered_gets_a_warning():
    with pytest.warns(UserWarning, match="ever held oal"):
        accrl_ros.learn(Line(), "F Goal", moves=10)


@pytest.mark.parametrize(
    ("env", "mission", "options", "message"),
    [
        (lake, "F gaol", {"labels": LAKE}, "unknown region 'gaol' .did you mean 'goal'"),
        (lake, "F(goal & hole)", {"labels": LAKE}, "no path can satisfy"),
        (lake, "goal", {"labels": LAKE}, "every episode begins in a cell that violates"),
        (lake, "F goal", {"labels": {16: {"goal"}}}, "cell 16 is outside"),
        (lake, "F goal", {"grid": (4, 5)}, "does not hold the environment's 16 cells"),
        (lake, "F goal", {"grid": 4}, "does not hold"),
        (lake, 7, {}, "must be a formula"),
        (lake, "F goal", {"moves": 0}, "moves: should be greater than 0"),
        (lake, "F goal", {"target": 95}, "target: should be less than 1"),
        (lake, "F goal", {"learner": "paper", "target": 0.5}, "needs the planning learner"),
        (lake, "F goal", {"learner": "paper", "save_model": "m"}, "needs the planning learner"),
        (lake, "F goal", {"model": "gone.json"}, "cannot read the model"),
        (lake, "F goal", {"save_model": "gone/model.json"}, "cannot write gone/model.json"),
        (lake, "F goal", {"explore": "wildly"}, "explore: should be 'biased1'"),
    ],
)
def test_bad_arguments_are_named(env, mission, options, message):
    with pytest.raises(InputError, match=message):
        accrl_ros.learn(env(), mission, **options)


def test_a_stored_policy_of_version_1_still_steers():
    policy, env = Policy.load(STORED), lake(is_slippery=False)
    memory, (cell, _) = policy.start, env.reset(seed=0)
    for _ in range(6):
        memory, action = policy.step(memory, cell, LAKE.get(cell, ()))
        cell = env.step(action)[0]
    assert cell == 15


def test_a_policy_survives_saving_whole(tmp_path):
    Policy.load(STORED).save(tmp_path / "again.json")
    assert_is_whole(
        json.loads((tmp_path / "again.json").read_text()), json.loads(STORED.read_text())
    )
    assert [path.name for path in tmp_path.iterdir()] == ["again.json"]


def test_step_answers_for_any_cell_labels_and_mask():
    policy = Policy.load(STORED)
    for cell in (0, 15, 999):
        for labels in ((), {"hole", "goal"}, {"other"}):
            assert policy.step(policy.start, cell, labels)[1] in range(4)
            for action, mask in enumerate(np.eye(4)):
                assert policy.step(policy.start, cell, labels, mask)[1] == action
    with pytest.raises(InputError, match="is no observation"):
        policy.step(policy.start, (0, {}), ())
    with pytest.raises(InputError, match="offer an action"):
        policy.step(policy.start, 0, (), [0, 0, 0, 0])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "other"}, "not an accrl policy"),
        ({"version": 9}, "upgrade accrl"),
        ({"next_memory": [[9]]}, "damaged"),
        ({"cells": 2}, "damaged"),
        ({"cells": 10**15}, "damaged"),
        ({"rankings": None}, "damaged"),
    ],
)
def test_a_damaged_policy_is_named(tmp_path, change, message):
    (tmp_path / "policy.json").write_text(json.dumps({**json.loads(STORED.read_text()), **change}))
    with pytest.raises(InputError, match=message):
        Policy.load(tmp_path / "policy.json")


def test_running_a_policy_loads_neither_spot_nor_numba_nor_ros():
    program = (
        "import sys, accrl_ros; accrl_ros.Policy.load(sys.argv[1]).step(0, 0, ());"
        "print({'spot', 'numba', 'rclpy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program, STORED], text=True) == "set()\n"
