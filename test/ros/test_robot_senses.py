"""The robot node as a process, with a localizer and a laser."""

import json
import math
from pathlib import Path

import pytest
import shapely

pytest.importorskip("rclpy", reason="ROS is not installed")

from accrl.msg import Action, BlockedMoves, Observation
from counterparts import Amcl, Base, Lidar, Script, diagnosis, stays_stopped
from rclpy.time import Time
from sensor_msgs.msg import PointCloud2

from accrl_ros.ros.node import LATCHED
from accrl_ros.world.pose import Pose

RIGHT = Action.RIGHT
OFFICE = {  # 14 columns of 0.5 m from (-0.5, -0.5), so (0.25, 0.25) is in cell 113
    "mission": "F g",
    "world": {
        "map": str(Path(__file__).parents[2] / "accrl_ros/scenarios/maps/office.yaml"),
        "cell_size": 0.5,
    },
    "regions": {"g": [21]},
}
ORIGIN = Pose(0.25, 0.25, math.pi / 2)
QUICK = {"max_speed": 1.0, "max_turn": 6.0, "scan_topic": ""}


@pytest.fixture
def robot(rig, scenario_file):
    def start(keys=OFFICE, **more):
        return rig.start("robot", scenario=scenario_file(**keys), **QUICK | more)

    return start


@pytest.fixture
def says(rig):
    return diagnosis(rig)


@pytest.fixture
def base(rig):
    return Base(rig, at=(0.0, 0.0, 0.0))


@pytest.mark.slow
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


@pytest.mark.slow
def test_on_a_nav2_map_it_waits_for_a_localizer_however_long(rig, robot, says):
    base, learner = Base(rig, at=(0.25, 0.25, 0.0)), Script(rig, RIGHT)
    robot()
    rig.until(lambda: "is a localizer running" in says())
    assert "set map_frame to 'odom'" in says()
    assert stays_stopped(rig, base, steps=170)
    assert not learner.seen
    Amcl(rig, base, Pose(0.5, 0.0, 0.0))
    rig.until(lambda: learner.cells == [114, 115])


@pytest.mark.slow
def test_it_follows_tfs_base_frame_where_the_topic_has_other_odometry(rig, robot):
    base, learner = Base(rig, at=(0.0, 0.0, 0.0), topic="filtered"), Script(rig, RIGHT, RIGHT)
    Base(rig, at=(1.0, -1.0, 0.0), takes=None)  # the raw wheels, which have drifted
    amcl = Amcl(rig, base, ORIGIN, ["tf", "fixes", "odometry"])
    robot(max_speed=0.4)
    rig.until(lambda: learner.cells == [113, 114, 115])
    assert amcl.pose.distance((1.25, 0.25)) < 0.1


@pytest.mark.slow
def test_a_pose_that_jumps_to_the_goal_and_back_is_no_visit(rig, robot, says, base):
    amcl, learner = Amcl(rig, base, ORIGIN, ["tf"]), Script(rig, RIGHT)
    robot(max_speed=0.05)
    rig.until(lambda: base.is_moving)
    amcl.origin = ORIGIN._replace(x=3.25, y=3.75)
    rig.until(lambda: "the pose has jumped" in says())
    assert stays_stopped(rig, base)
    amcl.origin = ORIGIN
    rig.until(lambda: base.is_moving)
    assert learner.cells == [113]


@pytest.mark.slow
def test_nor_is_any_part_of_a_short_jump_between_two_transforms(rig, robot, says):
    base = Base(rig, at=(0.0, -0.2, 0.0))
    amcl, learner = Amcl(rig, base, ORIGIN, ["tf"]), Script(rig, *[Action.IDLE] * 99)
    robot(OFFICE | {"regions": {"g": [114]}}, max_speed=0.2)
    rig.until(lambda: len(learner.cells) > 2)
    amcl.origin = ORIGIN._replace(x=0.7)
    rig.until(lambda: "the pose has jumped" in says())
    amcl.origin, steps = ORIGIN, len(learner.cells)
    rig.until(lambda: len(learner.cells) > steps + 1)
    assert not any(seen.labels for seen in learner.seen)


@pytest.mark.slow
def test_a_correction_counts_once_it_has_held_and_a_reset_of_the_odometry_never(rig, robot, says):
    base, learner = Base(rig, at=(0.0, -1.0, 0.0)), Script(rig, Action.IDLE)
    amcl = Amcl(rig, base, ORIGIN)
    robot()
    rig.until(lambda: learner.cells == [115, 115])
    amcl.origin = ORIGIN._replace(y=1.25)
    rig.until(lambda: learner.cells[-1] == 87)

    base.y = 0.0
    rig.until(lambda: "the odometry has jumped" in says())
    assert learner.cells[-1] == 87
    amcl.origin, learner.actions = Pose(1.25, 1.25, math.pi / 2), [RIGHT]
    rig.until(lambda: learner.cells[-1] == 88)


@pytest.mark.slow
def test_a_large_covariance_stops_it_only_before_a_region_of_the_mission(rig, robot, says):
    base, learner = Base(rig, at=(0.0, 0.0, 0.0)), Script(rig, RIGHT, RIGHT)
    amcl = Amcl(rig, base, ORIGIN)
    amcl.variance = 1.0
    Lidar(rig, base, shapely.Point(0, 0).buffer(3).boundary)
    robot(OFFICE | {"regions": {"g": [115]}}, scan_topic="scan")
    rig.until(lambda: "too much to tell whether the robot is in g" in says())
    assert "give it a new initial pose" in says()
    assert learner.cells == [113, 114]
    amcl.variance = 0.01
    amcl.request_update()
    rig.until(lambda: learner.cells[-1] == 115)


@pytest.mark.slow
def test_it_waits_for_a_laser_and_names_a_scan_of_another_type(rig, robot, says):
    base, learner = Base(rig, at=(0.25, 0.25, 0.0), frame="map"), Script(rig, RIGHT)
    robot(scan_topic="scan")
    rig.until(lambda: "no scan has come on /scan" in says() and "scan_topic to ''" in says())
    rig.node.create_publisher(PointCloud2, "scan", 1)
    rig.until(lambda: "/scan has the type sensor_msgs/msg/PointCloud2" in says())
    assert stays_stopped(rig, base)
    assert not learner.seen


@pytest.mark.slow
def test_scans_that_fall_behind_or_show_nothing_stop_it_and_another_clock_does_not(
    rig, robot, says
):
    base, _ = Base(rig, at=(0.25, 0.25, 0.0), frame="map"), Script(rig, RIGHT)
    lidar = Lidar(rig, base, shapely.Point(0, 0).buffer(3).boundary)

    def on_its_own_clock(scan):
        scan.header.stamp.sec += 5000
        return scan

    def falling_behind(scan):
        scan.header.stamp = Time(seconds=5000 + (since + base.time) / 2).to_msg()
        return scan

    def all_zeros(scan):
        scan.ranges = [0.0] * len(scan.ranges)
        return on_its_own_clock(scan)

    lidar.edit = on_its_own_clock
    robot(max_speed=0.01, scan_topic="scan")
    for edit, reason in ((falling_behind, "stamps have fallen behind"), (all_zeros, "has failed")):
        rig.until(lambda: base.is_moving)
        lidar.edit, since = edit, base.time
        rig.until(lambda: "/scan" in says() and reason in says())  # noqa: B023
        rig.until(lambda: base.time > since + 1.5)  # noqa: B023
        assert stays_stopped(rig, base, steps=10)
        lidar.edit = on_its_own_clock
    rig.until(lambda: base.is_moving)


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_without_a_laser_a_lost_localizer_stops_it_with_the_reason(rig, robot, says, base):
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


@pytest.mark.slow
def test_a_laser_upside_down_stops_it_short_and_a_stale_scan_stops_it_too(rig, robot, says):
    base, learner = Base(rig, at=(0.25, 0.25, 0.0), frame="map"), Script(rig, *[RIGHT] * 2)
    wall, room = shapely.box(1.05, -1, 1.1, 1), shapely.Point(0, 0).buffer(3).boundary
    lidar = Lidar(rig, base, wall, mount=Pose(0.1, 0.0, 1.0))
    blocked = rig.listen(BlockedMoves, "blocked_moves", LATCHED)
    robot(obstacle_wait=1.5, scan_topic="scan")
    rig.until(lambda: "no transform from the scan's frame 'laser' to 'base_link'" in says())
    lidar.describe()
    rig.until(lambda: "an obstacle is in the way" in says())
    rig.until(lambda: len(learner.cells) == 3 and blocked and blocked[-1].cells)
    assert learner.cells == [113, 114, 114]
    assert (114, RIGHT) in zip(blocked[-1].cells, blocked[-1].actions, strict=True)
    assert shapely.MultiPoint(base.path).distance(wall) > 0.2

    lidar.things, lidar.is_silent = room, True
    rig.until(lambda: "the scan on /scan is stale" in says())
    learner.actions = [RIGHT]
    assert stays_stopped(rig, base)
    lidar.is_silent = False
    rig.until(lambda: learner.cells[-1] == 115 and not blocked[-1].cells)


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
    assert shapely.MultiPoint(base.path).distance(box) > 0.19


@pytest.mark.slow
def test_a_replay_learns_no_failure_from_a_move_that_an_obstacle_blocked(
    rig, command, scenario_file
):
    world = {"layout": "s...g", "cell_size": 0.5, "slip": "none"}
    path = scenario_file(mission="F g", world=world)
    command("train", path, "--moves", 300, "--out", "sim")
    base = Base(rig, at=(0.25, 0.25, 0.0))
    Lidar(rig, base, shapely.box(1.3, -2.0, 1.5, 2.0))
    limits = ("--max-speed", 0.6, "--obstacle-wait", 0.3)
    program = rig.run("accrl_ros", "robot", path, "--policy", "sim", *limits, "--record", "bag")
    blocked = rig.listen(Observation, "observation")
    rig.until(lambda: len({one.id for one in blocked if one.blocked}) >= 3)
    program.process.terminate()
    rig.until(program.ended)
    report = command("replay", "bag", "--scenario", path, "--learn", "--out", "again")
    model = json.loads((rig.folder / "again/model.json").read_text())
    moves = [(one["cell"], *move) for one in model["visited"] for move in one["moves"]]
    assert report["moves"] > sum(times for *_, times in moves) > 0
    assert all(target != cell for cell, _, target, _ in moves)
