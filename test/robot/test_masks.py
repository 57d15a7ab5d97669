"""Nav2's masks and limits, without ROS."""

import math

import numpy as np
import pytest
import shapely
from driving import Trip
from hypothesis import example, given
from hypothesis import strategies as st

from accrl_ros.robot.limits import Limits, within
from accrl_ros.robot.masks import Mask, SpeedZones
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.ros.nav2 import parameters
from accrl_ros.world.moves import targets

coordinates = st.floats(-3, 3)
points = st.tuples(coordinates, coordinates)


@given(st.lists(points, min_size=2, max_size=6, unique=True), st.floats(0.001, 0.5))
@example([(0.0, 0.25), (1.0, 0.0)], 0.015625)
def test_a_mask_covers_its_shape_to_within_a_pixel_and_little_more(corners, width):
    shape = shapely.LineString([*corners, corners[0]]).buffer(width)
    occupied = Mask.of(shape).occupied()
    assert occupied.buffer(0.05).covers(shape)
    assert shape.buffer(0.15).covers(occupied)


def test_a_mask_keeps_a_hole_and_an_island_in_it():
    ring = shapely.box(0, 0, 3, 3).difference(shapely.box(0.5, 0.5, 2.5, 2.5))
    mask = Mask.of(ring.union(shapely.box(1.25, 1.25, 1.75, 1.75)))
    across = np.array([(x, 1.5) for x in (-0.1, 0.2, 0.8, 1.5, 2.2, 2.8, 3.2)])
    assert mask.at(across).tolist() == [0, 100, 0, 100, 0, 100, 0]
    assert Mask.of(shapely.Polygon()).occupied().is_empty


@pytest.mark.parametrize(
    ("base", "multiplier", "is_percent", "limits"),
    [
        (100.0, -1.0, True, [math.inf, 0.3, 0.125, math.inf, math.inf]),
        (0.0, 0.01, False, [math.inf, 0.4, 0.75, 1.0, math.inf]),
    ],
)
def test_speed_zones_are_read_as_nav2s_speed_filter_reads_them(
    base, multiplier, is_percent, limits
):
    mask = Mask(np.array([[0, 40, 75, 100, -1]]), 1.0, (10.0, 20.0))
    zones = SpeedZones(mask, base, multiplier, is_percent)
    places = [np.array([(10.5 + column, 20.5)]) for column in range(5)]
    assert [zones.limit_at(place, 0.5) for place in places] == pytest.approx(limits)
    assert zones.limit_at(np.vstack(places), 0.5) == pytest.approx(min(limits))


def test_nav2s_limits_replace_the_default_speeds_and_only_lower_given_ones():
    limits = Limits(speed=0.5, turn=1.9, acceleration=0.3, allows_sideways=False)
    unasked = within(RobotSettings(), limits)
    assert (unasked.max_speed, unasked.max_turn, unasked.braking) == (0.5, 1.9, 0.3)
    asked = within(RobotSettings(max_speed=0.3, max_turn=3.0, holonomic=True), limits)
    assert (asked.max_speed, asked.max_turn, asked.holonomic) == (0.3, 1.9, False)
    assert within(RobotSettings(holonomic=True), Limits()) == RobotSettings(holonomic=True)


def test_the_usual_controller_and_the_most_exact_goal_checker_are_chosen():
    controller = parameters.controller_in(
        {
            "controller_plugins": ["Slow", "FollowPath"],
            "goal_checker_plugins": ["general", "precise"],
            "Slow.desired_linear_vel": 0.1,
            "FollowPath.primary_controller.max_vel_x": 0.26,
            "general.xy_goal_tolerance": 0.25,
            "precise.xy_goal_tolerance": 0.05,
        }
    )
    assert controller[:5] == ("FollowPath", "precise", "", 0.05, 0.26)
    smoother = {"max_velocity": [0.5, 0.0, 2.0], "max_decel": [-0.4, 0.0, -3.2]}
    assert parameters.limits_in(controller, smoother) == Limits(0.26, 2.0, 0.4, 3.2, False)


@pytest.mark.parametrize(
    ("footprint", "radius"),
    [("[]", 0.22), ("[[0.3, 0.4], [0.3, -0.4], [-0.1, 0.0]]", 0.5), ("[[0.3,", 0.22)],
)
def test_a_footprint_goes_before_the_radius(footprint, radius):
    assert parameters.radius_in({"robot_radius": 0.22, "footprint": footprint}) == radius


def test_the_agent_hears_of_the_moves_that_a_mask_or_a_larger_radius_closes(scenario):
    world = {"layout": "....x....\n" + ".........\n" * 4, "cell_size": 0.5}
    trip = Trip(scenario(mission="G !x", world=world), 0.25, 0.25)
    aims = targets(trip.world.grid)[1]

    def blocked_targets():
        trip.navigator.look_again(1.0)
        return {int(aims[move]) for move in zip(*np.nonzero(trip.costmap.blocked), strict=True)}

    assert not blocked_targets()
    trip.costmap.restrict(0.2, shapely.box(3.5, 0.5, 4.0, 1.0))
    assert 3 * 9 + 7 in blocked_targets()
    assert 9 + 4 not in blocked_targets()
    trip.costmap.restrict(0.5, shapely.Polygon())
    assert 9 + 4 in blocked_targets()
    assert 3 * 9 + 7 not in blocked_targets()
