"""accrl under `ros2 launch`, with whatever Nav2 is installed, judged from the ground truth."""

import json
import os
import re
import shutil
import signal
import subprocess

import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy", reason="ROS is not installed")

from testbed.nav2 import PURE_PURSUIT, why_missing

if reason := why_missing() or (not shutil.which("ros2") and "ros2 launch is not installed"):
    pytest.skip(reason, allow_module_level=True)

from accrl_ros.robot.example.base import SimulatedBase
from accrl_ros.robot.example.clutter import Clutter
from accrl_ros.robot.example.settings import ExampleSettings
from accrl_ros.ros.nav2.own_mask import INFO_TOPIC
from accrl_ros.world.pose import Pose
from testbed.commands import command_for
from testbed.errand import Errand
from testbed.floors import Building

pytestmark = pytest.mark.slow

DRIVERS = ["cmd_vel", "nav2"]
# The hall is 8 × 6 m. Its shelf is at the left, its dock at the right, and the keep-out between.
IN_THE_SHELF = Pose(1.0, 3.0, 0.0)
ACROSS = [2.5, 0.0, 4.0, 6.0]


def table_beside_the_keep_out(gap):
    return [Pose(x, 2.7 + gap, 0.0) for x in (3.4, 3.8, 4.2, 4.6)]


@pytest.fixture(scope="module")
def hall(tmp_path_factory):
    return Building("hall", tmp_path_factory.mktemp("hall"))


@pytest.fixture
def errand(hall, tmp_path):
    errands = []

    def make(boxes=(), namespace=""):
        clutter = Clutter(boxes=list(boxes), people=[], patches=[])
        random = np.random.default_rng(0)
        base = SimulatedBase(hall.spec, ExampleSettings(), random, IN_THE_SHELF, clutter)
        errands.append(Errand(hall, base, tmp_path, namespace))
        return errands[-1]

    yield make
    for one in errands:
        one.close()


def completes(errand, **arguments):
    errand.begin()
    program = errand.launch(**arguments)
    errand.until(lambda: program.poll() is not None)
    assert "1 of 1 completed" in errand.log, errand.log
    assert errand.run.arrival
    assert errand.gap_to(errand.run.building.rects[2]) > 0
    assert not errand.run.contacts


def speeds_between(errand, left, right):
    """They are means over a second, since the wheels are noisy."""
    x = errand.run.path[:, 0]
    speeds = np.convolve(errand.run.speeds, np.ones(10) / 10, "same")
    return speeds[(left < x) & (x < right)]


def test_with_no_options_it_drives_through_the_collision_monitor_at_nav2s_speed(errand):
    errand = errand()
    completes(errand)
    assert "through Nav2's velocity smoother and collision monitor" in errand.log
    assert 0.42 < speeds_between(errand, 0, 8).max() < 0.62


@pytest.mark.parametrize("driver", DRIVERS)
def test_it_finds_the_nav2_of_its_own_namespace(errand, driver):
    errand = errand(namespace="/r1")
    completes(errand, driver=driver, namespace="r1")
    assert "commands go to /r1/cmd_vel_nav" in errand.log
    assert "radius from Nav2: 0.22 m" in errand.log


@pytest.mark.parametrize("driver", DRIVERS)
def test_it_ends_at_the_pose_of_the_dock(errand, hall, tmp_path, driver):
    errand = errand()
    keys = yaml.safe_load(hall.file.read_text())
    keys["world"]["map"] = str(hall.spec.map)
    x, y = np.reshape(hall.rects[1], (2, 2)).mean(axis=0).tolist()
    keys["regions"]["dock"]["pose"] = [x, y, 2.5]
    file = tmp_path / "posed.yaml"
    file.write_text(yaml.safe_dump(keys))
    completes(errand, driver=driver, scenario=file)
    assert errand.pose.distance((x, y)) < 0.3
    assert errand.pose.yaw == pytest.approx(2.5, abs=0.4)


@pytest.mark.parametrize("has_a_filter", [False, True])
def test_mppi_is_kept_out_of_the_keep_out_beside_a_table(errand, has_a_filter):
    errand = errand(table_beside_the_keep_out(1.05))
    if has_a_filter:
        errand.nav2.add_a_filter("mission", "KeepoutFilter", f"/{INFO_TOPIC}", "local_costmap")
    completes(errand, driver="nav2")
    assert ("Received filter mask" in errand.nav2.log_of("controller_server")) == has_a_filter


def test_mppi_is_kept_out_where_the_gap_hardly_has_room(errand):
    errand = errand(table_beside_the_keep_out(0.8))
    errand.nav2.parameters("amcl").update({f"alpha{number}": 0.02 for number in range(1, 6)})
    errand.begin()
    errand.launch(driver="nav2")
    errand.until(lambda: errand.pose.x > 2.2)
    errand.wait(20.0, unless=lambda: errand.run.arrival)
    assert errand.gap_to(errand.run.building.rects[2]) > 0


def test_pure_pursuit_gets_round_a_box_with_two_goal_checkers(errand):
    errand = errand([Pose(2.2, 3.0, 0.3)])
    parameters = errand.nav2.parameters("controller_server")
    parameters["FollowPath"] = PURE_PURSUIT
    parameters["goal_checker_plugins"].append("precise")
    parameters["precise"] = parameters["general_goal_checker"] | {"xy_goal_tolerance": 0.1}
    completes(errand, driver="nav2")


def test_an_abort_at_a_box_that_accrl_cannot_see_leads_to_a_way_round(errand):
    errand = errand([Pose(5.6, 3.3, 0.0)])
    errand.nav2.parameters("controller_server")["FollowPath"] = PURE_PURSUIT
    completes(errand, driver="nav2", scan_topic="''")
    assert "Nav2 finds an obstacle in the way" in errand.log


def test_any_other_abort_is_named_and_teaches_nothing(errand):
    errand = errand()
    laser = errand.nav2.parameters("local_costmap")["voxel_layer"]["scan"]
    laser.update(topic="/no_scan", expected_update_rate=0.1)
    errand.begin()
    program = errand.launch(driver="nav2")
    errand.until(lambda: "call /resume" in errand.log)
    assert "CONTROLLER_TIMED_OUT" in errand.log
    program.send_signal(signal.SIGINT)
    errand.until(lambda: program.poll() is not None)
    assert "in 0 moves" in errand.log


def test_it_learns_through_nav2s_controller(errand):
    errand = errand()
    errand.nav2.parameters("controller_server")["FollowPath"] = PURE_PURSUIT
    completes(errand, driver="nav2", policy="''", moves=25)
    assert "Learned from 25 moves" in errand.log


@pytest.mark.parametrize("driver", DRIVERS)
def test_it_keeps_to_a_speed_zone_and_never_raises_the_controllers_limit(errand, driver):
    errand = errand()
    errand.nav2.parameters("controller_server")["FollowPath"]["vx_max"] = 0.35
    errand.nav2.add_a_speed_zone(ACROSS, percent=40)
    completes(errand, driver=driver, max_speed=1.0)
    assert speeds_between(errand, ACROSS[0] + 0.15, ACROSS[2] - 0.15).max() < 0.19
    assert 0.28 < speeds_between(errand, 0, 8).max() < 0.44


@pytest.mark.parametrize("driver", DRIVERS)
def test_it_goes_round_nav2s_keep_out_mask(errand, driver):
    errand = errand()
    closed = [5.5, 2.0, 6.0, 4.0]
    errand.nav2.add_a_keep_out(closed)
    completes(errand, driver=driver)
    assert errand.gap_to(closed) > 0


def descendants(pid):
    with open(f"/proc/{pid}/task/{pid}/children") as file:
        children = list(map(int, file.read().split()))
    return [one for child in children for one in (*descendants(child), child)]


@pytest.mark.parametrize("driver", DRIVERS)
@pytest.mark.parametrize(("victim", "metres"), [("robot node", 0.4), ("all", 1.0)])
def test_when_accrl_is_killed_the_robot_stops_and_never_speeds_up(errand, driver, victim, metres):
    errand = errand()
    errand.begin()
    speed = 0.25 if victim == "robot node" else 0.5
    program = errand.launch(driver=driver, max_speed=speed)
    errand.until(lambda: errand.pose.x > 2.2)
    robot = int(re.search(r"\[robot-\d+\]: process started with pid \[(\d+)", errand.log)[1])
    for pid in [program.pid, *descendants(program.pid)] if victim == "all" else [robot]:
        os.kill(pid, signal.SIGKILL)
    start = errand.pose
    errand.wait(6.0)
    assert errand.pose.distance(start) < metres
    assert not errand.run.speeds[-1]
    assert speeds_between(errand, start.x, 8).max() < 1.25 * speed


def test_when_the_collision_monitor_is_killed_the_robot_stops_and_says_why(errand):
    errand = errand()
    errand.begin()
    errand.launch()
    errand.until(lambda: errand.pose.x > 2.2)
    errand.nav2.processes["collision_monitor"].kill()
    start = errand.pose
    errand.until(lambda: "collision_monitor does not answer" in errand.log)
    assert errand.pose.distance(start) < 0.7
    assert not errand.run.speeds[-1]


def test_it_may_start_before_nav2_and_cancels_a_goal_that_would_drive_against_it(errand):
    errand = errand()
    errand.nav2.add_the_navigator()
    program = errand.launch()
    errand.until(lambda: "is a localizer running" in errand.log)
    errand.begin()
    errand.until(lambda: errand.pose.x > 2.0)
    errand.send_nav2_to(1.0, 5.0)
    errand.until(lambda: program.poll() is not None)
    assert "cancelling Nav2's goal on navigate_to_pose" in errand.log
    assert "1 of 1 completed" in errand.log


def examined(errand, *arguments):
    command = command_for("doctor", *arguments, "--use-sim-time", "--json")
    with subprocess.Popen(command, stdout=subprocess.PIPE) as doctor:
        errand.until(lambda: doctor.poll() is not None)
        return json.load(doctor.stdout)


@pytest.mark.parametrize("driver", DRIVERS)
def test_the_doctor_finds_all_well_and_moves_nothing(errand, hall, driver):
    errand = errand()
    errand.begin()
    report = examined(errand, hall.file, "--driver", driver)
    assert report["ready"], report
    assert report["checks"]["tf"]["found"] == "map -> odom -> base_link"
    assert "Twist on /cmd_vel_nav, heard by velocity_smoother" in str(report["checks"]["commands"])
    assert errand.pose == IN_THE_SHELF


@pytest.mark.parametrize(
    ("scenario", "check", "words"),
    [("office", "localizer", "of the scenario's walls"), ("hall", "nav2", "mask covers dock")],
)
def test_the_doctor_finds_a_scenario_that_does_not_fit_nav2(errand, hall, scenario, check, words):
    errand = errand()
    errand.nav2.add_a_keep_out([6.5, 2.0, 8.0, 4.0])
    errand.begin()
    report = examined(errand, hall.file if scenario == "hall" else scenario)
    assert words in report["checks"][check]["found"]
