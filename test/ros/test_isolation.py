"""What is simulated never reaches a real robot, though they share a computer and a namespace."""

import json

import pytest

pytest.importorskip("rclpy", reason="ROS is not installed")

from accrl.msg import Action, Mission, MissionStatus, Observation
from counterparts import Base, diagnosis
from geometry_msgs.msg import TwistStamped
from goals import ABORTED, Client
from rosbags.highlevel import AnyReader
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from accrl_ros import InputError
from accrl_ros.ros.isolation import local_environment, new_session, require_live_namespace
from accrl_ros.ros.node import LATCHED
from testbed.bagging import make, path, write_bag

ROOM = {"mission": "F(a & F b) & G !x", "world": {"layout": "a.x.\n...b"}}
QUICK = ("--max-speed", 4, "--max-turn", 12, "--holonomic", "--scan-topic", "")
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
    base, seen, most = (
        Base(rig, at=(2.5, 1.5, 0.0)),
        rig.listen(Observation, "rehearsal/observation"),
        {},
    )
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


@pytest.mark.slow
def test_a_simulations_learner_never_answers_a_real_robot_node(rig, room, monkeypatch):
    base, seen = Base(rig), rig.listen(Observation, "observation")
    rig.start("robot", scenario=room, scan_topic="")
    rig.until(lambda: seen)
    real, actions = seen[0].session, rig.listen(Action, "action")
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "OFF")  # The command overrules any range.
    program = rig.run("accrl_ros", "sim", room, "--rate", 50, "--moves", 10**6)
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


@pytest.mark.slow
def test_nothing_for_a_rehearsal_reaches_the_real_robot_beside_it(rig, scenario_file):
    signals = {"horn": {"topic": "/horn", "default": False}}
    room = scenario_file(**ROOM, signals=signals)
    base = Base(rig)
    says = diagnosis(rig)
    command = ("accrl_ros", "robot", room, "--serve", "--moves", 0)
    real = rig.run(*command, *QUICK)
    rehearsal = rig.run(*command, "--simulate", "--ideal", "--ros-args", "-r", "resume:=/resume")
    rig.until(lambda: all("waiting for goals" in one.output for one in (real, rehearsal)))
    client = Client(rig)

    def send(*options):
        sent = rig.run("accrl_ros", "send", "F b & G !x", *options)
        rig.until(sent.ended)
        return sent

    guess = send()
    assert guess.process.returncode == 2, guess.output
    assert "both a real robot and a rehearsal" in guess.output
    status, result = client.send("F b").end()
    assert status == ABORTED
    assert "both a real robot and a rehearsal" in result.message
    assert send("--to", "rehearsal").process.returncode == 0
    assert not any(map(any, base.commands))

    rig.publisher(Bool, "/rehearsal/horn")
    rig.until(lambda: rig.node.count_subscribers("/rehearsal/horn"))
    rig.call(Trigger, "pause")
    for service in ("pause", "resume", "reset"):
        assert rig.call(Trigger, f"rehearsal/{service}").success
    rig.until(lambda: says().startswith("stopped: paused"))
    assert (rig.folder / "runs/scenario-simulator/checkpoint-1.json").exists()
    assert not (rig.folder / "runs/scenario-robot/checkpoint-1.json").exists()

    assert rig.call(Trigger, "resume").message == "the robot may go on"
    assert send("--to", "real").process.returncode == 0
    assert base.pose.distance((3.5, 0.5)) < 0.75


@pytest.mark.parametrize("namespace", ["/rehearsal", "/one/rehearsal", "/replay", "/replay/one"])
def test_a_real_robot_cannot_have_the_namespace_of_a_rehearsal_or_a_replay(namespace):
    with pytest.raises(InputError, match="is kept for"):
        require_live_namespace(namespace)


def test_a_played_bag_feeds_none_of_a_live_robots_topics(rig, tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "OFF")  # The command overrules any range.
    released = ("/emergency_stop", 0, make("std_msgs/Bool", False))
    bag = write_bag(tmp_path / "bag", [released, *path([(0.5, 1.5), (1.5, 0.5)])])
    heard = rig.listen(Bool, "/replay/emergency_stop")
    rig.run("accrl_ros", "replay", bag, "--publish", "--loop", "--rate", 10)
    rig.until(lambda: heard)
    topics = {name for name, _ in rig.node.get_topic_names_and_types()}
    played = {"/replay/clock", "/replay/emergency_stop", "/replay/pose"}
    assert topics - {"/rosout", "/parameter_events"} == played


@pytest.mark.parametrize("distribution", ["humble", "jazzy"])
def test_nodes_stay_on_this_computer_whatever_sourcing_ros_has_set(monkeypatch, distribution):
    monkeypatch.setenv("ROS_DISTRO", distribution)
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "SUBNET")
    variables = local_environment()
    assert variables["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    assert variables["ROS_STATIC_PEERS"] == variables["ROS_DISCOVERY_SERVER"] == ""
    assert (variables.get("ROS_LOCALHOST_ONLY") == "1") == (distribution == "humble")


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
