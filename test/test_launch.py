"""Runs where `ros2 launch` is installed, as in a ROS workspace. It is not on PyPI."""

import shutil
import subprocess

import pytest

pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="ros2 launch is not installed")


def launch(folder, *arguments):
    command = ["ros2", "launch", "accrl", "sim.launch.py", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=200)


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
