"""Regions as they were drawn: the cells that stand for them, and the verdict on a path."""

import itertools
import math

import numpy as np
import pytest
import shapely
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage

from accrl_ros import InputError
from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.evaluation.replay.goals import RecordedGoal
from accrl_ros.evaluation.replay.monitor import RecordingMonitor
from accrl_ros.world.grid import Grid
from accrl_ros.world.regions import cells_for
from accrl_ros.world.shapes import Shapes, polygon, rectangle
from accrl_ros.world.trajectory import Trajectory
from accrl_ros.world.visits import Visits

GRID = Grid(np.zeros((12, 12), bool), cell_size=0.5)
MAP_KEYS = {"resolution": 0.1, "origin": [0, 0, 0], "negate": 0}
MAP_KEYS |= {"occupied_thresh": 0.65, "free_thresh": 0.196}


def write_map(folder, name, pixels):
    Image.fromarray(np.array(pixels, np.uint8)).save(folder / f"{name}.png")
    (folder / f"{name}.yaml").write_text(yaml.safe_dump({"image": f"{name}.png", **MAP_KEYS}))
    return f"{name}.yaml"


def verdict_on(loaded, *path):
    monitor, trajectory = RecordingMonitor(loaded), Trajectory(loaded.world, 0.1)
    monitor.begin("", RecordedGoal(loaded, []))
    for time, point in enumerate(path):
        for entry in trajectory.go_to(point):
            monitor.enter(entry.cell, entry.regions, time, entry.point)
    return monitor.tracker.verdict


@given(st.floats(1.5, 4.5), st.floats(-math.pi, math.pi), st.floats(0.005, 0.8))
@settings(max_examples=150)
def test_a_strip_of_any_width_and_slant_leaves_no_hole_for_a_move(x, angle, width):
    along = 20 * np.array([math.cos(angle), math.sin(angle)])
    middle = shapely.LineString(np.array([-along, along]) + np.array([x, 3]))
    strip = polygon(middle.buffer(width / 2, cap_style="flat").exterior.coords[:-1])
    covered = cells_for(GRID, strip)
    parts = ndimage.label(~covered.reshape(12, 12), np.ones((3, 3)))[0].ravel()
    is_left = (GRID.centres - (x, 3)) @ (-along[1], along[0]) > 0
    assert not set(parts[is_left & ~covered]) & set(parts[~is_left & ~covered])
    assert shapely.intersects(GRID.squares(np.flatnonzero(covered)), strip).all()


def test_a_shape_between_the_centres_gets_the_cell_that_holds_most_of_it():
    assert np.flatnonzero(cells_for(GRID, rectangle([0.45, 0.05, 0.7, 0.2]))).tolist() == [133]


@given(st.integers(0, 10**6))
@settings(max_examples=60)
def test_the_regions_along_a_path_are_those_of_its_points(seed):
    random = np.random.default_rng(seed)
    drawn = {name: polygon(random.uniform(0, 6, (4, 2))) for name in "abc"}
    path = [tuple(point) for point in random.uniform(0, 6, (6, 2))]
    visits = Visits(Shapes(drawn, GRID.outline), 0.0, path[0])
    found = [visits.regions] + [one for point in path[1:] for _, one in visits.follow(point)]

    points = shapely.get_coordinates(shapely.LineString(path).segmentize(0.002))
    inside = np.column_stack([shapely.contains_xy(one, *points.T) for one in drawn.values()])
    rows = (row for row, _ in itertools.groupby(map(tuple, inside)))
    sampled = [frozenset(itertools.compress(drawn, row)) for row in rows]
    remaining = iter(found)
    assert all(regions in remaining for regions in sampled)
    assert (found[-1], len(found) - len(sampled) <= 2) == (sampled[-1], True)


def test_a_noisy_pose_on_an_edge_enters_once_and_a_real_return_counts():
    visits = Visits(Shapes({"a": rectangle([1, 0, 2, 1])}, GRID.outline), 0.05, (0.5, 0.5))
    xs = [0.98, 1.01, 0.97, 1.03, 0.99, 0.9, 1.01]
    assert [len(visits.follow((x, 0.5))) for x in xs] == [0, 1, 0, 0, 0, 1, 1]


@pytest.mark.parametrize(
    ("path", "verdict"),
    [
        ([(0.5, 0.5), (2.2, 0.5), (2.2, 1.34), (0.5, 1.34)], "violated"),  # by 4 cm
        ([(0.5, 0.5), (2.2, 0.5), (2.2, 1.28), (0.5, 1.28)], "pending"),
        ([(1.0, 1.4), (1.4, 1.0)], "pending"),
        ([(1.1, 1.55), (1.55, 1.1)], "violated"),  # a corner, between two poses
        ([(0.5, 0.5), (4.15, 0.5)], "pending"),  # in the dock's cell, and short of the dock
        ([(0.5, 0.5), (4.25, 0.5)], "holding"),
    ],
)
def test_the_verdict_goes_by_the_drawn_edges(scenario, path, verdict):
    regions = {"stairs": {"rect": [1.3, 1.3, 2.9, 2.9]}, "dock": {"rect": [4.2, 0, 5, 1]}}
    loaded = scenario(mission="F dock & G !stairs", world={"grid": [4, 5]}, regions=regions)
    assert verdict_on(loaded, *path) == verdict


def test_a_region_over_unknown_space_counts_though_it_has_no_cell(scenario, tmp_path):
    pixels = np.full((40, 60), 254)
    pixels[10:30, 20:40] = 205
    regions = {"stairs": {"rect": [2, 1, 4, 3]}, "dock": {"rect": [5, 0, 6, 1]}}
    world = {"map": write_map(tmp_path, "floor", pixels)}
    loaded = scenario(mission="F dock & G !stairs", world=world, regions=regions)
    assert not loaded.world.regions["stairs"].any()
    assert verdict_on(loaded, (5.5, 0.5), (3, 0.5), (3, 0.95)) == "holding"
    assert verdict_on(loaded, (5.5, 0.5), (3, 0.5), (3, 1.6)) == "violated"
    with pytest.raises(InputError, match="no free cell lies in stairs"):
        loaded.with_mission("F stairs")


def test_a_thin_keep_out_across_the_floor_leaves_training_no_way(scenario):
    regions = {"tape": {"rect": [1.9, 0, 2.0, 3]}, "g": [3]}
    loaded = scenario(mission="F g & G !tape", world={"grid": [3, 4]}, regions=regions, start=[0])
    assert Evaluator(loaded).best_probability() == 0


@pytest.mark.parametrize(("alpha", "is_kept_out"), [(255, True), (128, True), (0, False)])
def test_a_masks_dark_pixels_count_unless_they_are_wholly_clear(
    scenario, tmp_path, alpha, is_kept_out
):
    pixels = np.full((20, 20, 2), 255)
    pixels[:4, 3:6] = (0, alpha)  # x from 0.3 to 0.6, and y from 1.6
    regions = {"zone": {"mask": write_map(tmp_path, "mask", pixels)}}
    loaded = scenario(mission="true", world={"grid": [2, 2]}, regions=regions)
    assert (verdict_on(loaded, (1.5, 1.7), (0.5, 1.7)) == "violated") == is_kept_out
    assert verdict_on(loaded, (1.5, 1.7), (0.65, 1.7)) != "violated"
