import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path as Outline
from matplotlib.transforms import Bbox
from scipy.stats import chisquare
from storm import distribution as outcomes

from accrl_ros import make_env
from accrl_ros.scenario.loading import load_scenario
from accrl_ros.scenario.spec import shipped_names
from accrl_ros.world import moves as actions
from accrl_ros.world.dynamics import Motion, build_dynamics
from accrl_ros.world.grid import Grid
from accrl_ros.world.moves import DIRECTIONS, IDLE
from accrl_ros.world.regions import cells_for
from accrl_ros.world.shapes import polygon, rectangle


def open_floor(rows, columns, **motion):
    grid = Grid(np.zeros((rows, columns), bool))
    return build_dynamics(grid, Motion(**motion), np.zeros(grid.size, bool))


@pytest.mark.parametrize("name", shipped_names())
def test_every_shipped_world_passes_gymnasiums_checker(name):
    env = make_env(name)
    check_env(env, skip_render_check=True)
    assert env.reset(seed=0)[1].keys() == {"labels", "action_mask"}


def test_the_papers_twelve_scenarios_and_a_map_ship():
    papers = {f"case{case}{size}" for case in "1234" for size in ("", "-20", "-50")}
    assert set(shipped_names()) == papers | {
        "office",
        "inspection",
        "case3-side",
        "case3-20-side",
        "case3-50-side",
    }


@pytest.mark.parametrize(("name", "side"), [("case1", 10), ("case1-20", 20), ("case1-50", 50)])
def test_the_papers_grids_are_as_it_describes(name, side):
    dynamics = load_scenario(name).world.dynamics
    counts = dynamics.offered.sum(axis=1).reshape(side, side)
    assert (counts[1:-1, 1:-1] == 8).all()
    assert (counts[0, 1:-1] == 6).all()
    assert counts[0, 0] == 4
    assert dynamics.offered[:, IDLE].all()
    assert (dynamics.chances[:, IDLE, IDLE] == 1).all()

    cell, action = np.nonzero(dynamics.offered & (np.arange(9) != IDLE))
    intended = dynamics.chances[cell, action, action]
    assert 0.7 <= intended.min() < 0.705
    assert 0.795 < intended.max() <= 0.8
    inner = side + 1
    assert len(outcomes(dynamics, inner, np.flatnonzero(dynamics.offered[inner])[0])) == 8


@given(
    st.lists(st.lists(st.booleans(), min_size=4, max_size=4), min_size=1, max_size=4),
    st.sampled_from(["side", "any", "none"]),
    st.sampled_from(["nine", "eight", "four"]),
    st.integers(0, 99),
)
def test_moves_are_distributions_over_free_neighbours(walls, slip, action_set, seed):
    grid = Grid(np.array(walls))
    dynamics = build_dynamics(grid, Motion(slip, action_set, seed=seed), np.zeros(grid.size, bool))
    assert np.allclose(dynamics.chances.sum(axis=2), 1)
    assert dynamics.chances.min() >= 0
    assert dynamics.offered.any(axis=1).all()
    assert grid.free[dynamics.neighbours[grid.free]].all()
    assert np.abs(grid.centres[dynamics.neighbours] - grid.centres[:, None]).max() <= 1


def test_a_side_slip_is_45_degrees_off_at_most():
    dynamics = open_floor(3, 3, slip="side")
    assert outcomes(dynamics, 4, actions.UP).keys() == {0, 1, 2}
    assert outcomes(dynamics, 4, actions.DOWN_LEFT).keys() == {3, 6, 7}


def test_without_slip_each_action_goes_where_its_name_says():
    dynamics = open_floor(3, 3, slip="none")
    names = "UP_LEFT UP UP_RIGHT LEFT IDLE RIGHT DOWN_LEFT DOWN DOWN_RIGHT"
    for cell, name in enumerate(names.split()):
        assert outcomes(dynamics, 4, getattr(actions, name)) == {cell: 1}


def test_a_wall_blocks_a_move_and_its_corner_cannot_be_cut(scenario):
    dynamics = scenario(mission="true", world={"layout": ".#\n..", "intended": 0.8}).world.dynamics
    assert DIRECTIONS[dynamics.offered[0]].tolist() == [[1, 0], [0, 0]]
    assert outcomes(dynamics, 0, actions.DOWN) == pytest.approx({2: 0.8, 0: 0.2})


def test_walls_as_a_region_can_be_hit_and_end_the_episode(scenario_file):
    world = {"layout": ".#\n..", "intended": 0.5}
    env = make_env(
        scenario_file(mission="G !wall", world=world, regions={"wall": {"walls": True}}, start=[2])
    )
    seen = set()
    for seed in range(50):
        env.reset(seed=seed)
        cell, _, terminated, _, info = env.step(actions.UP)
        seen.add((cell, terminated, info["labels"]))
    assert seen == {
        (0, False, frozenset()),
        (2, False, frozenset()),
        (1, True, frozenset({"wall"})),
    }


def test_the_environment_draws_moves_with_the_true_chances(scenario_file):
    path = scenario_file(mission="true", world={"grid": [3, 3], "slip": "any"}, start=[4])
    env, dynamics = make_env(path), load_scenario(path).world.dynamics
    action = np.flatnonzero(dynamics.offered[4])[0]
    env.reset(seed=0)
    ends = [(env.step(action)[0], env.reset())[0] for _ in range(20_000)]
    expected = outcomes(dynamics, 4, action)
    assert set(ends) == expected.keys()
    counts = [ends.count(cell) for cell in expected]
    assert chisquare(counts, np.array(list(expected.values())) * len(ends)).pvalue > 0.01


def test_a_rect_counts_from_the_lower_left_in_metres():
    grid = Grid(np.zeros((3, 4), bool), cell_size=0.5, origin=(-1.0, 2.0))
    assert np.flatnonzero(cells_for(grid, rectangle([-1, 2, 0, 2.5]))).tolist() == [8, 9]
    assert np.flatnonzero(cells_for(grid, rectangle([0.75, 3.25, 0.75, 3.25]))).tolist() == [3]


@pytest.mark.parametrize("seed", range(20))
def test_a_polygon_covers_what_matplotlib_says_and_no_cell_that_it_does_not_overlap(seed):
    grid = Grid(np.zeros((9, 9), bool))
    corners = np.random.default_rng(seed).uniform(0, 9, (5, 2))
    expected = Outline(corners).contains_points(grid.centres)
    covered = cells_for(grid, polygon(corners.tolist()))
    assert covered[expected].all()
    outline = Outline([*corners, corners[0]])
    for x, y in grid.centres[covered & ~expected]:
        assert outline.intersects_bbox(Bbox.from_bounds(x - 0.5, y - 0.5, 1, 1), filled=False)


def test_a_centre_on_a_polygons_edge_is_inside():
    inside = cells_for(Grid(np.zeros((2, 2), bool)), polygon([(0, 0), (2, 0), (2, 2)]))
    assert np.flatnonzero(inside).tolist() == [1, 2, 3]
