"""The example robot."""

import math

import numpy as np
import pytest
import shapely

pytest.importorskip("irsim", reason="ir-sim is not installed")

from irsim.world.sensors.lidar2d import Lidar2D

from accrl_ros.robot.example import laser
from accrl_ros.robot.example.base import SimulatedBase
from accrl_ros.robot.example.clutter import Clutter
from accrl_ros.robot.example.localizer import Localizer
from accrl_ros.robot.example.settings import ExampleSettings
from accrl_ros.robot.pursuit import Velocity
from accrl_ros.scenario.spec import load_spec
from accrl_ros.world.pose import Pose

START, AHEAD = Pose(0.51, 1.52, 0.0), Velocity(0.2)


def base_with(clutter=None, **settings):
    random = np.random.default_rng(0)
    return SimulatedBase(load_spec("office"), ExampleSettings(**settings), random, START, clutter)


def test_its_laser_gives_what_ir_sims_own_does():
    base = base_with(Clutter([Pose(1.5, 1.0, 0.4)], [(1.0, 2.2)], []))
    state = np.c_[list(START)]
    view = {"number": 360, "angle_range": math.radians(359), "range_max": laser.RANGES[1]}
    theirs = Lidar2D(state, base._env.robot.id, offset=list(laser.MOUNT), **view)
    theirs.parent = base._env.robot
    theirs.step(state)
    errors = abs(base.scan().clip(max=laser.RANGES[1]) - theirs.range_data)
    assert np.quantile(errors, 0.98) < 0.03  # its noise is 0.01, and ir-sim's circles have corners


def test_it_lags_and_its_odometry_starts_at_zero_and_misses_a_slide():
    base = base_with(Clutter([], [], [Pose(1.2, 1.5, math.pi / 2)]), noise=0)
    speeds = [base.step(AHEAD) or base.speed for _ in range(70)]
    assert speeds[:6] == pytest.approx([0, 0.05, 0.1, 0.15, 0.2, 0.2])
    assert base.odometry == pytest.approx((1.35, 0, 0), abs=0.08)
    assert base.true_pose.y - START.y > 0.2


def test_the_ideal_one_does_neither():
    base = base_with(ideal=True, noise=0)
    base.step(AHEAD)
    assert (base.speed, base.clutter) == (0.2, Clutter([], [], []))
    assert base.odometry == pytest.approx(tuple(base.true_pose), abs=0.03)


def test_people_walk_and_keep_out_of_the_walls_and_the_robot():
    base = base_with(people=3)
    places = np.array([base.step(Velocity()) or [p.place for p in base.people] for _ in range(600)])
    assert np.linalg.norm(np.diff(places, axis=0), axis=2).sum(axis=0).min() > 20
    assert shapely.MultiPoint(places.reshape(-1, 2)).distance(shapely.Point(START[:2])) > 0.4
    assert (places > 0.1).all()
    assert base.true_pose == START


def test_its_localizer_speaks_as_seldom_as_amcl():
    localizer = Localizer(np.random.default_rng(0))
    poses = [Pose(step / 100, 0, 0) for step in range(100)] + [Pose(0.9, 0, 0.3)]
    fixed = [one for one in poses if localizer.on_scan(START.then(one), one)]
    assert [one.x for one in fixed] == [0, 0.26, 0.52, 0.78, 0.9]
    assert localizer.correction.then(poses[-1]).distance(START.then(poses[-1])) < 0.1


@pytest.fixture(scope="module")
def two_rooms(tmp_path_factory):
    from testbed.floors import Building

    return Building("two rooms", tmp_path_factory.mktemp("building"))


@pytest.mark.slow
@pytest.mark.parametrize(("row", "most"), [*enumerate([1.25, 1.3, 1.3, 1.5, 1.5])])
def test_each_kind_of_robot_completes_a_run_and_touches_nothing(two_rooms, row, most):
    """The time is the simulator's, but a busy computer stops the robot. So this checks the way."""
    pytest.importorskip("rclpy", reason="ROS is not installed")
    from testbed.referee import TRIALS, drive

    run = drive(two_rooms, list(TRIALS.values())[row], seed=row)
    assert (run.arrival is not None, run.report["completed"], run.contacts) == (True, 1, 0), run.log
    metres = shapely.LineString(run.path[: run.arrival]).length
    assert metres < most * two_rooms.least_metres(run.path[0])


@pytest.mark.slow
def test_with_both_doors_shut_it_waits_and_then_finds_the_one_that_has_opened(tmp_path):
    pytest.importorskip("rclpy", reason="ROS is not installed")
    from testbed.shut_doors import judged

    is_complete, has_touched, *_ = judged(tmp_path, "both for a minute, then the far one opens", 1)
    assert (is_complete, has_touched) == (True, False)
