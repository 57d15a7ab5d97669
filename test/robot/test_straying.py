"""The path that another's controller gets, and the watch on where it takes the robot."""

import math

import numpy as np
import pytest
import shapely
from driving import RADIUS, Trip
from hypothesis import given, settings
from hypothesis import strategies as st

from accrl_ros.robot.nav2_path import Nav2Path
from accrl_ros.robot.path import Path
from accrl_ros.robot.straying import TOO_NEAR, StrayWatch
from accrl_ros.world.barrier import LEAST_ERROR
from accrl_ros.world.pose import Pose

PIT = shapely.box(2.0, 0.0, 3.0, 1.0)
HALL = {
    "mission": "G !pit",
    "world": {"grid": [12, 20], "cell_size": 0.25},
    "regions": {"pit": {"rect": list(PIT.bounds)}},
}
STEP = 0.05  # seconds


def trip_at(scenario, pose, things=None):
    trip = Trip(scenario(**HALL), *pose, things=things, max_speed=0.5)
    trip.navigator.look_again()
    return trip


@settings(max_examples=25)
@given(st.floats(-math.pi, 0), st.floats(0.07, 0.5), st.floats(0, 0.8))
def test_a_controller_that_heeds_only_a_stop_never_reaches_the_pit(scenario, heading, speed, turn):
    """It takes 0.2 s to react, and then brakes at 0.5 m/s²."""
    pose = Pose(2.5, 2.0, heading)
    trip = trip_at(scenario, pose)
    watch = StrayWatch(trip.settings)
    stopped_at = math.inf
    for time in np.arange(0, 8, STEP):
        if time > stopped_at + 0.2:
            speed = max(speed - 0.5 * STEP, 0.0)
        pose = pose.then(Pose(speed * STEP, 0.0, speed * turn * STEP))
        velocity = speed * np.array([math.cos(pose.yaw), math.sin(pose.yaw)])
        watch.see(pose, velocity, STEP, trip.costmap.keep_out)
        if watch.reason_to_stop(np.array([pose[:2]] * 2)):
            stopped_at = min(stopped_at, time)
        assert PIT.distance(shapely.Point(pose[:2])) > RADIUS + LEAST_ERROR - 0.02


def test_creeping_is_stopped_and_then_needs_a_person_but_a_correction_does_not(scenario):
    trip = trip_at(scenario, (2.5, 2.0, 0.0))
    watch = StrayWatch(trip.settings)
    line = np.array([(0.0, 1.4), (5.0, 1.4)])
    watch.see(Pose(2.5, 1.25, 0.0), np.zeros(2), STEP, trip.costmap.keep_out)
    assert (watch.reason_to_stop(line), watch.reason_to_pause()) == (None, None)
    stops = []
    for y in np.arange(1.35, 1.25, -0.002):
        watch.see(Pose(2.5, y, 0.0), np.array([0.0, -0.04]), STEP, trip.costmap.keep_out)
        stops.append(watch.reason_to_stop(line))
    assert stops.count(TOO_NEAR) == 4
    assert TOO_NEAR in watch.reason_to_pause()


def test_a_robot_far_from_its_path_is_stopped(scenario):
    trip = trip_at(scenario, (0.5, 2.5, 0.0))
    watch = StrayWatch(trip.settings)
    watch.see(trip.navigator.pose, np.zeros(2), STEP, trip.costmap.keep_out)
    assert watch.reason_to_stop(np.array([(0.0, 2.0), (5.0, 2.0)])) is None
    assert "left the path" in watch.reason_to_stop(np.array([(0.0, 1.9), (5.0, 1.9)]))


def way_along(trip, cells):
    path = Path(trip.world, trip.costmap.waypoints, cells)
    return path, Nav2Path(path, trip.navigator.pose, trip.costmap)


def test_the_path_gives_way_to_the_pit_and_goes_on_past_its_end_by_the_tolerance(scenario):
    trip = trip_at(scenario, (0.625, 1.375, 0.0))
    path, way = way_along(trip, list(range(6 * 20 + 2, 6 * 20 + 18)))
    places = np.array(way.poses(0.25, is_careful=False))[:, :2]
    line = shapely.LineString(places)
    assert places[0] == pytest.approx([0.625, 1.375])
    gaps = np.hypot(*np.diff(places, axis=0).T)
    assert gaps[0] == pytest.approx(0.1, abs=0.005)
    assert gaps[abs(places[1:, 0] - 2.5) < 0.5].max() < 0.051  # beside the pit
    assert line.distance(PIT) > shapely.LineString(path.points).distance(PIT) + 0.05
    assert line.distance(shapely.Point(path.points[-1])) < 0.002
    assert math.dist(places[-1], path.points[-1]) == pytest.approx(0.3)


def test_a_careful_path_ends_where_a_short_cut_would_come_near_the_pit(scenario):
    trip = trip_at(scenario, (1.625, 0.375, math.pi))
    up = [row * 20 + 6 for row in range(10, 6, -1)]
    _, way = way_along(trip, [*up, *range(6 * 20 + 6, 6 * 20 + 16)])
    whole, careful = (way.poses(0.25, is_careful) for is_careful in (False, True))
    assert shapely.LineString([whole[0][:2], whole[-1][:2]]).intersects(PIT)
    assert shapely.LineString([careful[0][:2], careful[-1][:2]]).distance(PIT) > RADIUS + 0.05
    assert way.first_turn()[0] == pytest.approx((1.625, 0.375, math.pi / 2), abs=0.4)
