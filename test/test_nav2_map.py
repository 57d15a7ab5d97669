import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from accrl_ros import InputError
from accrl_ros.gridworld.nav2_map import read_map

FREE, UNKNOWN, OCCUPIED = 254, 205, 0


def write_map(folder, pixels, dtype=np.uint8, **keys):
    Image.fromarray(np.array(pixels, dtype)).save(folder / "map.png")
    usual = {"image": "map.png", "resolution": 0.1, "origin": [0, 0, 0], "negate": 0}
    thresholds = {"occupied_thresh": 0.65, "free_thresh": 0.196}
    (folder / "map.yaml").write_text(yaml.safe_dump({**usual, **thresholds, **keys}))
    return folder / "map.yaml"


@pytest.mark.parametrize(
    ("keys", "free"),
    [
        ({}, [0, 0, 0, 0, 1]),
        ({"negate": True}, [1, 1, 0, 0, 0]),
        ({"free_thresh": 0.25}, [0, 0, 0, 1, 1]),
        ({"mode": "Scale"}, [0, 0, 0, 1, 1]),  # 205 is just over the threshold, and rounds to 0
        ({"mode": "raw"}, [1, 0, 0, 0, 0]),
    ],
)
def test_pixels_read_as_in_nav2(tmp_path, keys, free):
    path = write_map(tmp_path, [[OCCUPIED, 30, 128, UNKNOWN, FREE]], **keys)
    assert read_map(path, 0.1).free.tolist() == free


def test_a_pixel_that_is_not_opaque_is_not_free(tmp_path):
    path = write_map(tmp_path, [[[FREE] * 3 + [255], [FREE] * 3 + [254]]])
    assert read_map(path, 0.1).free.tolist() == [True, False]


def test_sixteen_bit_greys_are_scaled(tmp_path):
    path = write_map(tmp_path, [[1000, 65000]], np.uint16)
    assert read_map(path, 0.1).free.tolist() == [False, True]


def test_cells_are_cut_from_the_origin_and_an_overhang_is_wall(tmp_path):
    pixels = np.full((5, 4), FREE)
    pixels[4, 0] = OCCUPIED
    grid = read_map(write_map(tmp_path, pixels, origin=[-1, 2, 0]), 0.2)
    assert grid.walls.tolist() == [[True, True], [False, False], [True, False]]
    assert grid.centres[4] == pytest.approx([-0.9, 2.1])


@given(st.integers(0, 29), st.floats(0.02, 0.7))
def test_a_wall_one_pixel_thick_never_vanishes(tmp_path, column, cell_size):
    pixels = np.full((30, 30), FREE)
    pixels[:, column] = OCCUPIED
    grid = read_map(write_map(tmp_path, pixels), cell_size)
    assert grid.walls[:, int((column + 0.5) * 0.1 / cell_size)].all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"image": "gone.pgm"}, "cannot read the map's image .*gone.pgm"),
        ({"image": "map.yaml"}, "cannot read the map's image"),
        ({"resolution": 0}, "resolution: should be greater than 0"),
        ({"origin": [0, 0]}, "origin.2: should be given"),
        ({"resolution": 1000}, "over the limit"),
        ({"negate": 1}, "no free cell"),
    ],
)
def test_a_bad_map_is_named(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        read_map(write_map(tmp_path, [[FREE]], **keys), 0.1)


def test_every_public_map_has_walls_and_floor(shared_data):
    paths = sorted(shared_data.glob("maps/*/*.yaml"))
    assert paths
    for path in paths:
        assert 0 < read_map(path, 0.25).walls.mean() < 1, path


def test_the_depot_has_its_published_size(shared_data):
    grid = read_map(shared_data / "maps/nav2_depot/depot.yaml", 1.0)
    rows, columns = np.nonzero(~grid.walls)
    assert np.ptp(columns) < 30 <= grid.columns
    assert np.ptp(rows) < 15 <= grid.rows


def test_unknown_space_that_turns_free_is_counted_in_a_warning(shared_data, caplog):
    read_map(shared_data / "maps/linorobot2_playground/playground.yaml", 0.5)
    assert "127283 pixels" in caplog.text


def test_an_ignored_yaw_gets_a_warning(tmp_path, caplog):
    read_map(write_map(tmp_path, [[FREE]], origin=[0, 0, 3.14]), 0.1)
    assert "yaw of 3.14 is ignored" in caplog.text
