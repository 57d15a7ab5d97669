"""MissionWrapper, against Gymnasium's own checks and Spot's verdicts on words."""

import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from accrl_ros import InputError, MissionWrapper
from testbed.continuous import FLATWORLD_TASKS, flatworld, has_fallen

LAKE = {"hole": [5, 7, 11, 12], "goal": [15], "corner": [2]}
LEFT, DOWN, RIGHT = range(3)
TO_THE_GOAL = [RIGHT, RIGHT, DOWN, DOWN, DOWN, RIGHT]


def lake(mission="F corner & F goal & G !hole", **how):
    return MissionWrapper(gymnasium.make("FrozenLake-v1", is_slippery=False), mission, LAKE, **how)


def pole():
    return MissionWrapper(gymnasium.make("CartPole-v1"), {"avoid": "fallen"}, has_fallen)


def walk(env, actions):
    env.reset(seed=0)
    return [env.step(action) for action in actions]


@pytest.mark.filterwarnings("ignore:.*WARN")
@pytest.mark.parametrize("make", [lake, pole, lambda: MissionWrapper(flatworld(), "GF red")])
def test_it_passes_the_checks_and_goes_on_alike_after_pickling(make):
    env = make()
    check_env(env, skip_render_check=True)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(4)]
    walk(env, actions[:2])
    copy = pickle.loads(pickle.dumps(env))
    assert str(copy.step(actions[2])) == str(env.step(actions[2]))


@pytest.mark.parametrize("mode", ["SyncVectorEnv", "AsyncVectorEnv"])
def test_copies_run_side_by_side_and_begin_anew(mode):
    copies = getattr(gymnasium.vector, mode)([pole] * 2)
    copies.reset(seed=0)
    verdicts = [copies.step(np.array([0, step % 2]))[4]["verdict"] for step in range(12)]
    copies.close()
    first, second = np.array(verdicts).T.tolist()
    assert first[first.index("violated") + 1] == "holding"
    assert set(second) == {"holding"}


def test_the_papers_rewards_the_distance_and_the_ending():
    steps = walk(lake(), TO_THE_GOAL)
    assert [step[4]["distance"] for step in steps] == [2, 1, 1, 1, 1, 0]
    assert steps[-1][1:3] == (10.0, True)
    assert (steps[-1][4]["verdict"], steps[-1][4]["env_reward"]) == ("satisfied", 1)
    *_, (_, reward, terminated, _, info) = walk(lake(rewards={"deadlock": -5}), [RIGHT, DOWN])
    assert (reward, terminated, info["verdict"], info["distance"]) == (-5, True, "violated", np.inf)
    assert walk(lake("F corner"), [RIGHT, RIGHT])[-1][2]
    assert walk(lake("F corner"), [DOWN, RIGHT])[-1][4]["verdict"] == "violated"


@pytest.mark.parametrize("seed", range(20))
def test_shaping_adds_the_same_to_the_return_of_every_episode(seed):
    plain, shaped = lake(), lake(shaping=3.0, discount=0.9)
    random = np.random.default_rng(seed)
    plain.reset(seed=0)
    shaped.reset(seed=0)
    added = []
    terminated = False
    while not terminated:
        action = int(random.integers(1, 4))
        _, reward, terminated, *_ = plain.step(action)
        added.append(shaped.step(action)[1] - reward)
    assert np.polyval(added[::-1], 0.9) == pytest.approx(3.0 * 2)


@pytest.mark.parametrize("task", FLATWORLD_TASKS[1:], ids=lambda task: task.mission)
def test_it_is_satisfied_at_the_step_at_which_a_judge_without_an_automaton_says_so(task):
    names = ["red", "magenta", "yellow", "orange", "blue", "green", "aqua"]
    random = np.random.default_rng(0)
    word = []

    def drawn(_):
        word.append({name for name in names if word and random.random() < 0.35})
        return word[-1]

    env = MissionWrapper(gymnasium.make("Pendulum-v1"), task.mission, drawn)
    for _ in range(50):
        word.clear()
        env.reset(seed=0)
        is_over = False
        while not is_over:
            *_, terminated, truncated, info = env.step([0.0])
            is_over = terminated or truncated
        assert task.steps(word) == (len(word) - 1 if info["verdict"] == "satisfied" else np.inf)


def test_an_automatons_file_and_a_dict_of_observations(tmp_path):
    file = tmp_path / "red.hoa"
    file.write_text(
        'HOA: v1 States: 2 Start: 0 AP: 1 "red" Acceptance: 1 Inf(0) --BODY--\n'
        "State: 0 [0] 1 [!0] 0 State: 1 {0} [t] 1 --END--\n"
    )
    own = flatworld()
    space = gymnasium.spaces.Dict(place=own.observation_space)
    own = gymnasium.wrappers.TransformObservation(own, lambda one: {"place": one}, space)
    env = MissionWrapper(own, file, {"red": lambda one: one["place"][0] > -9})
    observation, info = env.reset(seed=0)
    assert (set(observation), info["verdict"]) == ({"place", "automaton"}, "satisfied")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: lake("F gaol"), "did you mean 'goal'"),
        (lambda: lake("F goal & G !goal"), "no path can satisfy"),
        (lambda: lake(rewards=3), "rewards"),
        (lambda: walk(MissionWrapper(gymnasium.make("CartPole-v1"), "G !a"), [0]), "neither"),
        (lambda: walk(MissionWrapper(flatworld(), "G !pti", lambda _: {"pit": 0}), [0]), "'pit'"),
        (lambda: lake(shaping=-1), "`shaping` must be 0 or more"),
        (lambda: lake(rewards={"god": 1}), "unknown key 'rewards.god'"),
        (lambda: MissionWrapper(flatworld(), "F a", {"a": [1]}), "must be a function"),
        (lambda: MissionWrapper(pole(), "F a"), "key 'automaton' already"),
        (lambda: MissionWrapper(flatworld(), {"avoid": list("abcdefghijklm")}), "limit is 12"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
