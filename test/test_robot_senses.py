"""The robot node as a process, with a localizer and a laser."""

import json
import math
from pathlib import Path

import pytest
import shapely

pytest.importorskip("rclpy", reason="ROS is not installed")

from accrl.msg import Action, BlockedMoves
from counterparts import Amcl, Base, Lidar, Script, diagnosis, stays_stopped

from accrl_ros.gridworld.pose import Pose
from accrl_ros.ros.node import LATCHED

RIGHT = Action.RIGHT
OFFICE = {  # 14 columns of 0.5 m from (-0.5, -0.5), so (0.25, 0.25) is in cell 113
    "mission": "F g",
    "world": {
        "map": str(Path(__file__).parents[1] / "accrl_ros/scenarios/maps/office.yaml"),
        "cell_size": 0.5,
    },
    "regions": {"g": [21]},
}
ORIGIN = Pose(0.25, 0.25, math.pi / 2)
QUICK = {"max_speed": 1.0, "max_turn": 6.0}


@pytest.fixture
def robot(rig, scenario_file):
    return lambda **more: rig.start("robot", scenario=scenario_file(**OFFICE), **QUICK | more)


@pytest.fixture
def says(rig):
    return diagnosis(rig)


@pytest.fixture
def base(rig):
    return Base(rig, at=(0.0, 0.0, 0.0))


def test_it_waits_for_the_localizers_transform_and_stops_when_that_ends(rig, robot, says, base):
    amcl, learner = Amcl(rig, base, ORIGIN), Script(rig, RIGHT)
    amcl.sends.clear()  # as before its first pose
    robot()
    rig.until(lambda: "has the localizer a first pose" in says())
    assert stays_stopped(rig, base, steps=170)
    assert not learner.seen

    amcl.sends = {"tf"}
    rig.until(lambda: learner.cells == [113, 114])
    assert amcl.pose.distance((0.75, 0.25)) < 0.15
    amcl.sends, learner.actions = set(), [RIGHT] * 3
    rig.until(lambda: "no longer updated" in says())
    assert stays_stopped(rig, base)
    amcl.sends = {"tf"}
    rig.until(lambda: learner.cells[-1] == 117)


def test_with_no_localizer_it_warns_and_takes_odometry_for_the_map(rig, robot):
    Base(rig, at=(0.25, 0.25, 0.0))
    learner, node = Script(rig, RIGHT, RIGHT), robot()
    rig.until(lambda: learner.cells == [113, 114, 115])
    assert node.output.count("taking the two frames to be the same") == 1
    assert node.output.count("the robot is blind") == 1


@pytest.mark.parametrize(
    ("sends", "options"),
    [
        (["fixes"], {"pose_topic": "amcl_pose"}),
        (["fixes"], {}),
        (["tf", "odometry"], {"base_frame": "base_link", "pose_topic": "nothing"}),
    ],
)
def test_each_source_of_a_pose_serves_without_going_stale(rig, robot, base, sends, options):
    amcl, learner = Amcl(rig, base, ORIGIN, sends), Script(rig, RIGHT, RIGHT)
    node = robot(max_speed=0.4, **options)
    rig.until(lambda: learner.cells == [113, 114, 115])
    assert amcl.pose.distance((1.25, 0.25)) < 0.1
    assert "is stale" not in node.output


def test_a_first_fix_places_the_odometry_that_waited_for_it(rig, robot, says, base):
    amcl, learner = Amcl(rig, base, ORIGIN, ["fixes"]), Script(rig)
    amcl.sends.clear()
    robot()
    rig.until(lambda: "has the localizer a first pose" in says())
    base.y = -0.5  # A person drives it meanwhile.
    assert stays_stopped(rig, base)
    base.faults, amcl.sends = {"silent"}, {"fixes"}
    rig.until(lambda: learner.cells)
    assert learner.cells == [114]


def test_a_lost_localizer_stops_it_with_the_reason(rig, robot, says, base):
    amcl, learner = Amcl(rig, base, ORIGIN), Script(rig, RIGHT)
    robot(max_speed=0.01)
    rig.until(lambda: base.is_moving)
    amcl.variance = 4.0
    amcl.request_update()
    rig.until(lambda: "the localizer is lost: its covariance" in says())
    assert stays_stopped(rig, base)
    amcl.variance = 0.25  # as after a pose from RViz
    amcl.request_update()
    rig.until(lambda: base.is_moving)

    def jump():
        amcl.origin = ORIGIN._replace(y=0.25 + int(base.time * 3) % 2)

    learner.actions = [RIGHT] * 9
    rig.until(lambda: "jumps to and fro" in says(), meanwhile=jump)
    assert stays_stopped(rig, base)


def test_a_laser_upside_down_stops_it_short_and_a_stale_scan_stops_it_too(rig, robot, says):
    base, learner = Base(rig, at=(0.25, 0.25, 0.0), frame="map"), Script(rig, *[RIGHT] * 2)
    wall = shapely.box(1.05, -1, 1.1, 1)
    lidar = Lidar(rig, base, wall, mount=Pose(0.1, 0.0, 1.0))
    blocked, node = rig.listen(BlockedMoves, "blocked_moves", LATCHED), robot(obstacle_wait=1.5)
    rig.until(lambda: "no transform from the scan's frame 'laser' to 'base_link'" in says())
    lidar.describe()
    rig.until(lambda: "an obstacle is in the way" in says())
    rig.until(lambda: len(learner.cells) == 3 and blocked and blocked[-1].cells)
    assert learner.cells == [113, 114, 114]
    assert (114, RIGHT) in zip(blocked[-1].cells, blocked[-1].actions, strict=True)
    assert shapely.MultiPoint(base.path).distance(wall) > 0.2

    lidar.things, lidar.is_silent = shapely.Point(99, 99), True
    rig.until(lambda: "the scan on /scan is stale" in says())
    learner.actions = [RIGHT]
    assert stays_stopped(rig, base)
    lidar.is_silent = False
    rig.until(lambda: learner.cells[-1] == 115 and not blocked[-1].cells)
    assert "blind" not in node.output


@pytest.mark.slow
@pytest.mark.parametrize("start", ["--policy", "--model"])
def test_a_run_goes_round_a_box_and_keeps_the_mission(rig, command, scenario_file, start):
    world = {"layout": ".......\n.......\ns.....g\nxxxxxxx", "cell_size": 0.5, "slip": "none"}
    path = scenario_file(mission="F g & G !x", world=world)
    command("train", path, "--moves", 1000, "--out", "sim")
    base, box = Base(rig, at=(0.25, 0.75, 0.0)), shapely.box(1.5, 0.4, 2.0, 1.1)
    Lidar(rig, base, box)
    options = (start, "sim", *(["--moves", 25] if start == "--model" else []), "--json")
    program = rig.run("accrl_ros", "robot", path, "--max-speed", 0.6, "--max-turn", 3, *options)
    rig.until(program.ended)
    report = json.loads(program.output.splitlines()[-1])
    assert report["completed"] == 1
    assert report["detours"] or start == "--model"
    assert shapely.MultiPoint(base.path).distance(box) > 0.19
