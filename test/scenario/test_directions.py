"""One-way regions and poses."""

import math

import numpy as np
import pytest

from accrl_ros import InputError
from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.world.moves import DIRECTIONS
from testbed.bagging import path, write_bag

RING = {"layout": "b....\n^###.\n^###.\na....", "slip": "none"}


def aisle(**keys):
    return {"aisle": {"char": "^", **keys}}


@pytest.mark.parametrize("north", ["north", "North", 1.57, math.pi / 2, "-4,71"])
def test_no_move_goes_against_a_one_way_region(scenario, north):
    regions = aisle(one_way=north)
    up = scenario(mission="F b", world=RING, regions=regions, start=[15])
    down = scenario(mission="F a", world=RING, regions=regions, start=[0])
    moves = [
        Evaluator(one).figures(Evaluator(one).optimum()[1]).expected_moves for one in (up, down)
    ]
    assert moves == [3, 11]
    goes_south = DIRECTIONS[:, 0] > 0
    assert not up.world.drivable[np.ix_([0, 5, 10], goes_south)].any()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"one_way": "up"}, "should be an angle, or one of east, northeast"),
        ({"one_way": 90}, "give it in radians"),
        ({"pose": [0.5, 1.5, 180]}, "give it in radians"),
        ({"pose": [3.5, 0.5, 0]}, "lies outside its region"),
    ],
)
def test_a_bad_direction_or_pose_is_named(scenario, keys, cause):
    with pytest.raises(InputError, match=rf"line \d+: regions\.aisle\..*{cause}"):
        scenario(mission="F b", world=RING, regions=aisle(**keys))


@pytest.mark.parametrize(("ys", "count"), [((0.5, 3.5), 0), ((3.5, 0.5), 1)])
def test_a_replay_reports_a_robot_that_drove_against_one(
    command, scenario_file, tmp_path, ys, count
):
    file = scenario_file(mission="F b", world=RING, regions=aisle(one_way="north"))
    bag = write_bag(tmp_path / "bag", path([(0.5, y) for y in np.linspace(*ys, 7)]))
    wrong_way = command("replay", bag, "--scenario", file)["wrong_way"]
    assert [one["region"] for one in wrong_way] == ["aisle"] * count
