"""Our own bags: recording them, learning from them, and playing them."""

import json
import time
from pathlib import Path

import pytest
from accrl.msg import MissionStatus
from released import assert_has_fields
from rosbags.highlevel import AnyReader
from rosbags.typesys import get_types_from_msg
from rosgraph_msgs.msg import Clock

from accrl_ros import InputError
from accrl_ros.bags.messages import DEFINITIONS, typestore
from accrl_ros.ros.node import LATCHED
from testbed.bagging import make, path, write_bag

ROOT = Path(__file__).parents[2]
ROOM = {"mission": "F(a & F b) & G !x", "world": {"layout": "a.x.\n...b"}}


def stored(folder, name="model.json"):
    """Without the mission, whose parts Spot prints in an order that varies between processes."""
    return json.loads((folder / name).read_text()) | {"mission": None}


def moves_in(folder):
    return sum(move[2] for cell in stored(folder)["visited"] for move in cell["moves"])


@pytest.mark.parametrize("kind", DEFINITIONS)
def test_the_definitions_are_those_of_the_messages(kind):
    file = ROOT / "msg" / f"{kind.rpartition('/')[2]}.msg"
    assert typestore().fielddefs[kind] == get_types_from_msg(file.read_text(), kind)[kind]


@pytest.mark.slow
def test_a_bag_of_a_run_over_ros_is_standard_and_gives_the_same_model(
    accrl, command, scenario_file, tmp_path
):
    room = scenario_file(**ROOM)
    live = accrl("sim", room, "--moves", 300, "--record", "--out", "live", "--json")
    with AnyReader([tmp_path / live["bag"]]) as reader:  # which takes the types from the bag
        topics = {one.topic: one for one in reader.connections}
        seen = [
            reader.deserialize(raw, one.msgtype)
            for one, _, raw in reader.messages([topics["/observation"]])
        ]
    assert topics.keys() == {"/accrl_run", "/observation", "/action", "/mission_status"}
    assert sum(one.step > 0 for one in seen) == 300
    assert [file.name for file in (tmp_path / live["bag"]).glob("*.mcap")] == ["bag_0.mcap"]

    again = command("replay", live["bag"], "--scenario", room, "--out", "again")
    for name in ("model.json", "policy.json"):
        assert stored(tmp_path / "again", name) == stored(tmp_path / "live", name)
    for field in ("moves", "episodes", "violations", "satisfaction", "lower_bound"):
        assert again[field] == live[field]
    assert again["verdicts"]["violated"] == live["violations"]


@pytest.mark.slow
def test_the_papers_learner_gets_the_same_values_from_its_bag(command, scenario_file, tmp_path):
    room = scenario_file(**ROOM, learner="paper", learning={"horizon": 30})
    command("train", "--record", room, "--moves", 2000, "--out", "live")
    command("train", room, "--moves", 2000, "--out", "unrecorded")
    command("replay", "live", "--scenario", room, "--out", "again")
    policies = [stored(tmp_path / out, "policy.json") for out in ("live", "unrecorded", "again")]
    assert policies[0] == policies[1] == policies[2]


@pytest.mark.slow
def test_several_bags_teach_another_mission_and_learning_goes_on(command, scenario_file, tmp_path):
    for seed in (1, 2):
        command(
            "train", scenario_file(**ROOM), "--moves", 200, "--seed", seed, "--record", f"bag{seed}"
        )
    other = scenario_file(**ROOM | {"mission": "F c & G !a", "regions": {"c": [3]}})
    report = command("replay", "bag1", "bag2", "bag1", "--scenario", other, "--out", "both")
    assert report["moves"] == moves_in(tmp_path / "both") == 400
    assert report["satisfaction"] > 0.95 * report["optimum"]
    command("train", other, "--model", "both", "--moves", 50, "--out", "onward")
    assert moves_in(tmp_path / "onward") == 450

    with pytest.raises(InputError, match="it exists, and would be lost"):
        command("train", other, "--record", "bag1")
    with pytest.raises(InputError, match="another world: it has 2 × 4 cells"):
        command("replay", "bag1", "--scenario", "case1")


@pytest.mark.parametrize("version", [1, 2])
def test_a_bag_of_each_version_opens(command, scenario_file, version):
    bag = ROOT / f"test/data/bag-version-{version}.mcap"
    report = command("replay", bag, "--scenario", scenario_file(**ROOM))
    assert (report["moves"], report["cut_short"]) == (40, False)


def test_a_bag_is_still_judged_when_a_new_hazard_cuts_every_way(command, scenario_file, caplog):
    bag = ROOT / "test/data/bag-version-1.mcap"
    cut = {"mission": "F(a & F b) & G !line", "regions": {"line": [1, 5]}}
    room = scenario_file(**ROOM | cut)
    report = command("replay", bag, "--scenario", room)
    assert "verdict" in report
    assert "policy" not in report
    assert "nothing is learned, since no path" in caplog.text
    with pytest.raises(InputError, match="no path can satisfy"):
        command("replay", bag, "--scenario", room, "--learn")


def test_a_folder_whose_file_has_no_number_opens(command, scenario_file, tmp_path):
    room = scenario_file(**ROOM)
    bag = tmp_path / command("train", room, "--moves", 40, "--record")["bag"]
    (bag / "bag_0.mcap").rename(bag / "bag.mcap")
    index = bag / "metadata.yaml"
    assert "bag_0.mcap" in index.read_text()
    index.write_text(index.read_text().replace("bag_0.mcap", "bag.mcap"))
    assert command("replay", bag, "--scenario", room)["moves"] == 40


@pytest.mark.slow
def test_a_killed_run_leaves_a_bag_up_to_its_last_second(rig, command, scenario_file):
    room, statuses = scenario_file(**ROOM), rig.listen(MissionStatus, "mission_status", LATCHED)
    sim = rig.run("accrl_ros", "sim", room, "--rate", 50, "--record", "--out", "live")
    rig.until(lambda: statuses and statuses[-1].observation_id > 20)
    heard, since = statuses[-1].observation_id, time.monotonic()
    rig.until(lambda: time.monotonic() > since + 1)
    sim.process.kill()
    sim.process.wait()
    report = command("replay", "live/bag", "--scenario", room)
    assert report["cut_short"]
    assert report["moves"] + report["episodes"] >= heard


@pytest.mark.slow
def test_a_bag_that_loops_is_judged_each_time_and_learned_once(
    rig, command, scenario_file, tmp_path
):
    room = scenario_file(**ROOM)
    live = command("train", room, "--moves", 100, "--record", "--out", "live")
    listener = rig.start("listener", ["__ns:=/replay"], scenario=room, out="heard")
    rig.start("monitor", ["__ns:=/replay"], scenario=room, replay=True)
    statuses, clock = (
        rig.listen(MissionStatus, "replay/mission_status", LATCHED),
        rig.listen(Clock, "replay/clock"),
    )
    options = ("--subscribers", 2, "--json")
    player = rig.run("accrl_ros", "replay", "live", "--publish", "--loop", *options)
    rig.until(lambda: statuses and statuses[-1].episodes > live["episodes"] + 1)
    player.interrupt()
    assert_has_fields("replay --publish", json.loads(player.output.splitlines()[-1]))
    listener.interrupt()
    # A listener cannot tell which simulated world has made the moves.
    assert stored(tmp_path / "heard") == stored(tmp_path / "live") | {"world": None}
    assert clock[0].clock.sec == pytest.approx(time.time(), abs=200)


def test_any_robots_poses_reach_the_monitor_and_its_velocities_nobody(rig, scenario_file, tmp_path):
    room, still = scenario_file(**ROOM), make("geometry_msgs/Vector3", 0.0, 0.0, 0.0)
    drive = ("/cmd_vel", 0, make("geometry_msgs/Twist", still, still))
    bag = write_bag(tmp_path / "bag", [drive, *path([(0.5, 1.5), (1.5, 0.5), (3.5, 0.5)])])
    rig.start("observer", ["__ns:=/replay"], scenario=room, pose_topic="pose")
    rig.start("monitor", ["__ns:=/replay"], scenario=room, replay=True)
    statuses = rig.listen(MissionStatus, "replay/mission_status", LATCHED)
    player = rig.run("accrl_ros", "replay", bag, "--publish", "--loop", "--rate", 10)
    rig.until(lambda: statuses and statuses[-1].successes >= 2)
    assert rig.node.count_publishers("/replay/cmd_vel") == 0
    assert "leaving out /cmd_vel" in player.output
