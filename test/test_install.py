"""What an install must give, however it was made, and beside whatever a machine has."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from packaging.requirements import Requirement

PROJECT = Path(__file__).parents[1]


def beside(folder, *arguments, **modules):
    """Run Python with these modules first on its path."""
    for name, text in modules.items():
        (folder / f"{name}.py").write_text(text)
    path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    environment = {**os.environ, "PYTHONPATH": path}
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=environment, cwd=folder, capture_output=True, text=True)


def test_every_program_can_be_run():
    pytest.importorskip("rclpy", reason="ROS is not installed")
    prefixes = [*os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep), sys.prefix]
    folder = next(one for prefix in prefixes if (one := Path(prefix, "lib/accrl")).is_dir())
    programs = {file.name: os.access(file, os.X_OK) for file in folder.iterdir()}
    assert {"accrl", "learner", "monitor", "robot", "simulator"} <= programs.keys()
    assert all(programs.values())
    checked = subprocess.check_output([folder / "accrl", "check", "office", "--json"])
    assert json.loads(checked)["free_cells"] == 86
    version = ElementTree.parse(PROJECT / "package.xml").findtext("version")
    assert (
        subprocess.check_output([folder / "accrl", "--version"], text=True) == f"accrl {version}\n"
    )


def test_tf2s_message_is_there_and_matches_on_the_wire():
    """The hash is the one that rosbags works out from Jazzy's definition."""
    pytest.importorskip("rclpy", reason="ROS is not installed")
    from tf2_msgs.msg import TFMessage

    from accrl_ros.bags.messages import TRANSFORMS, typestore

    prefix = Path(sys.modules["tf2_msgs"].__file__).parents[4]
    described = json.loads((prefix / "share/tf2_msgs/msg/TFMessage.json").read_text())
    assert described["type_hashes"][0]["hash_string"] == typestore().hash_rihs01(TRANSFORMS)
    assert not TFMessage().transforms


def test_the_launch_files_declarations_need_nothing_that_the_systems_python_may_lack(tmp_path):
    lacking = dict.fromkeys(("pydantic", "numpy"), "raise ImportError")
    code = "from accrl_ros.ros.launch import arguments; arguments.robot_nodes({'simulate': True})"
    assert beside(tmp_path, "-c", code, **lacking).stderr == ""


def test_it_runs_beside_an_old_coverage_and_leaves_that_importable(tmp_path):
    code = "import accrl_ros.util.compiled, coverage; print(coverage.__version__)"
    done = beside(tmp_path, "-c", code, coverage="__version__ = '7.4.4'")
    assert (done.stdout, done.stderr) == ("7.4.4\n", "")


@pytest.mark.parametrize("command", ["check", "train", "evaluate"])
def test_without_spot_the_first_mission_says_what_to_install(tmp_path, command):
    done = beside(tmp_path, "-m", "accrl_ros", command, "office", spot="raise ImportError('gone')")
    assert done.returncode == 2
    assert "pip install spottl" in done.stderr
    assert "Python bindings" in done.stderr
    assert "Traceback" not in done.stderr


def test_rosdep_needs_no_pip_and_brings_mcap():
    keys = [one.text for one in ElementTree.parse(PROJECT / "package.xml").iter("exec_depend")]
    assert "rosbag2_storage_mcap" in keys
    assert not [key for key in keys if key.endswith("-pip")]


def test_the_small_computers_recipe_asks_for_the_versions_that_accrl_needs():
    recipe = (PROJECT / "docs/install.md").read_text().partition("## On a small computer")[2]
    asked = set(map(Requirement, re.findall(r"'(\w+>=[\d.]+)'", recipe)))
    lines = (PROJECT / "requirements.txt").read_text().splitlines()
    assert "pydantic" in {one.name for one in asked}
    assert asked <= {Requirement(line) for line in lines if line[:1].isalpha()}
