"""The robot node as a process, between a base and a scripted learner."""

import math
import signal
from pathlib import Path

import pytest
import yaml

pytest.importorskip("rclpy", reason="ROS is not installed")

from accrl.msg import Action, Changes, StagePolicy
from counterparts import Base, Script, diagnosis, stays_stopped
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from rclpy.qos import QoSProfile
from std_msgs.msg import Bool
from std_srvs.srv import Empty, Trigger
from visualization_msgs.msg import MarkerArray

from accrl_ros.ros.node import LATCHED

RIGHT, LEFT, UP, IDLE = Action.RIGHT, Action.LEFT, Action.UP, Action.IDLE
HALL = """\
mission: F g & G !x
world:
  layout: |
    . # x . . g
    . . . . . .
"""
QUICK = {"max_speed": 2.0, "max_turn": 6.0, "scan_topic": ""}
CRAWL = {"max_speed": 0.01}  # so that the first move outlasts any test
AMCL = {"topic": "amcl_pose", "kind": PoseWithCovarianceStamped, "qos": LATCHED}


@pytest.fixture
def robot(rig, scenario_file):
    return lambda text=HALL, **more: rig.start(
        "robot", scenario=scenario_file(text), **QUICK | more
    )


@pytest.fixture
def says(rig):
    return diagnosis(rig)


def test_it_hears_best_effort_odometry_and_drives_within_the_limits(rig, robot):
    base, learner = Base(rig), Script(rig, RIGHT, IDLE, LEFT, UP)
    robot()
    rig.until(lambda: len(learner.cells) == 5)
    assert learner.cells == [6, 7, 7, 6, 0]
    assert [(seen.step, seen.action_id) for seen in learner.seen] == [(n, n) for n in range(5)]
    assert list(learner.seen[1].offered) == [LEFT, RIGHT, IDLE]  # not the wall, nor its corners
    assert math.dist((base.x, base.y), (0.5, 1.5)) < 0.35
    assert all(0 <= v <= 2 and not left and abs(turn) <= 6 for v, left, turn in base.commands)


@pytest.mark.slow
def test_cells_crossed_within_a_move_are_observations_that_offer_nothing(rig, robot):
    base, learner = Base(rig, at=(4.5, 1.5, 0.0)), Script(rig, RIGHT)
    robot(**CRAWL, on_violation="pause")
    rig.until(lambda: base.is_moving)
    base.shove(rig, x=-2.0)
    rig.until(lambda: len(learner.cells) == 2)
    told = [(one.step, one.cell, bool(one.offered), *one.labels) for one in learner.seen]
    assert told == [(0, 4, True), (1, 3, False), (1, 2, True, "x")]
    learner.actions = [Action.RESET]
    assert stays_stopped(rig, base)
    rig.call(Trigger, "resume")
    rig.until(lambda: base.is_moving)  # out of x


@pytest.mark.slow
def test_a_holonomic_base_takes_twist_stamped_and_does_not_turn(rig, robot):
    base = Base(rig, at=(0.5, 0.5, 1.0), takes=TwistStamped, kind=PoseStamped, qos=10)
    learner = Script(rig, UP)
    robot(stamped=True, holonomic=True)
    rig.until(lambda: learner.cells == [6, 0])
    assert base.yaw == 1.0
    assert max(math.hypot(*command) for command in base.commands) == pytest.approx(2.0)


@pytest.mark.slow
def test_it_sends_the_type_that_the_base_subscribes_to(rig, robot):
    learner, node = Script(rig, RIGHT), robot()
    base = Base(rig, takes=None)
    rig.until(lambda: "nothing subscribes to /cmd_vel" in node.output)
    base.listen(TwistStamped)
    rig.until(lambda: learner.cells == [6, 7])


@pytest.mark.slow
def test_it_says_so_when_the_base_expects_another_quality_of_service(rig, robot, says):
    Base(rig, takes=None)
    rig.node.create_subscription(Twist, "cmd_vel", lambda _: None, LATCHED)
    robot()
    rig.until(lambda: "the node rig cannot hear us on /cmd_vel" in says())
    assert "transient local" in says()


@pytest.mark.slow
def test_it_says_so_when_the_base_expects_another_type_than_is_given(rig, robot, says):
    base, learner, node = Base(rig, takes=TwistStamped), Script(rig, RIGHT), robot(stamped=False)
    rig.until(lambda: "expects geometry_msgs/msg/TwistStamped on /cmd_vel" in says())
    assert "set stamped to true" in node.output
    assert not base.commands
    assert not learner.seen  # so nothing is learned from a base that cannot hear


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_base_that_keeps_its_velocity_is_stopped_on_exit(rig, robot, number):
    base, _, node = Base(rig), Script(rig, RIGHT), robot(**CRAWL)
    rig.until(lambda: base.is_moving)
    node.process.send_signal(number)
    rig.until(node.ended)
    assert stays_stopped(rig, base, steps=5)
    assert node.process.returncode == 0


@pytest.mark.slow
def test_a_stale_pose_a_silent_learner_and_the_maps_edge_stop_it_while_they_last(rig, robot, says):
    base, learner = Base(rig, at=(0.5, 0.1, 0.0)), Script(rig, RIGHT)
    robot(**CRAWL, nudge_after=0.1)
    for reason, begin, end in [
        ("is stale", lambda: base.faults.add("silent"), base.faults.clear),
        ("no learner", *(lambda on=on: setattr(learner, "is_alive", on) for on in (False, True))),
        ("off the map", *(lambda y=y: setattr(base, "y", y) for y in (-0.15, 0.1))),
    ]:
        rig.until(lambda: base.velocity[0] and says() == "running")
        learner.actions = [RIGHT]
        begin()
        rig.until(lambda: reason in says())  # noqa: B023
        assert stays_stopped(rig, base)
        end()
    rig.until(lambda: base.is_moving)
    assert [seen.action_id for seen in learner.seen] == [0, 0]  # no outcome was made up


def test_pause_and_emergency_stop_hold_until_resume(rig, robot, says):
    base, _ = Base(rig), Script(rig, RIGHT)
    button = rig.node.create_publisher(Bool, "emergency_stop", LATCHED)
    button.publish(Bool(data=True))  # before the node has started
    robot(**CRAWL)
    for _ in range(2):
        rig.until(lambda: says().startswith("stopped: emergency stop"))
        assert stays_stopped(rig, base)
        assert not rig.call(Trigger, "resume").success
        button.publish(Bool(data=False))
        rig.until(lambda: "there was an emergency stop" in says())
        assert stays_stopped(rig, base, steps=10)
        assert rig.call(Trigger, "resume").success
        rig.until(lambda: base.is_moving)
        assert rig.call(Trigger, "pause").success
        assert stays_stopped(rig, base, steps=10)
        rig.call(Trigger, "resume")
        rig.until(lambda: base.is_moving)
        button.publish(Bool(data=True))


@pytest.mark.slow
def test_a_localizer_that_speaks_only_in_motion_neither_deadlocks_nor_is_stale(rig, robot, says):
    base, learner = Base(rig, **AMCL), Script(rig)
    base.faults.add("only_moving")
    base.publish()  # once, before the node has started
    robot(pose_topic="amcl_pose", nudge_after=0.3)
    rig.until(lambda: learner.seen)
    assert stays_stopped(rig, base, steps=40)
    assert "stale" not in says()
    learner.actions = [IDLE, RIGHT, IDLE]
    rig.until(lambda: learner.cells == [6, 6, 7, 7])
    base.faults.add("blocked")  # which silences it just as a failure would
    learner.actions = [RIGHT]
    rig.until(lambda: "commands have no effect" in says())
    assert learner.cells == [6, 6, 7, 7]


@pytest.mark.slow
def test_it_asks_amcl_for_a_first_pose_that_was_lost_before_discovery(rig, robot):
    base, learner = Base(rig, **AMCL | {"qos": 1}), Script(rig)
    base.faults.add("only_moving")
    base.publish()
    node = robot(pose_topic="amcl_pose")
    rig.until(lambda: "no pose has come on /amcl_pose" in node.output)
    rig.node.create_service(Empty, "request_nomotion_update", lambda _, ok: base.publish() or ok)
    rig.until(lambda: learner.cells == [6])


@pytest.mark.slow
def test_it_waits_for_whoever_is_discovered_late_and_first_stops_a_runaway_base(rig, robot, says):
    robot(pose_topic="pose")
    Base(rig, topic="elsewhere", takes=None)
    rig.until(lambda: "nothing publishes on /pose (poses come on /elsewhere)" in says())
    base = Base(rig, topic="pose", takes=None)
    rig.until(lambda: "nothing subscribes to /cmd_vel" in says())
    base.velocity = (0.0, 0.0, 1.0)
    base.listen()
    rig.until(lambda: not base.is_moving and "must subscribe to /observation" in says())
    learner = Script(rig, RIGHT)
    rig.until(lambda: learner.cells == [6, 7])


@pytest.mark.slow
def test_it_waits_for_simulated_time_to_start_and_survives_its_jumping_back(rig, robot, says):
    base, learner = Base(rig), Script(rig, RIGHT, RIGHT, RIGHT)
    node = robot(use_sim_time=True)
    rig.until(lambda: "no time has come on /clock" in says())
    assert stays_stopped(rig, base)
    base.start_clock()
    rig.until(lambda: learner.cells == [6, 7, 8, 9])
    base.time, base.x = 1.0, 0.5  # the simulator is reset
    rig.until(lambda: learner.cells[-1] == 6)
    learner.actions = [UP]
    rig.until(lambda: learner.cells[-1] == 0)
    assert "time jumped back" in node.output
    assert {seen.cell for seen in learner.seen if seen.episode == 2} <= {9, 6, 0}
    base.clock = None
    rig.until(lambda: "the time on /clock stands still" in says())


@pytest.mark.slow
def test_a_base_that_does_not_move_pauses_it_unlearned_and_a_bad_pose_is_dropped(rig, robot, says):
    base, learner = Base(rig), Script(rig, RIGHT)
    base.faults.add("blocked")
    node = robot(max_speed=0.1)
    rig.until(lambda: "commands have no effect on the pose" in says())
    assert sum(base.asked) < 0.5
    base.faults.clear()  # as when its own emergency stop is released
    assert stays_stopped(rig, base)
    assert learner.cells == [6]
    base.x = math.nan
    rig.until(lambda: "not finite" in node.output)
    base.x = 0.5
    rig.call(Trigger, "resume")
    rig.until(lambda: base.x > 0.55)
    assert node.output.count("not finite") == 1


@pytest.mark.slow
def test_a_collision_monitor_that_holds_it_is_an_obstacle_and_no_fault(rig, robot, says):
    base, learner = Base(rig), Script(rig, RIGHT, RIGHT)
    passed, is_clear = rig.node.create_publisher(Twist, "cmd_vel", 1), []

    def monitor(twist):
        passed.publish(twist if is_clear else Twist())

    rig.node.create_subscription(Twist, "cmd_vel_nav", monitor, 1)
    node = robot(command_topic="cmd_vel_nav", obstacle_wait=1.0)
    rig.until(lambda: "as when a collision monitor stops them" in says())
    rig.until(lambda: learner.cells == [6, 6])
    is_clear.append(True)
    rig.until(lambda: learner.cells == [6, 6, 7])
    assert "no effect" not in node.output
    base.faults.add("blocked")
    learner.actions = [RIGHT]
    rig.until(lambda: "commands have no effect" in says())


ON_A_MAP = {
    "mission": "F g",
    "world": {
        "map": str(Path(__file__).parents[2] / "accrl_ros/scenarios/maps/office.yaml"),
        "cell_size": 0.5,
    },
    "regions": {"g": [21], "pit": {"cells": [22], "hard": True}},
}


@pytest.mark.slow
def test_markers_show_grid_regions_policy_changes_and_path_in_the_maps_frame(rig, robot):
    Base(rig, at=(0.25, 0.25, 0.0), frame="map")
    learner = Script(rig, RIGHT)
    stages = rig.node.create_publisher(StagePolicy, "stage_policy", LATCHED)
    stages.publish(StagePolicy(actions=[UP] * 140))
    changes = rig.node.create_publisher(Changes, "changes", LATCHED)
    changes.publish(Changes(kinds=[Changes.BLOCKED], cells=[114], targets=[115], moves=[7]))
    robot(yaml.safe_dump(ON_A_MAP))
    rig.until(lambda: learner.cells == [113, 114])  # row 8 and column 1, from (-0.5, -0.5)
    arrays = rig.listen(MarkerArray, "markers", QoSProfile(depth=10))  # late, and not latched
    config = yaml.safe_load((Path(__file__).parents[2] / "config/robot.rviz").read_text())
    shown = config["Visualization Manager"]["Displays"][1]["Namespaces"].keys()

    def markers():
        return {(one.ns, one.id): one for array in arrays for one in array.markers}

    rig.until(lambda: {name for name, _ in markers()} == shown)
    assert {one.header.frame_id for one in markers().values()} == {"map"}
    assert {one.text for one in markers().values()} == {"", "g", "pit", "blocked"}
    tail, head = markers()["policy", 0].points[:2]
    assert (head.x - tail.x, head.y - tail.y) == pytest.approx((0.0, 0.3))
    assert (markers()["changes", 230].points[0].x, markers()["obstructed", 0].points) == (1.25, [])
    assert markers()["path", 0].points[0].x == 0.25
