"""The learned model: what it concludes from counts, and its file."""

import json
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from released import assert_is_whole

import accrl_ros
from accrl_ros import InputError
from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.model.estimator import Estimator
from accrl_ros.model.experience import Experience
from accrl_ros.model.model_file import load_model, save_model
from accrl_ros.model.world_info import WorldInfo
from accrl_ros.world.moves import DOWN, DOWN_RIGHT, RIGHT, UP_RIGHT
from testbed import worlds
from testbed.trials import trial

LAKE = {5: {"hole"}, 7: {"hole"}, 11: {"hole"}, 12: {"hole"}, 15: {"goal"}}
STORED = Path(__file__).parents[1] / "data" / "model-version-1.json"


def believed(experience):
    """[action, cell, cell], the chances that the counts lead to."""
    model, edges = Estimator(experience), experience.edges
    model.review()
    chances = np.zeros((*experience.tries.shape, len(experience.visited)))
    chances[:, edges.source, edges.target] = model.belief.chance
    return chances


def rightward(moves, grid=(5, 5)):
    """One action, which in cells 6 to 8 and 16 to 18 went right 80 times and down-right 20."""
    experience = Experience(WorldInfo(25, 1, grid))
    usual = {cell: {cell + 1: 80, cell + 6: 20} for cell in (6, 7, 8, 16, 17, 18)}
    for cell, ends in (usual | moves).items():
        experience.see(cell, (), np.ones(1, bool))
        for end, times in ends.items():
            experience.record(cell, 0, end, times)
    return believed(experience)[0]


def test_a_cell_never_tried_moves_as_the_others_do_but_only_on_a_grid():
    assert rightward({})[12, [13, 18]] == pytest.approx([0.8, 0.2], abs=0.04)
    assert rightward({}, grid=None)[12, 13] == 0


def test_a_few_ordinary_slips_hardly_move_a_cell_from_the_shared_motion():
    assert rightward({12: {13: 2, 18: 2}})[12, 18] == pytest.approx(0.2, abs=0.04)


@pytest.mark.parametrize(
    ("ends", "end", "chance"),
    [({7: 10, 13: 10}, 7, 0.5), ({12: 8, 18: 2}, 13, 0), ({0: 20}, 0, 1)],
    ids=["wind", "wall", "lift"],
)
def test_a_cells_own_evidence_overrules_it_there_and_nowhere_else(ends, end, chance):
    chances = rightward({12: ends})
    assert chances[12, end] == pytest.approx(chance, abs=0.1)
    assert chances[7, [8, 13]] == pytest.approx([0.8, 0.2], abs=0.02)


def test_no_neighbour_is_held_to_be_out_of_reach():
    assert (rightward({})[7, [1, 2, 3, 6, 7, 11, 12]] > 0).all()


cells = st.integers(0, 11)
moves = st.lists(st.tuples(cells, st.integers(0, 2), cells, st.integers(1, 500)), max_size=40)


@given(moves, st.sampled_from([(3, 4), (1, 12), None]))
def test_any_moves_give_chances_that_sum_to_1_and_survive_the_file(tmp_path, moves, grid):
    world_info = WorldInfo(12, 3, grid)
    experience, counts = Experience(world_info), np.zeros((3, 12, 12))
    for cell, action, end, times in moves:
        for seen in (cell, end):
            experience.see(seen, {f"room {seen % 3}"}, np.array([True, seen > 3, True]))
        experience.record(cell, action, end, times)
        counts[action, cell, end] += times
    save_model(experience, tmp_path / "model.json")
    again = load_model(str(tmp_path), world_info)

    assert again.labels == experience.labels
    assert (again.offered == experience.offered).all()
    for one in (experience, again):
        assert (one.edges.counts == counts[:, one.edges.source, one.edges.target]).all()
        assert one.edges.counts.sum() == counts.sum()
        assert believed(one).sum(axis=2)[:, one.visited] == pytest.approx(1, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("told", [{}, {"labels": None}])
def test_a_new_mission_costs_no_new_moves(tmp_path, told):
    first, file = worlds.case("case1", 0), tmp_path / "model.json"
    learned = trial(first, moves=4000, save_model=file, **told)
    again = trial(first, moves=0, model=file, **told)
    assert again.satisfaction == pytest.approx(learned.satisfaction, abs=1e-3)

    other = first.with_mission("F(c90 & F(c46 & F c99)) & G !obstacle & G !c33")
    run = trial(other, moves=0, model=file, **told)
    assert run.moves == 0
    assert run.satisfaction > 0.85 * Evaluator(other).optimum()[0].probability
    assert 0.6 < run.policy.lower_bound < run.satisfaction


def test_a_patrol_does_not_wait_for_a_slip_that_only_other_cells_have(scenario, tmp_path):
    """Pushing at the wall opposite the hazard would pass it safely, if the floor were icy there."""
    world = {"layout": "#x#...\na....b", "actions": "four", "intended": 0.8}
    loaded = scenario(mission="GFa & GFb & G!x", world=world)
    near, chances, _ = loaded.world.dynamics
    chances[5:10] = np.eye(9)[:4]
    experience = Experience(WorldInfo(12, 4, (2, 6)))
    for cell in range(12):
        experience.see(cell, loaded.world.labels[cell], np.ones(4, bool))
    for cell, action, shift in np.argwhere(chances):
        tries = 400 if (cell, action) == (7, DOWN) else 20
        times = round(tries * chances[cell, action, shift])
        experience.record(cell, action, near[cell, shift], times)
    save_model(experience, tmp_path / "model.json")
    assert trial(loaded, moves=0, model=tmp_path).satisfaction == pytest.approx(1)


def lake(**options):
    return accrl_ros.learn(gymnasium.make("FrozenLake-v1"), "!hole U goal", labels=LAKE, **options)


def moves_in(file):
    return sum(
        move[2] for cell in json.loads(file.read_text())["visited"] for move in cell["moves"]
    )


def test_a_stored_model_of_version_1_opens_whole_and_grows(tmp_path):
    file = tmp_path / "model.json"
    policy = lake(model=STORED, moves=0, grid=(4, 4), save_model=file)
    assert Evaluator(worlds.frozen_lake(0)).satisfaction(policy) == pytest.approx(14 / 17)
    assert_is_whole(json.loads(file.read_text()), json.loads(STORED.read_text()))
    lake(model=file, moves=100, save_model=file)
    assert moves_in(file) == moves_in(STORED) + 100


def test_the_model_is_saved_if_the_environment_fails(tmp_path):
    class Failing(gymnasium.Wrapper):
        steps = 0

        def step(self, action):
            self.steps += 1
            if self.steps > 50:
                raise OSError("flat battery")
            return super().step(action)

    env = Failing(gymnasium.make("FrozenLake-v1"))
    with pytest.raises(OSError, match="flat battery"):
        accrl_ros.learn(env, "F goal", labels=LAKE, save_model=tmp_path / "model.json")
    assert moves_in(tmp_path / "model.json") == 50


def cell(**changes):
    plain = {"cell": 0, "labels": [], "offered": [0], "terminal": False, "starts": 0, "moves": []}
    return {"visited": [plain | changes]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "accrl-policy"}, "not an accrl model"),
        ({"version": 9}, "upgrade accrl"),
        ({"visited": None}, "damaged: visited"),
        (cell(cell=16), "damaged: a cell"),
        (cell(offered=[]), "damaged: visited.0.offered"),
        (cell(moves=[[0, 0, -1]]), "damaged: visited.0.moves"),
        (cell(moves=[[4, 0, 1]]), "damaged: cell 0 has an impossible"),
        (cell(moves=[[0, 99, 1]]), "damaged: cell 0 has an impossible"),
        ({"map": {"cell_size": 1, "origin": [0, 0], "layout": ["..", "."]}}, "damaged: map"),
        ({"map": {"cell_size": 1, "origin": [0, 0], "layout": [".."]}}, "damaged: its map"),
        ({"grid": [2, 8]}, "another world: it has 2 × 8 cells, and this one 4 × 4"),
        ({"actions": 9}, "another world: it has 16 cells and 9 actions"),
    ],
)
def test_a_damaged_or_foreign_model_is_named(tmp_path, change, message):
    (tmp_path / "model.json").write_text(json.dumps(json.loads(STORED.read_text()) | change))
    with pytest.raises(InputError, match=message):
        lake(model=tmp_path / "model.json", grid=(4, 4))


def test_a_model_that_drove_through_a_wall_of_this_map_is_refused(scenario):
    world = {"layout": ".#..\n....\n....\n...g", "actions": "four"}
    loaded = scenario(mission="F g", world=world, learning={"model": str(STORED)})
    with pytest.raises(InputError, match="moves from cell 1, which is a wall here"):
        loaded.new_learner(loaded.settings)


def test_a_robot_goes_straight_though_it_has_tried_only_a_zigzag(scenario):
    layout = "\n".join(["." * 9, "." * 9, "s.......g", "." * 9, "." * 9])
    room = scenario(mission="F g", world={"layout": layout}, start={"char": "s"})
    learner = room.new_learner(room.settings, "robot")
    zigzag = [(18 + column - 9 * (column % 2), column % 2) for column in range(8)]
    for _ in range(5):
        for cell, is_up in zigzag:
            action, target = (DOWN_RIGHT, cell + 10) if is_up else (UP_RIGHT, cell - 8)
            learner.model.see(cell, (), room.world.offered[cell])
            learner.model.observe(cell, action, target)
        for cell in range(36, 44):  # This shows what the action does, along the wall.
            learner.model.see(cell, (), room.world.offered[cell])
            learner.model.observe(cell, RIGHT, cell + 1)
    policy = learner.final_policy()
    actions = [
        policy.act(policy.start, cell, (), room.world.offered[cell])[1] for cell in range(18, 26)
    ]
    assert actions == [RIGHT] * 8
