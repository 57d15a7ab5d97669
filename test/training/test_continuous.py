"""Learning where states are continuous, judged by runs in the environments themselves."""

import json
import math
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium import spaces
from hypothesis import given
from hypothesis import strategies as st
from released import DATA
from scipy.stats import binomtest

from accrl_ros import InputError, Policy, learn
from accrl_ros.mdp.mesh import Mesh
from testbed import continuous
from testbed.continuous import FLATWORLD_TASKS, Stage, Task, judged, steps_for


class Ring(gymnasium.Env):
    """An angle that wraps round, in a space that claims no bounds. A step is 1/300 of the way."""

    observation_space = spaces.Box(-np.inf, np.inf, (1,), np.float64)

    def __init__(self, actions=None):
        self.action_space = actions or spaces.Discrete(3, start=-1)
        self.steps = 0

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.angle = self.np_random.uniform(2.0, 2.5)
        return np.array([self.angle]), {}

    def step(self, action):
        assert self.action_space.contains(action)
        self.steps += 1
        change = self.np_random.normal(0.02 * np.sum(action), 0.005)
        self.angle = (self.angle + change + math.pi) % math.tau - math.pi
        return np.array([self.angle]), 0.0, False, False, {}


def on_the_ring(observation):
    return {"goal": -2.5 < observation[0] < -2.0, "pit": 1.0 < observation[0] < 1.3}


RING = Task(
    lambda: gymnasium.wrappers.TimeLimit(Ring(), 300),
    "F goal & G !pit",
    lambda word: steps_for(word, Stage("goal", "pit")),
    lambda observation: {name for name, holds in on_the_ring(observation).items() if holds},
)


def learned(task, **how):
    return learn(task.make(), task.mission, labels=task.labels, **how)


@given(st.integers(1, 4), st.integers(0, 10**6))
def test_a_point_is_the_weighted_mean_of_its_simplex(axes, seed):
    random = np.random.default_rng(seed)
    knots = tuple(np.sort([0, 1, *random.random(3)]) for _ in range(axes))
    mesh = Mesh(knots, (False,) * axes)
    points = np.vstack([random.random((20, axes)), np.ones(axes), np.zeros(axes)])
    vertices, weights = mesh.simplex(points)
    assert weights.min() >= 0
    np.testing.assert_allclose(np.einsum("pc,pca->pa", weights, mesh.points[vertices]), points)


def test_it_goes_round_through_the_wrap_within_its_moves_and_its_file_needs_no_spot(tmp_path):
    env = RING.make()
    policy = learn(env, {"visit": "goal", "avoid": "pit"}, labels=on_the_ring, moves=8000)
    success, steps = judged(RING, policy, 30)
    assert (success, env.unwrapped.steps, policy.lower_bound) == (1, 8000, None)
    assert steps == pytest.approx((math.tau - 2.5 - 2.25) / 0.02, rel=0.1)
    assert 0.7 < policy.run_bound < 0.9

    policy.save(tmp_path / "policy.json")
    program = (
        "import sys, accrl_ros; policy = accrl_ros.Policy.load('policy.json');"
        "print(policy.step(policy.start, [3.1], [])[1], policy.run_bound,"
        " {'spot', 'numba'} & sys.modules.keys())"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert printed == f"1 {policy.run_bound} set()\n"


def test_a_model_serves_other_regions_without_a_step_and_pools_with_itself(tmp_path):
    file = tmp_path / "model.json"
    box = spaces.Box(-1, 1, (1,))
    learn(Ring(box), "F goal", labels=on_the_ring, moves=5000, save_model=file)
    env = Ring(box)
    labels = {"east": lambda observation: 0.2 < observation[0] < 0.6}
    again = tmp_path / "again.json"
    policy = learn(env, "F east", labels=labels, moves=0, model=[file, file], save_model=again)
    _, action = policy.step(policy.start, np.array([2.2]), ())
    assert (action.tolist(), action.dtype, env.steps, policy.run_bound) == (
        [-1],
        box.dtype,
        0,
        None,
    )
    assert sum(len(one["actions"]) for one in json.loads(again.read_text())["episodes"]) == 5000
    with pytest.raises(InputError, match="other actions"):
        learn(Ring(), "F goal", labels=on_the_ring, moves=0, model=file)


def test_the_stored_files_of_this_release_open():
    policy = Policy.load(DATA / "policy-version-5.json")
    assert judged(RING, policy, 10)[0] == 1
    policy = learned(RING, moves=0, model=DATA / "continuous-model-version-1.json")
    assert judged(RING, policy, 10)[0] == 1


def test_a_mission_that_only_forbids_has_a_bound_only_as_far_as_whole_runs_last():
    """A current takes the ring into the pit within 70 steps, whatever is done."""

    def drifting():
        env = gymnasium.wrappers.TransformAction(Ring(), lambda _: -1, spaces.Discrete(2))
        return gymnasium.wrappers.TimeLimit(env, 300)

    policy = learn(drifting(), "G !pit", labels=on_the_ring, moves=3000)
    assert policy.run_bound == 0


@pytest.mark.parametrize("make", [RING.make, lambda: gymnasium.make("FrozenLake-v1")])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_callback_sees_the_curve_grow_and_stops_learning(make):
    curves = []

    def callback(curve):
        curves.append(curve)
        return curve[-1].moves >= 1500

    labels = on_the_ring if make is RING.make else {"goal": [15], "pit": [5]}
    policy = learn(make(), RING.mission, labels=labels, moves=10_000, callback=callback)
    assert [point.moves for point in curves[-1]] == [*range(100, 1600, 100), 1500]
    assert [len(curve) for curve in curves] == list(range(1, 17))
    assert curves[-1][-1].policy is policy
    assert curves[-2][-1].policy.mission == policy.mission


def test_learning_never_has_more_violations_than_it_may():
    curves = []
    labels = {"goal": lambda _: False, "near": lambda observation: observation[0] > 2.6}
    with pytest.warns(UserWarning, match="ever held goal"):
        learn(Ring(), "F goal & G !near", labels=labels, max_violations=2, callback=curves.append)
    assert curves[-1][-1].violations == 2


def observing(space, observation):
    return gymnasium.wrappers.TransformObservation(Ring(), lambda _: observation, space)


@pytest.mark.parametrize(
    ("env", "options", "message"),
    [
        (observing(spaces.Box(0, 1, (5,)), np.zeros(5)), {}, "5 dimensions.*MissionWrapper"),
        (observing(spaces.Box(0, 1, (2,)), [0, np.nan]), {}, "NaN.*MissionWrapper"),
        (observing(spaces.Box(0, 1, (2,)), [0]), {}, "which has 2 numbers"),
        (Ring(spaces.Box(0, 1, (3,))), {}, "one or two floats.*MissionWrapper"),
        (Ring(spaces.Box(-np.inf, 1, (1,))), {}, "a bounded Box"),
        (Ring(), {"learner": "paper"}, "needs discrete observations.*MissionWrapper"),
        (Ring(), {"target": 0.9}, "'target' needs discrete"),
        (Ring(), {"grid": (2, 2)}, "'grid' needs discrete"),
        (Ring(), {"labels": {"goal": [1]}}, "must be a function"),
        (Ring(), {}, "neither 'labels' nor 'propositions'"),
        (Ring(), {"labels": lambda _: {"gaol": False}}, "did you mean 'gaol'"),
        (Ring(), {"moves": 0}, "greater than 0"),
        (Ring(), {"model": DATA / "policy-version-1.json"}, "is not an accrl continuous-model"),
    ],
)
def test_bad_input_is_named(env, options, message):
    with pytest.raises(InputError, match=message):
        learn(env, "F goal", **options)


@pytest.mark.slow
def test_flatworld_is_learned_once_for_five_missions_in_fewer_steps_than_deepltl_takes(tmp_path):
    file = tmp_path / "model.json"
    policies = [learned(FLATWORLD_TASKS[0], save_model=file)]
    policies += [learned(task, moves=0, model=file) for task in FLATWORLD_TASKS[1:]]
    published = [79.7, 52.8, 71.8, 43.9, 37.0]
    for task, policy, most in zip(FLATWORLD_TASKS, policies, published, strict=True):
        success, steps = judged(task, policy, 200)
        assert success >= 0.99
        assert steps < most


@pytest.mark.slow
@pytest.mark.parametrize(
    "task",
    [continuous.unicycle(0), continuous.MOUNTAIN_CAR, continuous.CART_POLE],
    ids=lambda task: task.mission,
)
def test_it_succeeds_95_times_in_100_and_its_run_bound_holds(task):
    policy = learned(task)
    success, _ = judged(task, policy, 100)
    assert success >= 0.95
    assert policy.run_bound > 0.8
    assert binomtest(round(100 * success), 100, policy.run_bound, "less").pvalue > 0.05
