import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from accrl_ros import InputError
from accrl_ros.world.map_file import read_map_file
from accrl_ros.world.nav2_map import read_map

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
        ({"origin": [0]}, "origin.1: should be given"),
        ({"free_thresh": "low"}, "free_thresh: should be a valid number"),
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


def room(floor, wall=OCCUPIED):
    pixels = np.full((20, 20, *np.shape(floor)), wall)
    pixels[3:-3, 3:-3] = floor
    return pixels


@pytest.mark.parametrize(
    ("pixels", "keys", "sizes", "message"),
    [
        (room([0, 0], [0, 255]), {}, [0.5], "transparent pixels are unknown space"),
        (room([FREE, 250], [0, 255]), {}, [0.5], "transparent pixels are unknown space"),
        (room(FREE), {"mode": "raw"}, [0.5], "write `mode: trinary`"),
        (room(FREE, 128), {"negate": 1}, [0.5], "write `negate: 0`"),
        (np.pad(np.zeros((18, 18)), 1, constant_values=FREE), {}, [0.5], "write `negate: 1`"),
        (room(200), {}, [0.5], "lowest occupancy 0.216; paint the floor white, or raise"),
        (room(UNKNOWN), {}, [0.5], "205, marks unknown space"),
        (room(FREE), {"resolution": 0.01}, [0.5], "it is 0.2 × 0.2 m; try a smaller cell_size"),
        (room([FREE, 255], [0, 0]), {}, [3], "try a smaller cell_size"),
        (room(FREE), {}, [0.2, 1], "robot_radius of 1 m: the widest place has room for 0.60 m"),
    ],
)
def test_a_map_without_a_free_cell_names_the_real_cause(tmp_path, pixels, keys, sizes, message):
    with pytest.raises(InputError, match=message):
        read_map(write_map(tmp_path, pixels, **keys), *sizes)


@pytest.mark.parametrize("name", ["map.png", "", "map.posegraph"])
def test_what_is_given_in_place_of_the_yaml_file_leads_to_it(tmp_path, scenario, name):
    write_map(tmp_path, [[FREE]])
    with pytest.raises(InputError, match=r"give the map's YAML file instead, here \S*map.yaml$"):
        read_map(tmp_path / name, 0.1)
    with pytest.raises(InputError, match="give the mask's YAML file"):
        scenario(mission="G !a", world={"grid": [1, 2]}, regions={"a": {"mask": "map.png"}})


@pytest.mark.parametrize("name", ["map.png", "map.yaml"])
def test_a_map_is_no_scenario(tmp_path, command, name):
    write_map(tmp_path, [[FREE]])
    with pytest.raises(InputError, match="belongs to a map, and is no scenario"):
        command("check", name)


@pytest.mark.parametrize("image", ["maps/map.png", "/home/x/map.png", "C:\\x\\Map.PNG", "map.pgm"])
def test_an_image_that_is_not_found_leads_to_the_one_beside(tmp_path, image):
    with pytest.raises(InputError, match=r"write  image: map\.png"):
        read_map(write_map(tmp_path, [[FREE]], image=image), 0.1)


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "empty"), (b"version git-lfs", "git lfs pull"), (b"P5 9 9 255 ...", "cut short")],
)
def test_a_spoiled_image_is_named(tmp_path, content, cause):
    (tmp_path / "it.pgm").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_map(write_map(tmp_path, [[FREE]], image="it.pgm"), 0.1)


@pytest.mark.parametrize(
    "lines",
    [
        "origin: [0, 0, -nan]\nnegate: 0\nfree_thresh: 0.2",
        "origin: [0, 0]\nnegate: 0\nfree_thresh: 0.2\noccupied_thresh: high",
        "origin: [0, 0, 0]\nnegate: 0\nby: !tool x\nby: {a: [}\nfree_thresh: 0.2",
        "origin: [0, 0, 0] # карта\nnegate: 0\nимя: склад\nfree_thresh: 0.2",
    ],
)
def test_a_field_that_is_ignored_never_stops_it(tmp_path, lines):
    path = write_map(tmp_path, [[FREE, OCCUPIED]])
    path.write_text(f"image: map.png\nresolution: 0.1\n{lines}\n", "utf-8")
    assert read_map(path, 0.1).free.tolist() == [True, False]


@pytest.mark.parametrize(
    ("pixels", "keys", "warning"),
    [
        ([[FREE, OCCUPIED]], {"origin": [0, 0, 1.5]}, "yaw of 1.5 is ignored"),
        ([[FREE, UNKNOWN]], {"free_thresh": 0.25}, "grey that marks unknown space"),
        ([[FREE, OCCUPIED]], {"occupied_thresh": 65}, "between 0 and 1"),
        ([[FREE, FREE, OCCUPIED]], {"negate": 1}, "makes white occupied"),
        ([[FREE, FREE, OCCUPIED]], {"mode": "raw"}, "makes black free"),
    ],
)
def test_a_mask_gets_the_same_warnings_as_a_map(tmp_path, caplog, pixels, keys, warning):
    path = write_map(tmp_path, pixels, **keys)
    read_map(path, 0.1)
    read_map_file(path, "mask")
    assert caplog.text.count(warning) == 2
