"""A bound is given only where the moves are evidence for it."""

import json
import math
from collections import Counter
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.wrappers import TransformObservation
from released import assert_is_whole

import accrl_ros
from accrl_ros.model.history import Transition, depends_on_history

LAYOUT = ".....\n..x..\n....g\n..x..\n....."
LAKE = {"hole": [5, 7, 11, 12], "goal": [15]}


def test_a_model_of_another_simulated_world_guides_and_proves_nothing(command, scenario_file):
    def train(intended, *options, mission="F g & G !x"):
        world = {"layout": LAYOUT, "intended": intended}
        return command("train", scenario_file(mission=mission, world=world), *options)

    train(1.0, "--moves", 1500, "--out", "dry")
    same = train(1.0, "--model", "dry", "--moves", 0, mission="!x U g")
    assert 0.8 < same["lower_bound"] <= same["satisfaction"]
    wet = train(0.6, "--model", "dry", "--moves", 100, "--target", 0.9, "--out", "wet")
    assert (wet["moves"], wet["inherited"]) == (100, True)
    assert wet["lower_bound"] is wet["run_bound"] is None
    assert train(0.6, "--model", "wet", "--moves", 0)["lower_bound"] is None


def test_an_environment_is_known_by_how_it_was_made_by_itself_or_by_its_name(tmp_path):
    def lake(is_slippery=False):
        return gymnasium.make("FrozenLake-v1", is_slippery=is_slippery)

    def wrapped():
        return gymnasium.Wrapper(lake())

    def bound(first, second, **named):
        file = tmp_path / "model.json"
        told = {"labels": LAKE, "grid": (4, 4), **named}
        accrl_ros.learn(first, "!hole U goal", moves=400, save_model=file, **told)
        return accrl_ros.learn(second, "!hole U goal", moves=0, model=file, **told).lower_bound

    own = wrapped()
    assert bound(lake(), lake()) == bound(own, own) == bound(wrapped(), wrapped(), world="a") > 0
    for first, second in ((lake(), lake(is_slippery=True)), (wrapped(), wrapped())):
        with pytest.warns(UserWarning, match="no bounds, since the `model` may be of another"):
            assert bound(first, second) is None


def test_cart_pole_cut_into_cells_gets_no_bound():
    def cell(state):
        angle = np.digitize(state[2], [-0.2095, -0.1, 0.0, 0.1, 0.2095])
        return int(angle * 3 + np.digitize(state[3], [-0.5, 0.5]))

    env = TransformObservation(gymnasium.make("CartPole-v1"), cell, gymnasium.spaces.Discrete(18))
    with pytest.warns(UserWarning, match="no bounds, since"):
        policy = accrl_ros.learn(env, "G !fallen", labels={"fallen": [0, 1, 2, 15, 16, 17]})
    assert policy.lower_bound is policy.run_bound is None


def test_a_bound_that_does_not_hold_meets_no_target():
    def two_by_two(cell):
        return cell // 16 * 4 + cell % 8 // 2

    lake = gymnasium.make("FrozenLake-v1", desc=["SFFFFFFF", *["F" * 8] * 7], is_slippery=False)
    counting = gymnasium.Wrapper(lake)
    steps = []
    counting.step = lambda action: steps.append(action) or lake.step(action)
    env = TransformObservation(counting, two_by_two, gymnasium.spaces.Discrete(16))
    with pytest.warns(UserWarning, match="no bounds, since"):
        accrl_ros.learn(env, "F far", labels={"far": [15]}, target=0.9, moves=3000)
    assert len(steps) == 3000


def walk(step, seed, moves):
    """Count a random walk round a ring of 12 cells. `step` draws how far a move goes."""
    random = np.random.default_rng(seed)
    counts = Counter()
    place = 0.5
    previous = (None, None)
    for action in random.choice(2, moves, p=[0.2, 0.8]).tolist():
        cell = math.floor(place)
        place = (place + (2 * action - 1) * step(random)) % 12
        counts[Transition(*previous, cell, action, math.floor(place))] += 1
        previous = (cell, action)
    return counts


@pytest.mark.parametrize("moves", [100, 1000, 4000])
def test_moves_of_whole_cells_never_seem_to_depend_on_history(moves):
    for seed in range(10):
        assert not depends_on_history(walk(lambda random: random.integers(3), seed, moves), ())


def test_moves_of_a_part_of_a_cell_do():
    for seed in range(10):
        assert depends_on_history(walk(lambda random: random.normal(0.4, 0.05), seed, 1000), ())


def test_a_stored_model_of_version_4_opens_whole_and_is_known_for_its_world(command, scenario_file):
    file = Path(__file__).parents[1] / "data/model-version-4.json"
    room = scenario_file(mission="F(a & F b) & G !x", world={"layout": "a.x.\n...b"})
    report = command("train", room, "--model", file, "--moves", 0)
    assert not report["inherited"]
    assert_is_whole(json.loads(Path(report["model"]).read_text()), json.loads(file.read_text()))
