"""The public interface, which keeps working in every release, and what a seed gives.

test/data/released.json lists the interface. What leaves it needs a step in CHANGELOG.md.
"""

import importlib.util
import inspect
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from released import DATA, RELEASED, assert_has_fields

import accrl_ros
from accrl_ros import Policy, cli
from accrl_ros.ros.launch.arguments import ARGUMENTS
from accrl_ros.ros.parameters import parameters_of

HAS_ROS = importlib.util.find_spec("rclpy") is not None
needs_ros = pytest.mark.skipif(not HAS_ROS, reason="ROS is not installed")
ROOM = "mission: F(a & F b) & G !x\nworld: {layout: 'a.x.\n\n  ...b'}\n"


def options_in(help_text):
    """Each with what it takes: nothing, a value, perhaps a value, or one of some choices."""
    usage = " ".join(help_text.partition("\n\n")[0].split())
    found = re.findall(r"(--[\w-]+)(?: (\{.*?\}|\[[A-Z]+\]|[A-Z][\w,]*))?", usage)
    return {
        name: takes[1:-1].split(",") if "{" in takes else [re.sub(r"[\w,]+", "VALUE", takes)]
        for name, takes in found
    }


@pytest.mark.parametrize("name", RELEASED["options"])
def test_commands_keep_their_options(name, capsys):
    with pytest.raises(SystemExit):
        cli.run([name, "--help"])
    found = options_in(capsys.readouterr().out)
    for option, takes in RELEASED["options"][name].items():
        assert set(takes) <= set(found[option]), option


@pytest.mark.parametrize("file", RELEASED["launch"])
def test_launch_files_keep_their_arguments(file):
    """test_launch.py asks `ros2 launch` the same."""
    assert set(RELEASED["launch"][file]) <= {*ARGUMENTS[file.partition(".")[0]], "params_file"}


@pytest.mark.slow
def test_a_seed_gives_the_same_through_every_entry_point_and_no_field_is_lost(tmp_path):
    program = [sys.executable, Path(__file__).with_name("entry_points.py")]
    program += [] if HAS_ROS else ["--without-ros"]
    results = json.loads(subprocess.check_output(program, cwd=tmp_path))
    expected = json.loads((DATA / "seeds.json").read_text())
    assert results["seeds"] == {
        key: value for key, value in expected.items() if HAS_ROS or not key.startswith("sim")
    }
    for line, report in results["reports"].items():
        assert_has_fields(line.split()[0], report)
    for name, header in RELEASED["files"].items():
        text = "".join(next(tmp_path.glob(f"runs/*/{name}")).read_text().split())
        assert header in text[:500], name


def test_a_bench_resumes_from_the_trials_of_version_1(command, scenario_file, tmp_path):
    shutil.copytree(DATA / "trials-version-1", tmp_path / "out/trials")
    path = scenario_file(ROOM + "learning: {horizon: 40, discount: 0.9, rewards: {good: 5}}")
    chosen = ("--strategies", "slow-rate,planning", "--seeds", 1)
    report = command("bench", path, *chosen, "--quick", "--out", "out")
    assert report["resumed"] == report["trials"] == 3


def test_a_scenario_of_version_1_with_every_setting_is_read(command):
    report = command("check", DATA / "scenario-version-1.yaml")
    assert report["regions"] == {"a": 1, "b": 1, "x": 1, "c": 2, "d": 3, "star": 1, "wall": 1}


def test_python_keeps_its_names_and_arguments():
    assert set(accrl_ros.__all__) >= {"InputError", "Policy", "learn", "make_env"}
    assert issubclass(accrl_ros.InputError, ValueError)
    policy = Policy.load(DATA / "policy-version-1.json")
    assert (policy.start, type(policy.mission)) == (0, str)
    assert policy.lower_bound is policy.run_bound is None
    for name, released in RELEASED["python"].items():
        owner, _, member = name.rpartition(".")
        function = getattr(policy if owner else accrl_ros, member)
        found = [
            f"{one.kind.name} {one.replace(annotation=one.empty)}"
            for one in inspect.signature(function).parameters.values()
        ]
        assert [one for one in found if one in released] == released


@pytest.mark.parametrize("name", RELEASED["messages"])
def test_messages_keep_their_fields_and_gain_any_at_their_end(name):
    (file,) = (*DATA.parents[1].glob(f"msg/{name}.*"), *DATA.parents[1].glob(f"action/{name}.*"))
    lines = file.read_text().splitlines()
    fields = [" ".join(line.partition("#")[0].split()) for line in lines]
    released = RELEASED["messages"][name]
    parts = ("\n".join(filter(None, one)).split("---") for one in (fields, released))
    for now, then in zip(*parts, strict=True):
        assert f"{now}\n".startswith(f"{then.rstrip()}\n")


@needs_ros
def test_nodes_keep_their_executables_parameters_topics_and_services(rig, command, scenario_file):
    prefixes = [*os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep), sys.prefix]
    programs = next(one for prefix in prefixes if (one := Path(prefix, "lib/accrl")).is_dir())
    assert {"accrl", "brake", *RELEASED["nodes"]} <= {file.name for file in programs.iterdir()}

    room = scenario_file(ROOM)
    command("evaluate", room, "--save-optimal", "policy.json")
    given = {name: {"scenario": str(room)} for name in ("robot", "observer", "example_base")}
    given["performer"] = {"scenario": str(room), "policy": "policy.json"}
    given["learner"] = {"robot": True}
    for name in RELEASED["nodes"]:
        rig.start(name, [f"__ns:=/{name}"], executable=programs / name, **given.get(name, {}))
    for name, released in RELEASED["nodes"].items():
        found = rig.parameters(f"/{name}/{name}")
        for parameter, value in (released["parameters"] | given.get(name, {})).items():
            assert (found[parameter], type(found[parameter])) == (value, type(value)), parameter
        assert found.keys() == parameters_of(name).keys()
        expected = set(released["interfaces"])
        rig.until(lambda name=name, expected=expected: expected <= rig.interfaces(name))
