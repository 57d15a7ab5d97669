"""Runs where `ros2 launch` is installed, as in a ROS workspace. It is not on PyPI."""

import json
import os
import re
import shutil
import signal
import subprocess

import pytest
from released import RELEASED

from testbed.bagging import make, path, write_bag

pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="ros2 launch is not installed")


def launch(folder, *arguments, file="sim.launch.py"):
    command = ["ros2", "launch", "accrl", file, *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=200)


@pytest.mark.parametrize("file", RELEASED["launch"])
def test_launch_files_keep_their_arguments(tmp_path, file):
    shown = launch(tmp_path, "--show-args", file=file).stdout
    assert [name for name in RELEASED["launch"][file] if f"'{name}':" not in shown] == []


@pytest.mark.parametrize("more", [[], ["namespace:=one"]])
def test_the_launch_learns_what_train_does_and_ends(accrl, tmp_path, more):
    done = launch(tmp_path, "scenario:=office", "moves:=2000", "seed:=4", "out:=sim", *more)
    assert done.returncode == 0
    assert done.stdout.count("finished cleanly") == 3
    accrl("train", "office", "--moves", 2000, "--seed", 4, "--out", "train")
    assert len({(tmp_path / run / "policy.json").read_text() for run in ("sim", "train")}) == 1


def test_a_bad_scenario_fails_the_launch_with_one_message(tmp_path):
    done = launch(tmp_path, "scenario:=gone.yaml")
    assert done.returncode != 0
    assert done.stdout.count("gone.yaml does not exist") == 1


def test_the_robot_launch_learns_and_runs_and_then_only_runs(tmp_path):
    common = ("scenario:=office", "simulate:=true", "namespace:=one", "stamped:=true")
    learned = launch(tmp_path, *common, "moves:=100", file="robot.launch.py")
    again = launch(tmp_path, *common, "policy:=runs/office-one-simulator", file="robot.launch.py")
    for done in (learned, again):
        assert done.returncode == 0
        assert "1 of 1 completed the mission" in done.stdout
        assert done.stdout.count("finished cleanly") == 4


def test_a_launch_records_and_the_replay_launch_learns_the_same_from_that(tmp_path):
    assert not launch(
        tmp_path, "scenario:=office", "moves:=300", "record:=true", "out:=live"
    ).returncode
    done = launch(
        tmp_path, "bag:=live/bag", "scenario:=office", "out:=heard", file="replay.launch.py"
    )
    assert done.returncode == 0
    assert "finished episodes succeeded" in done.stdout
    live, heard = (
        json.loads((tmp_path / run / "model.json").read_text()) for run in ("live", "heard")
    )
    del live["world"]  # A listener cannot know in which world the moves were made.
    assert heard.pop("world", None) is None
    assert live == heard


def test_the_replay_launch_judges_poses(tmp_path):
    bag = write_bag(tmp_path / "bag", path([(2.5, 1.2), (2.5, 1.3), (3.7, 0.7)], start=1))
    arguments = (f"bag:={bag}", "scenario:=office", "pose_topic:=pose")
    assert (
        "the last run is violated" in launch(tmp_path, *arguments, file="replay.launch.py").stdout
    )


def test_the_replay_launch_hears_signals_beside_the_poses(tmp_path, scenario_file):
    signals = {"forklift": {"topic": "near", "default": False}}
    file = scenario_file(mission="G(forklift -> !l)", world={"layout": ".l"}, signals=signals)
    poses = path([(0.5, 0.5), (1.5, 0.5), (1.5, 0.6), (1.5, 0.5), (1.5, 0.6)], start=1)
    near = [("/near", time, make("std_msgs/Bool", time > 3)) for time in (0.5, 1.5, 2.5, 3.5, 4.5)]
    bag = write_bag(tmp_path / "bag", sorted(poses + near, key=lambda one: one[1]))
    arguments = (f"bag:={bag}", f"scenario:={file}", "pose_topic:=pose")
    assert "last run is violated" in launch(tmp_path, *arguments, file="replay.launch.py").stdout


def test_a_pause_outlasts_the_robot_launch_and_the_brake_acts_within_it(rig, command):
    from counterparts import Base, diagnosis, stays_stopped
    from std_srvs.srv import Trigger

    command("evaluate", "case1", "--save-optimal", "policy.json")
    base = Base(rig, at=(5.5, 5.5, 0.0))
    says = diagnosis(rig)
    options = ("--policy", "policy.json", "--scan-topic", "")
    first = rig.run("accrl_ros", "robot", "case1", *options)
    rig.until(lambda: base.is_moving)
    rig.call(Trigger, "pause")
    first.interrupt()

    params = rig.folder / "blind.yaml"
    params.write_text("/**/robot: {ros__parameters: {scan_topic: ''}}")
    arguments = ("scenario:=case1", "policy:=policy.json", f"params_file:={params}")
    second = rig._execute("ros2", "launch", "accrl", "robot.launch.py", *arguments)
    try:
        rig.until(lambda: "waiting: paused" in second.output and "paused" in says())
        rig.call(Trigger, "resume")
        rig.until(lambda: base.is_moving)
        pid = re.search(r"\[robot-\d+\]: process started with pid \[(\d+)", second.output)[1]
        os.kill(int(pid), signal.SIGKILL)
        assert stays_stopped(rig, base)
        rig.until(second.ended)
    finally:
        second.process.send_signal(signal.SIGINT)
    assert second.process.returncode != 0


def test_the_robot_launch_serves_a_goal_from_ros2_action(tmp_path):
    arguments = ("scenario:=office", "simulate:=true", "serve:=true", "moves:=0")
    goal = ["/run_mission", "accrl/action/RunMission", "{mission: 'F shelf & G !stairs'}"]
    with subprocess.Popen(
        ["ros2", "launch", "accrl", "robot.launch.py", *arguments], cwd=tmp_path
    ) as server:
        try:
            command = ["ros2", "action", "send_goal", "--feedback", *goal]
            said = subprocess.check_output(command, text=True, timeout=200)
        finally:
            server.send_signal(signal.SIGINT)
    assert "expected_seconds" in said
    assert "SUCCEEDED" in said
