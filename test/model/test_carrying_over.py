"""Experience is kept by place, so it survives a map that was made again."""

import json
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from accrl_ros import InputError
from accrl_ros.model.experience import Experience
from accrl_ros.model.model_file import content_of, experience_from
from accrl_ros.model.world_info import WorldInfo
from accrl_ros.world.grid import Grid
from accrl_ros.world.moves import DIRECTIONS, RIGHT, clear_moves, targets

ROOMS = """\
############
#.....#....#
#.....#....#
#..........#
#.....#....#
############"""
WALLS = np.array([list(row) for row in ROOMS.split()]) == "#"


def known(grid):
    shape = grid.walls.shape
    return WorldInfo(grid.size, 9, shape, grid.walls.ravel(), source="robot", floor=grid)


def driven(grid):
    """A robot has made each move that the walls allow, as often as its cell's number says."""
    model = Experience(known(grid))
    clear = clear_moves(grid, grid.free)
    for cell in np.flatnonzero(grid.free).tolist():
        model.see(cell, (), clear[cell])
        for action in np.flatnonzero(clear[cell]).tolist():
            model.record(cell, action, int(targets(grid)[1][cell, action]), cell)
    return model


def carried(model, grid):
    """It goes through the file twice, since what is carried over must be saved as well."""
    for _ in range(2):
        model = experience_from(json.loads(json.dumps(content_of(model))), known(grid), "it")
    return model


def by_place(model):
    """The moves by where they began and ended, to the nearest quarter of a metre."""
    places = [tuple(place) for place in (model.known.floor.centres * 4).round().tolist()]
    return Counter(
        {
            (places[cell], action, places[target]): times
            for cell in np.flatnonzero(model.visited).tolist()
            for action in range(len(DIRECTIONS))
            for target, times in model.outcomes(cell, action).items()
        }
    )


@settings(max_examples=20)
@given(st.tuples(*[st.integers(0, 3)] * 4), st.sampled_from([0.0, 0.01, -0.05]))
def test_more_border_and_a_slightly_shifted_origin_lose_nothing(border, shift):
    top, bottom, left, right = border
    walls = np.pad(WALLS, [(top, bottom), (left, right)], constant_values=True)
    model = driven(Grid(WALLS, 0.5))
    again = carried(model, Grid(walls, 0.5, (shift - left / 2, shift - bottom / 2)))
    assert by_place(again) == by_place(model)
    assert again.is_all_evidence


def test_a_new_wall_loses_just_the_moves_that_it_is_in_the_way_of(caplog):
    walls = WALLS.copy()
    walls[2, 3] = True
    model = driven(Grid(WALLS, 0.5))
    again = carried(model, Grid(walls, 0.5))
    assert by_place(again) == by_place(driven(Grid(walls, 0.5)))
    assert not again.offered[2 * 12 + 2, RIGHT]
    assert f"{again.tries.sum():,} of its {model.tries.sum():,} moves carry over" in caplog.text


def test_a_wall_that_has_gone_is_offered_and_untried():
    walls = WALLS.copy()
    walls[1, 6] = False
    again = carried(driven(Grid(WALLS, 0.5)), Grid(walls, 0.5))
    assert again.offered[12 + 5, RIGHT]
    assert again.tries[RIGHT, 12 + 5] == 0


@pytest.mark.parametrize("sides", [(0.5, 0.25), (0.25, 0.5)])
def test_with_cells_of_another_size_the_moves_guide_and_are_no_evidence(sides):
    grids = {0.5: Grid(WALLS, 0.5), 0.25: Grid(WALLS.repeat(2, axis=0).repeat(2, axis=1), 0.25)}
    model = driven(grids[sides[0]])
    again = carried(model, grids[sides[1]])
    assert again.tries.sum() > 0.75 * model.tries.sum()
    assert not again.is_all_evidence
    for cell in np.flatnonzero(again.tries[RIGHT]).tolist():
        assert list(again.outcomes(cell, RIGHT)) == [cell + 1]


@pytest.mark.parametrize(
    "grid", [Grid(WALLS, 0.5, (3.0, 2.0)), Grid(np.zeros((20, 20), bool), 0.5)]
)
def test_a_map_whose_walls_lie_elsewhere_is_of_another_building(grid):
    with pytest.raises(InputError, match=r"another world: .* its walls lie elsewhere"):
        carried(driven(Grid(WALLS, 0.5)), grid)
