"""Hard keep-outs, Nav2 masks and the robot's radius."""

import numpy as np
import pytest
import shapely
import yaml
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from accrl_ros import InputError
from accrl_ros.scenario.spec import SHIPPED
from accrl_ros.training.sources import simulated
from accrl_ros.world.dynamics import Motion, build_dynamics
from accrl_ros.world.grid import Grid
from accrl_ros.world.moves import DIRECTIONS
from accrl_ros.world.world import World


@given(
    st.lists(st.sampled_from(".#k"), min_size=16, max_size=16), st.sampled_from(["nine", "four"])
)
def test_no_move_on_offer_touches_a_wall_or_a_hard_keep_out(drawn, actions):
    drawn = np.array(drawn)
    grid, keep_out = Grid((drawn == "#").reshape(4, 4)), drawn == "k"
    dynamics = build_dynamics(grid, Motion(actions=actions), keep_out & False, keep_out=keep_out)
    world = World(grid, {"k": keep_out}, dynamics, ("k",))
    assert dynamics.offered.any(axis=1).all()
    for cell, action in np.argwhere(world.drivable & (drawn == ".")[:, None]):
        start, (down, right) = grid.centres[cell], DIRECTIONS[action]
        way = shapely.MultiPoint([start, start + np.array([right, -down])]).convex_hull
        assert shapely.box(0, 0, 4, 4).contains(way)
        for x, y in grid.centres[drawn != "."]:
            assert not way.intersects(shapely.box(x - 0.5, y - 0.5, x + 0.5, y + 0.5))


@pytest.mark.parametrize("name", ["planning", "paper"])
def test_learners_never_aim_at_one_even_if_the_mission_does_not_mind(scenario, name):
    loaded = scenario(
        mission="F g",
        world={"layout": "..k.g\n..k..\n.....", "slip": "none"},
        regions={"pit": {"char": "k", "hard": True}},
        start=[0],
    )
    learner = loaded.new_learner(loaded.settings.but(learner=name, moves=3000))
    simulated(loaded, learner).run(3000)
    visited = np.bincount(learner.outcomes()[:, 2], minlength=15) > 0
    assert visited[4]
    assert not visited[[2, 7]].any()


def test_the_depots_mask_covers_the_cells_that_its_black_pixels_touch(scenario, shared_data):
    maps = shared_data / "maps"
    loaded = scenario(
        mission="F goal",
        world={"map": str(maps / "nav2_depot/depot.yaml"), "cell_size": 0.5},
        regions={
            "goal": {"rect": [2, 2, 3, 3]},
            "zones": {"mask": str(maps / "nav2_depot_keepout/depot_keepout.yaml")},
        },
    )
    grid = loaded.world.grid
    pixels = np.array(Image.open(maps / "nav2_depot_keepout/depot_keepout.pgm"))
    row, column = np.nonzero(pixels[::-1] < 89)
    touched = np.isin(
        np.arange(grid.size), (grid.rows - 1 - row // 10) * grid.columns + column // 10
    )
    assert np.array_equal(loaded.world.keep_out, touched & grid.free)
    assert 0 < loaded.world.keep_out.sum() < grid.free.sum() / 2
    assert not loaded.world.keep_out[loaded.starts].any()


def test_a_mask_has_its_own_origin_and_resolution_and_may_be_soft(scenario, tmp_path):
    Image.fromarray(np.array([[255, 0], [205, 255]], np.uint8)).save(tmp_path / "mask.png")
    keys = {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}
    mask = {"image": "mask.png", "resolution": 0.6, "origin": [0.1, 1.4, 0], **keys}
    (tmp_path / "mask.yaml").write_text(yaml.safe_dump(mask))
    regions = {"zone": {"mask": "mask.yaml", "hard": False}}
    world = scenario(mission="F zone", world={"grid": [3, 3]}, regions=regions).world
    assert np.flatnonzero(world.regions["zone"]).tolist() == [0, 1]  # x 0.7 to 1.3, y 2 to 2.6
    assert not world.keep_out.any()
    with pytest.raises(InputError, match=r"regions\.zone: cannot read the mask"):
        scenario(mission="F zone", world={"grid": [3, 3]}, regions={"zone": {"mask": "gone"}})


@pytest.mark.parametrize("radius", [0.1, 0.22, 0.33])
def test_a_robots_radius_frees_the_cells_where_shapely_says_that_it_fits(scenario, radius):
    def grid(**more):
        world = {"map": str(SHIPPED / "maps/office.yaml"), **more}
        return scenario(mission="true", world=world).world.grid

    pixels, plain = grid(cell_size=0.1), grid()
    black = pixels.centres[~pixels.free].T
    walls = shapely.union_all(shapely.box(*(black - 0.05), *(black + 0.05)))
    fits = shapely.distance(shapely.points(plain.centres), walls) >= radius - 1e-9
    assert np.array_equal(grid(robot_radius=radius).free, plain.free & fits)
