"""`learn` in other people's environments, with labels and observations in their usual shapes."""

import json
import warnings
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium import spaces
from hypothesis import given
from hypothesis import strategies as st

from accrl_ros import InputError, Policy, learn
from accrl_ros.training.environment import EnvSource

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CLIFF = {"cliff": range(37, 47), "goal": 47}
STORED = Path(__file__).parents[1] / "data" / "policy-version-4.json"


class Corridor(gymnasium.Env):
    """Five places, which `observed` and `told` turn into an observation and `info["labels"]`."""

    action_space = spaces.Discrete(2)

    def __init__(self, space=None, observed=int, told=lambda x: None):
        self.observation_space = spaces.Discrete(5) if space is None else space
        self.observed, self.told, self.x = observed, told, 0

    def reset(self, seed=None, options=None):
        self.x = 0
        return self.observed(0), {"labels": self.told(0)}

    def step(self, action):
        self.x = min(max(self.x + 2 * action - 1, 0), 4)
        return self.observed(self.x), 0, self.x == 4, False, {"labels": self.told(self.x)}


def moves_to_the_end(policy, env):
    memory, (cell, info) = policy.start, env.reset()
    for move in range(1, 20):
        memory, action = policy.step(memory, cell, info["labels"])
        cell, _, is_over, _, info = env.step(action)
        if is_over:
            return move
    return None


@pytest.mark.parametrize("truth", [bool, np.bool_, int])
def test_info_may_map_names_to_booleans(truth):
    env = Corridor(told=lambda x: {"Goal": truth(x == 4), "start": truth(x == 0)})
    assert moves_to_the_end(learn(env, "F Goal", moves=100), env) == 4


@pytest.mark.parametrize(
    "labels",
    [
        {4: {"goal": True}, 0: {"goal": False}},
        {"4": ["goal"]},
        {"goal": [4]},
        {"goal": np.int64(4)},
        {"goal": lambda cell: cell == 4},
        lambda cell: {"goal"} if cell == 4 else set(),
        lambda cell: "goal" if cell == 4 else None,
        lambda cell: {"goal": cell == 4},
    ],
)
def test_each_form_of_labels_means_the_same(labels):
    assert EnvSource(Corridor(), 0, labels).labels == [set()] * 4 + [{"goal"}]


def test_a_name_that_holds_nowhere_may_be_in_the_mission():
    policy = learn(Corridor(), "F goal & G !fire", labels={"goal": [4], "fire": []}, moves=100)
    assert moves_to_the_end(policy, Corridor()) == 4


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ({(0, 4): {"goal"}}, r"row \* columns \+ column. Give .* as in \{4: \{'goal'\}\}"),
        ({"goal": (0, 4)}, "may be two cells, or row and column"),
        ({"goal": [False] * 4 + [True]}, "booleans in place of cells"),
        ({"goal": "end"}, "'end' is no observation"),
        ({"goal": [3.5]}, "3.5 is no observation"),
        ({4: True}, r"labels\[4\] must be the names that hold"),
        ({4: {"goal": "yes"}}, "or names with booleans"),
        ([set()] * 4 + [{"goal"}], "it is a list"),
        (lambda cell: cell == 4, "what the function `labels` returns must be"),
        (lambda cell, info: (), "called with every observation in the space"),
    ],
)
def test_other_labels_are_shown_the_right_form(labels, message):
    with pytest.raises(InputError, match=message):
        learn(Corridor(), "F goal", labels=labels, moves=50)


def test_labels_that_cannot_be_a_cells_are_refused():
    with pytest.raises(InputError, match=r"info\['labels'\] must be the names"):
        learn(Corridor(told=lambda x: np.array([x == 4])), "F goal", moves=50)
    env = Corridor()
    with pytest.raises(InputError, match="nothing but its argument"):
        learn(env, "G !hole", labels=lambda _: {"hole": env.x == 1}, moves=50)


@pytest.mark.parametrize(
    "methods",
    [
        {"reset": lambda self: 0},
        {"reset": lambda self, **_: 0},
        {"step": lambda self, action: (0, 0, False, {})},
    ],
)
@pytest.mark.parametrize("wrap", [lambda env: env, gymnasium.wrappers.OrderEnforcing])
def test_the_old_gym_interface_is_shown_the_new(methods, wrap):
    with pytest.raises(InputError, match=r"old Gym interface.*terminated, truncated, info"):
        learn(wrap(type("Old", (Corridor,), methods)()), "F goal", labels={"goal": 4}, moves=50)


@pytest.mark.parametrize(
    ("env", "message"),
    [
        (lambda: "FrozenLake-v1", "gymnasium.make"),
        (lambda: gymnasium.make_vec("FrozenLake-v1"), "a single environment"),
        (lambda: Corridor(spaces.Dict(x=spaces.Box(0, 1))), "of discrete parts; not Box"),
        (lambda: Corridor(spaces.MultiDiscrete([100] * 4)), "limit of 1,000,000"),
        (lambda: Corridor(spaces.MultiDiscrete([5, 2])), r"0 is no observation.*one is \(4, 1\)"),
    ],
)
def test_an_environment_that_cannot_be_used_is_named(env, message):
    with pytest.raises(InputError, match=message):
        learn(env(), "F goal")


@pytest.mark.parametrize("how", [{"grid": (4, 12)}, {}, {"grid": (4, 12), "learner": "paper"}])
def test_a_hazard_that_is_never_reported_is_named(how):
    env = gymnasium.make("CliffWalking-v1", is_slippery=True)
    with pytest.warns(UserWarning, match="aimed at cliff and was never seen there, so the bound"):
        learn(env, "!cliff U goal", labels=CLIFF, moves=1000, **how)


def test_so_is_one_that_the_mission_names_by_what_is_safe():
    env = gymnasium.make("CliffWalking-v1", is_slippery=True)
    with pytest.warns(UserWarning, match="aimed at what lies outside safe"):
        learn(env, "safe U goal", labels={"safe": range(37), "goal": 47}, grid=(4, 12), moves=500)


def test_so_is_such_a_part_of_a_hazard_and_also_from_a_model(tmp_path):
    env, labels = gymnasium.make("CliffWalking-v1"), {"x": [*range(37, 47), 0], "goal": 47}
    model = {"labels": labels, "grid": (4, 12)}
    learn(env, "F goal", moves=50, save_model=tmp_path / "empty.json", **model)
    content = json.loads((tmp_path / "empty.json").read_text())
    usual = {"labels": [], "offered": [0, 1, 2, 3], "terminal": False, "starts": 1, "moves": []}
    moves = {0: [[2, 12, 5]], 12: [], 30: [[2, 36, 1]], 36: []}
    content["visited"] = [usual | {"cell": cell, "moves": moves[cell]} for cell in moves]
    (tmp_path / "model.json").write_text(json.dumps(content))
    with pytest.warns(UserWarning, match="aimed at a part of x"):
        learn(env, "!x U goal", moves=0, model=tmp_path / "model.json", **model)


def test_a_hazard_that_was_only_avoided_gets_no_warning():
    env, labels = gymnasium.make("FrozenLake-v1", is_slippery=False), {"goal": 15}
    with warnings.catch_warnings(record=True) as caught:
        learn(env, "!hole U goal", labels=labels | {"hole": [5, 7, 11, 12]}, grid=(4, 4), moves=300)
    assert not caught


def test_it_warns_of_a_missions_meaning_and_of_a_time_limit_that_terminates():
    labels = {"a": 1, "goal": 4}
    with pytest.warns(UserWarning, match="stands still"):
        learn(Corridor(), "G(a -> F goal)", labels=labels, moves=50)
    with pytest.warns(UserWarning, match="two readings"):
        learn(Corridor(), "F goal & !a", labels=labels, moves=50)

    class Fickle(Corridor):
        def step(self, action):
            cell, _, is_over, *rest = super().step(action)
            return cell, 0, is_over or self.np_random.random() < 0.3, *rest

    (env := Fickle()).np_random = np.random.default_rng(0)
    with pytest.warns(UserWarning, match="at times `terminated`"):
        learn(env, "F goal", labels=labels, moves=200)


SHAPES = {
    "tuple": (
        spaces.Tuple([spaces.Discrete(2), spaces.Discrete(5, start=3)]),
        lambda x: (1, x + 3),
    ),
    "array": (spaces.MultiDiscrete([5, 3]), lambda x: np.array([x, x % 3])),
    "dict": (
        spaces.Dict(at=spaces.Box(0, 4, (1,), int), on=spaces.MultiBinary(2)),
        lambda x: {"on": np.array([x % 2, 1]), "at": np.array([x])},
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("how", [{}, {"learner": "paper", "translation": "ldba"}])
def test_a_policy_takes_the_observations_that_it_was_learned_from(tmp_path, shape, how):
    env = Corridor(*SHAPES[shape])
    learned = learn(
        env, "F goal", labels={"goal": env.observed(4)}, moves=1500 if how else 100, **how
    )
    learned.save(tmp_path / "policy.json")
    policy = Policy.load(tmp_path / "policy.json")
    assert moves_to_the_end(policy, env) == 4
    with pytest.raises(InputError, match="3 is no observation"):
        policy.step(policy.start, 3, ())


def test_a_stored_policy_of_version_4_still_steers():
    assert moves_to_the_end(Policy.load(STORED), Corridor(*SHAPES["dict"])) == 4


parts = st.recursive(
    st.builds(spaces.Discrete, st.integers(1, 4), start=st.integers(-2, 2))
    | st.builds(spaces.MultiDiscrete, st.sampled_from([[2, 3], [[2, 1], [3, 2]]])),
    lambda inner: (
        st.builds(spaces.Tuple, st.lists(inner, min_size=1, max_size=2))
        | st.builds(spaces.Dict, st.dictionaries(st.sampled_from("xy"), inner, min_size=1))
    ),
    max_leaves=3,
)


@given(parts)
def test_each_observation_has_a_cell_of_its_own(space):
    numbered = EnvSource(Corridor(space), 0).space
    for cell in range(0, numbered.size, numbered.size // 20 + 1):
        assert numbered.observation(cell) in space
        assert numbered.cell(numbered.observation(cell)) == cell
    space.seed(0)
    assert numbered.cell(space.sample()) in range(numbered.size)


class Outcomes(gymnasium.Wrapper):
    def step(self, action):
        observation, reward, *ends, _ = self.env.step(action)
        return observation, reward, *ends, {"labels": {"win": reward > 0, "lose": reward < 0}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("moves", "least"), [(1500, 0.3), pytest.param(20_000, 0.4, marks=pytest.mark.slow)]
)
def test_blackjacks_endings_are_told_apart_and_the_bound_holds(tmp_path, moves, least):
    env, model = Outcomes(gymnasium.make("Blackjack-v1")), tmp_path / "model.json"
    learn(env, "F win", moves=moves, save_model=model)
    policy, wins = learn(env, "F win", moves=100, seed=1, model=model), 0
    env.reset(seed=0)
    for _ in range(5000):
        memory, (hand, _), is_over = policy.start, env.reset(), False
        while not is_over:
            memory, action = policy.step(memory, hand, ())
            hand, reward, is_over, _, _ = env.step(action)
        wins += reward > 0
    assert least - 0.1 < policy.lower_bound < wins / 5000 + 0.01
    assert wins / 5000 > least
