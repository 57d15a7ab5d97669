"""What is simulated never reaches a real robot, though they share a computer and a namespace."""

import json

import pytest

pytest.importorskip("rclpy", reason="ROS is not installed")

from accrl.msg import Action, Mission, MissionStatus, Observation
from counterparts import Base
from geometry_msgs.msg import TwistStamped
from rosbags.highlevel import AnyReader

from accrl_ros.ros.isolation import local_environment, new_session
from accrl_ros.ros.node import LATCHED

ROOM = {"mission": "F(a & F b) & G !x", "world": {"layout": "a.x.\n...b"}}
QUICK = ("--max-speed", 4, "--max-turn", 12, "--holonomic")
OF_A_BASE = ("/cmd_vel", "/odom", "/scan", "/amcl_pose", "/clock", "/tf", "/tf_static")


@pytest.fixture
def room(scenario_file):
    return scenario_file(**ROOM)


def topics_in(folder):
    with AnyReader([folder]) as reader:
        return {one.topic: one.msgtype.rpartition("/")[2] for one in reader.connections}


def report_of(program):
    assert program.process.returncode == 0, program.output
    return json.loads(program.output.splitlines()[-1])


@pytest.mark.slow
def test_a_rehearsal_neither_commands_nor_hears_a_real_base(rig, room):
    base, seen, most = Base(rig, at=(2.5, 1.5, 0.0)), rig.listen(Observation, "observation"), {}
    options = ("--simulate", "--command-topic", "/cmd_vel", "--moves", 30, "--record", "--json")
    program = rig.run("accrl_ros", "robot", room, *options)

    def count():
        for topic in OF_A_BASE:
            ends = rig.node.count_publishers(topic) + rig.node.count_subscribers(topic)
            most[topic] = max(ends, most.get(topic, 0))

    rig.until(program.ended, count)
    report = report_of(program)
    assert (report["moves"], report["completed"]) == (30, 1)
    assert not base.commands
    assert most == dict.fromkeys(OF_A_BASE, 0) | {"/cmd_vel": 1, "/odom": 1}  # the base's own
    assert seen
    assert {"/odom", "/cmd_vel", "/observation"} <= topics_in(rig.folder / report["bag"]).keys()


@pytest.mark.parametrize("command", [("sim", "--rate", 50), ("robot", "--simulate")])
@pytest.mark.slow
def test_a_simulations_learner_never_answers_a_real_robot_node(rig, room, command):
    base, seen = Base(rig), rig.listen(Observation, "observation")
    rig.start("robot", scenario=room)
    rig.until(lambda: seen)
    real, actions = seen[0].session, rig.listen(Action, "action")
    program = rig.run("accrl_ros", command[0], room, *command[1:], "--moves", 10**6)
    rig.until(lambda: len(actions) > 20 and "ignoring another robot" in program.output)
    assert real not in {action.session for action in actions}
    assert not any(map(any, base.commands))


@pytest.mark.slow
def test_paired_nodes_take_a_new_mission_from_their_own_learner_alone(rig, room):
    missions, statuses = rig.listen(Mission, "mission", LATCHED), {}
    for pairing in (7, 8):
        remap = [f"mission_status:=status{pairing}"]
        rig.start("monitor", remap, scenario=room, pairing=pairing)
        statuses[pairing] = rig.listen(MissionStatus, f"status{pairing}", LATCHED)
    rig.start("learner", scenario=room, pairing=7, mission="F b & G !x")
    world = rig.publisher(Observation, "observation")

    def start_next_to_b():
        for pairing in statuses:
            world.publish(Observation(session=new_session(pairing), id=1, episode=1, cell=6))

    rig.until(lambda: missions and statuses[7] and statuses[7][-1].distance == 1, start_next_to_b)
    statuses[8].clear()
    rig.until(lambda: len(statuses[8]) > 5, start_next_to_b)
    assert missions[0].formula == "F b & G !x"
    assert statuses[8][-1].distance == 2


@pytest.mark.parametrize(
    ("given", "insist", "expected"),
    [
        ({"ROS_DISTRO": "humble"}, False, ["LOCALHOST", "1"]),
        ({"ROS_DISTRO": "jazzy"}, False, ["LOCALHOST"]),
        ({"ROS_DISTRO": "humble", "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}, False, ["SUBNET"]),
        ({"ROS_DISTRO": "jazzy", "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}, True, ["LOCALHOST"]),
    ],
)
def test_nodes_stay_on_this_computer_in_the_way_of_their_distribution(
    monkeypatch, given, insist, expected
):
    monkeypatch.delenv("ROS_AUTOMATIC_DISCOVERY_RANGE")
    for name, value in given.items():
        monkeypatch.setenv(name, value)
    names = ["ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY"]
    assert local_environment(insist) == dict(zip(names, expected, strict=False))


@pytest.mark.slow
def test_the_recorder_is_not_taken_for_a_base_and_follows_the_type_of_its_commands(rig, room):
    base, options = Base(rig, takes=None), ("--moves", 10, "--runs", 0, "--record", "--json")
    program = rig.run("accrl_ros", "robot", room, *QUICK, *options)
    rig.until(lambda: rig.node.count_subscribers("/cmd_vel"))
    rig.until(lambda: "nothing subscribes to /cmd_vel" in program.output)
    base.listen(TwistStamped)
    rig.until(program.ended)
    report = report_of(program)
    assert report["moves"] == 10
    assert "cannot hear" not in program.output
    assert topics_in(rig.folder / report["bag"])["/cmd_vel"] == "TwistStamped"
