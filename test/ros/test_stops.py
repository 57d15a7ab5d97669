"""A stop holds through a restart or a crash, and only one robot node commands a base."""

import json
import os
import shutil
import signal
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="ROS is not installed")

from accrl.msg import Action
from counterparts import Base, Script, stays_stopped
from geometry_msgs.msg import Twist, TwistStamped
from std_msgs.msg import Bool, String
from std_srvs.srv import Trigger

from accrl_ros import InputError
from accrl_ros.ros.adapters.flags import Flags
from accrl_ros.ros.drivers.command_topic import CommandTopic
from accrl_ros.ros.node import BaseNode
from accrl_ros.ros.spinning import ros
from accrl_ros.ros.transport import profile_environment

HALL = """\
mission: F g & G !x
world:
  layout: |
    . . x . . g
    . . . . . .
"""


@pytest.fixture
def hall(scenario_file):
    return scenario_file(HALL)


@pytest.fixture
def robot(rig, hall):
    """Starts a robot node, so slow that its first move outlasts any test."""

    def start(*remap, **more):
        parameters = {"scenario": hall, "max_speed": 0.01, "scan_topic": ""}
        return rig.start("robot", remap, **parameters | more)

    return start


class Eager(Script):
    """Asks every robot node for a move to the right."""

    def _hear(self, observation):
        if self.seen and observation.session != self.seen[-1].session:
            self.seen = []
        self.actions = [Action.RIGHT]
        super()._hear(observation)


def brake_of(program):
    pid = program.process.pid
    return int(Path(f"/proc/{pid}/task/{pid}/children").read_text())


def end(rig, program, number):
    program.process.send_signal(number)
    rig.until(program.ended)


@pytest.mark.slow
def test_an_emergency_stop_and_its_pause_outlast_restarts_and_a_resume_does_too(rig, robot):
    base = Base(rig)
    Eager(rig)
    button = rig.publisher(Bool, "emergency_stop")
    node = robot()
    rig.until(lambda: base.is_moving)
    button.publish(Bool(data=True))
    rig.until(lambda: "stopped: emergency stop" in node.output)
    end(rig, node, signal.SIGKILL)

    node = robot()
    rig.until(lambda: "waiting: emergency stop" in node.output)
    assert not rig.call(Trigger, "resume").success
    rig.until(
        lambda: "there was an emergency stop" in node.output,
        meanwhile=lambda: button.publish(Bool(data=False)),
    )
    end(rig, node, signal.SIGINT)

    node = robot()
    rig.until(lambda: "there was an emergency stop" in node.output)
    assert stays_stopped(rig, base)
    assert rig.call(Trigger, "resume").success
    rig.until(lambda: base.is_moving)
    end(rig, node, signal.SIGINT)

    assert stays_stopped(rig, base, steps=5)
    robot()
    rig.until(lambda: base.is_moving)


@pytest.mark.slow
def test_the_robots_own_pause_holds_for_the_same_base_from_another_folder_and_scenario(
    rig, robot, hall
):
    base = Base(rig, at=(0.5, 1.5, 0.0))
    Eager(rig)
    node = robot(on_violation="pause")
    rig.until(lambda: base.is_moving)
    base.shove(rig, x=2.0)
    rig.until(lambda: "the mission was violated" in node.output)
    end(rig, node, signal.SIGKILL)

    base.x = 0.5
    rig.folder = rig.folder / "elsewhere"
    rig.folder.mkdir()
    node = robot(scenario=shutil.copy(hall, rig.folder))
    rig.until(lambda: "the mission was violated, in x; call /resume" in node.output)
    assert stays_stopped(rig, base)


def read_flag(scenario, *rules, write=None, simulate=False):
    with ros(["--ros-args", *rules]):
        node = BaseNode("robot", {"scenario": scenario, "simulate": simulate})
        try:
            flags = Flags(node, Path(scenario), CommandTopic(node, "cmd_vel", [Twist]))
            if write is not None:
                flags.write("paused", write)
            return flags.read("paused")
        finally:
            node.destroy_node()


def test_a_flag_is_for_one_robot(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lab = str(tmp_path / "lab.yaml")
    assert read_flag(lab, write="a reason") == "a reason"
    assert read_flag("other.yaml") == "a reason"
    assert read_flag(lab, "-r", "__ns:=/two") is None
    assert read_flag(lab, simulate=True) is None

    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    assert read_flag(lab) == "a reason"
    assert read_flag("other.yaml") is None
    monkeypatch.setenv("ROS_DOMAIN_ID", str(int(os.environ["ROS_DOMAIN_ID"]) + 1))
    assert read_flag(lab) is None


def test_a_flag_whose_reason_was_lost_is_still_set(tmp_path):
    assert read_flag("lab.yaml", write="")


def test_a_robot_that_could_not_save_a_stop_is_refused(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("ROS_HOME", str(tmp_path / "file"))
    with pytest.raises(InputError, match="set ROS_HOME"):
        read_flag("lab.yaml")


@pytest.mark.slow
def test_the_brake_is_matched_before_the_robot_moves_and_stops_it_after_kill_9(rig, robot):
    base = Base(rig, takes=None)
    base.listen(TwistStamped, "wheels")
    Eager(rig)
    node = robot("robot:cmd_vel:=wheels")
    rig.until(lambda: base.is_moving)
    publishers = rig.node.get_publishers_info_by_topic("/wheels")
    assert sorted(one.node_name for one in publishers) == ["brake", "robot"]
    end(rig, node, signal.SIGKILL)
    assert stays_stopped(rig, base)

    node = robot("robot:cmd_vel:=wheels")
    rig.until(lambda: base.is_moving)
    os.kill(brake_of(node), signal.SIGKILL)
    rig.until(lambda: "the brake has ended" in node.output)
    assert stays_stopped(rig, base)


@pytest.mark.slow
def test_the_brake_stops_the_base_while_the_robot_node_hangs(rig, robot):
    base = Base(rig)
    Eager(rig)
    node = robot()
    rig.until(lambda: base.is_moving and "going on" in node.output)
    node.process.send_signal(signal.SIGSTOP)
    try:
        rig.until(lambda: "the robot node hangs" in node.output)
        assert stays_stopped(rig, base)
    finally:
        node.process.send_signal(signal.SIGCONT)
    rig.until(lambda: base.is_moving)


@pytest.mark.slow
def test_a_second_robot_node_is_refused_and_sends_not_even_a_stop(rig, robot):
    base = Base(rig)
    base.listen(Twist, "cmd_vel_nav")
    first = robot()
    rig.until(lambda: "must subscribe to /observation" in first.output)
    assert stays_stopped(rig, base, steps=60)  # by when the first has fallen silent
    base.commands.clear()
    others = [
        robot("__ns:=/other", command_topic="/cmd_vel", pose_topic="/odom"),
        robot(command_topic="cmd_vel_nav"),
    ]
    for other in others:
        rig.until(other.ended)
        assert other.process.returncode == 2
        assert "another accrl (on this computer)" in other.output
    assert not base.commands
    assert not first.ended()


@pytest.mark.slow
def test_of_two_robot_nodes_that_start_together_one_drives(rig, robot):
    base = Base(rig)
    Eager(rig)
    nodes = [robot(), robot()]
    rig.until(lambda: base.is_moving and any(node.ended() for node in nodes))
    assert {node.process.returncode for node in nodes} == {None, 2}


@pytest.mark.slow
def test_a_robot_node_gives_way_to_an_earlier_one_on_another_computer(rig, robot):
    base = Base(rig)
    Eager(rig)
    claims = rig.publisher(String, "cmd_vel/_accrl_claim")

    def announce(started_at):
        claims.publish(String(data=json.dumps([False, started_at, "process 7 on far"])))

    node = robot()
    rig.until(node.ended, meanwhile=lambda: announce(0.0))
    assert node.process.returncode == 2
    assert "another accrl (process 7 on far)" in node.output
    assert not base.commands

    # The other has crashed, and its publisher is still on the graph.
    node = robot()
    rig.until(lambda: base.is_moving)
    enough = len(base.path) + 50
    rig.until(lambda: len(base.path) > enough, meanwhile=lambda: announce(1e12))
    assert not node.ended()

    # An earlier one comes into reach.
    rig.until(node.ended, meanwhile=lambda: announce(0.0))
    assert node.process.returncode == 2
    assert stays_stopped(rig, base, steps=5)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, ["FASTDDS_DEFAULT_PROFILES_FILE"]),
        ({"ROS_DISTRO": "humble"}, ["FASTRTPS_DEFAULT_PROFILES_FILE"]),
        ({"ROS_DISTRO": "jazzy"}, ["FASTRTPS_DEFAULT_PROFILES_FILE"]),
        ({"FASTDDS_BUILTIN_TRANSPORTS": "LARGE_DATA"}, []),
        ({"FASTDDS_DEFAULT_PROFILES_FILE": "mine.xml"}, []),
        ({"FASTRTPS_DEFAULT_PROFILES_FILE": "mine.xml"}, []),
    ],
)
def test_the_udp_profile_is_the_default_unless_the_user_has_one(
    tmp_path, monkeypatch, given, expected
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", given)
    variables = profile_environment()
    assert list(variables) == expected
    assert all(Path(file).is_file() for file in variables.values())
    (tmp_path / "DEFAULT_FASTRTPS_PROFILES.xml").touch()
    assert not profile_environment()
