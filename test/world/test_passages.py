"""Closed passages, on a map whose doors are known."""

import numpy as np
import pytest
from PIL import Image

from accrl_ros.world.map_file import read_map_file
from accrl_ros.world.nav2_map import grid_for_robot
from accrl_ros.world.passages import closed_passages, cut_off

NARROW, WIDE = (4.05, 1.5), (4.05, 6.5)  # doors of 0.6 and 1.4 m, in a map of 8 × 8 m


@pytest.fixture
def cut(tmp_path):
    floor = np.full((160, 160), 254, np.uint8)  # from the bottom up
    floor[:, 80:82] = 0
    floor[24:36, 80:82] = floor[116:144, 80:82] = 254
    floor[78:80, 80:82] = 254  # a crack
    floor[60:62, 30:32] = 0  # a table's leg
    Image.fromarray(floor[::-1]).save(tmp_path / "map.png")
    (path := tmp_path / "map.yaml").write_text(
        "{image: map.png, resolution: 0.05, origin: [-3, 2, 0], negate: 0, free_thresh: 0.2}"
    )
    file = read_map_file(path, "map")
    return lambda *sizes: (file, grid_for_robot(file, path, *sizes))


@pytest.mark.parametrize(
    ("cell_size", "radius", "closed"),
    [
        (0.1, 0.0, []),
        (0.1, 0.2, []),
        (0.25, 0.0, []),
        (0.1, 0.35, [NARROW]),
        (0.5, 0.0, [NARROW]),
        (0.1, 0.75, [NARROW, WIDE]),
        (1.25, 0.0, [NARROW, WIDE]),
    ],
)
def test_a_door_is_marked_when_it_closes(cut, cell_size, radius, closed):
    file, grid = cut(cell_size, radius)
    found = sorted((closed_passages(file, grid) - (-3, 2)).tolist(), key=lambda point: point[1])
    assert np.array(found) == pytest.approx(np.array(closed), abs=0.2 + cell_size / 2)
    is_east = grid.centres[:, 0] > 1.05
    smaller = min((grid.free & is_east).sum(), (grid.free & ~is_east).sum())
    assert cut_off(grid).sum() == (smaller if WIDE in closed else 0)
