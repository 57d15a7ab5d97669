"""Scans as real lasers give them."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from driving import RADIUS, ranges_to, scan_of

from accrl_ros.localization.transform import Transform
from accrl_ros.robot.costmap import Costmap
from accrl_ros.robot.scan import Laser, is_seen
from accrl_ros.scenario.loading import load_scenario
from accrl_ros.world.pose import Pose
from accrl_ros.world.walls import Walls

LEFT, BACK = math.pi / 2, math.pi


def read(beams, usual=math.inf, mount=None, laser=None, **more):
    """`beams` are by whole degrees from straight ahead. The laser has seen a clear floor before."""
    ranges = [beams.get(degree, usual) for degree in range(-180, 180)]
    if laser is None:
        laser = Laser(0.2)
        for _ in range(5):
            read({}, 10.0, laser=laser)
    return laser.read(SimpleNamespace(**scan_of(ranges, **more)), mount or Transform())


@pytest.mark.parametrize(
    ("mount", "hit"),
    [
        (Transform(), (0, 1)),
        (Transform((0.1, 0.0, 0.3)), (0.1, 1)),
        (Transform(turn=(0, 0, 1, 0)), (0, -1)),  # facing back
        (Transform(turn=(1, 0, 0, 0)), (0, -1)),  # upside down
        (Transform(turn=(0, 1, 0, 0)), (0, 1)),  # both
    ],
)
def test_a_return_lies_where_the_mount_puts_it(mount, hit):
    np.testing.assert_allclose(read({90: 1.0}, mount=mount).hits, [hit], atol=1e-9)


def test_a_laser_that_turns_clockwise():
    scan = read({90: 1.0}, angle_min=math.pi, angle_increment=-math.tau / 360)
    np.testing.assert_allclose(scan.hits, [(0, -1)], atol=1e-9)


@pytest.mark.parametrize(
    ("reading", "is_hit", "is_looked_at", "clears_far", "clears_near"),
    [
        (math.inf, False, True, True, True),
        (5.0, False, True, True, True),  # range_max
        (0.0, False, True, True, False),
        (math.nan, False, False, False, False),
        (0.007, False, False, False, False),  # an error code, under range_min
        (-1.0, False, False, False, False),
        (-math.inf, True, False, False, False),
        (1.0, True, True, False, True),
    ],
)
def test_the_ranges_of_rep_117(reading, is_hit, is_looked_at, clears_far, clears_near):
    scan = read(dict.fromkeys(range(-40, 40), reading), usual=5.0)
    assert (bool(len(scan.hits)), is_seen(0.0, [scan]), is_seen(BACK, [scan])) == (
        is_hit,
        is_looked_at,
        True,
    )
    assert scan.shows(np.array([(2, 0), (0.05, 0)])).tolist() == [clears_far, clears_near]


def test_a_few_errors_blind_nothing_and_a_narrow_view_ends_at_its_edge():
    assert is_seen(0.0, [read(dict.fromkeys(range(-180, 180, 3), math.nan))])
    scan = read({}, view=math.pi)
    assert [is_seen(angle, [scan]) for angle in (0, 1.2, LEFT, BACK)] == [True, True, False, False]
    assert scan.shows(np.array([(1, 1), (-1, 1)])).tolist() == [True, False]


def test_what_is_within_the_radius_from_the_start_is_the_body_until_it_goes():
    laser, posts = Laser(0.2), {45: 0.12, 46: -math.inf, -135: 0.11}
    for _ in range(30):
        scan = read(posts, laser=laser)
    assert (len(scan.hits), is_seen(0.0, [scan])) == (0, True)
    assert len(read(posts | {47: 0.13, 0: 0.15}, laser=laser).hits) == 1  # an edge, and a foot
    for _ in range(30):
        read({}, laser=laser)
    assert len(read(posts, laser=laser).hits) == 3


@pytest.mark.parametrize("bad", [{"angle_increment": 0.0}, {"angle_min": math.nan}])
def test_a_scan_without_angles_is_none(bad):
    assert read({}, **bad) is None


OFFICE = load_scenario("office").world
IN_THE_OFFICE = Pose(1.0, 1.0, 0.0)


@pytest.mark.parametrize("nothing", [0.0, 0.007, math.inf, math.nan])
def test_a_scan_that_shows_nothing_among_mapped_walls_is_a_failed_laser(nothing):
    walls = Walls(OFFICE.grid)
    assert read({}, nothing).checked_against(walls, IN_THE_OFFICE) is None
    assert read({7: 1.0}, nothing).checked_against(walls, IN_THE_OFFICE) is None
    assert read({}, nothing, range_max=0.5).checked_against(walls, IN_THE_OFFICE) is not None


def test_a_zero_says_nothing_from_a_laser_that_sends_infinity_for_no_return():
    laser = Laser(0.2)
    assert is_seen(0.0, [read({}, math.inf, laser=laser)])
    assert not is_seen(0.0, [read({}, 0.0, laser=laser)])


def test_a_zero_means_no_return_only_where_the_map_has_no_wall_in_range():
    walls, ahead = Walls(OFFICE.grid), np.array([(0.8, 0.0)])
    dark_ahead = dict.fromkeys(range(-30, 30), 0.0)
    for range_max, is_free in ((1.2, True), (12.0, False)):
        scan = read(dark_ahead, 1.0, range_max=range_max).checked_against(walls, IN_THE_OFFICE)
        assert is_seen(0.0, [scan]) == scan.shows(ahead)[0] == is_free


def test_two_lasers_see_all_round_and_neither_wipes_out_what_the_other_hits():
    front = read({}, view=math.pi)
    rear = read({}, view=math.pi, mount=Transform(turn=(0, 0, 1, 0)))
    assert [is_seen(angle, [front, rear]) for angle in (0, LEFT, BACK)] == [True] * 3

    low_box = shapely.box(1.6, 0.8, 1.8, 1.2)
    low = Laser(RADIUS).read(
        SimpleNamespace(**scan_of(ranges_to(low_box, IN_THE_OFFICE))), Transform()
    )
    costmap = Costmap(OFFICE, wait=3.0)
    costmap.observe(low, IN_THE_OFFICE, "low")
    costmap.observe(read({}), IN_THE_OFFICE, "high")
    assert len(costmap.obstacles(IN_THE_OFFICE, 1.0))
    costmap.observe(read({}), IN_THE_OFFICE, "low")
    assert not len(costmap.obstacles(IN_THE_OFFICE, 1.0))


def test_zeros_are_free_space_only_while_other_beams_show_that_the_laser_works():
    laser = Laser(0.2)
    assert read({}, 0.0, laser=laser).is_blank
    assert is_seen(0.0, [read({90: 2.0}, 0.0, laser=laser)])
    assert read({}, 0.0, laser=laser).is_blank


@pytest.mark.parametrize("error", [0.007, math.nan, 0.15], ids=["code", "nan", "own body"])
def test_an_error_or_the_robots_body_among_zeros_does_not_show_that_the_laser_works(error):
    assert read({90: error}, 0.0, laser=Laser(0.2)).is_blank


def test_a_repeated_scan_is_known():
    box = {degree: 2 + degree / 100 for degree in range(30)}
    first = read(box, 0.0)
    assert first.repeats(read(box, 0.0))
    assert not first.repeats(read(box | {0: 1.99}, 0.0))
    assert not read({}, 3.0).repeats(read({}, 3.0))
