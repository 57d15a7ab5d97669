"""The example robot learns a door over ROS, judged from the simulator's ground truth."""

import json

import pytest

pytest.importorskip("rclpy", reason="ROS is not installed")
pytest.importorskip("irsim", reason="ir-sim is not installed")

from action_msgs.msg import GoalStatus

from accrl_ros.world.week import first_monday
from testbed.ring import ring, went_the_short_way
from testbed.served_errands import ServingRobot

pytestmark = pytest.mark.slow


def test_a_shut_door_outlasts_a_restart_and_is_in_the_bag_and_a_deadline_is_told(tmp_path, command):
    file = ring(tmp_path, {"shut": 1.0})
    noon = first_monday() + 12 * 3600
    with ServingRobot(file, noon, "--out", "out", "--record", "bag") as robot:
        first = robot.send("F b", deadline=30.0)
        assert not went_the_short_way(first.path)
        assert first.status == GoalStatus.STATUS_ABORTED
        assert "after the deadline of 30 s" in first.result.message
        stamp = robot.now

    with ServingRobot(file, stamp + 10, "--out", "out") as robot:
        refused = robot.send("F b", deadline=30.0, min_probability=0.5)
        assert "probability to be in time" in refused.result.message
        second = robot.send("F b", deadline=300.0)
    assert second.status == GoalStatus.STATUS_SUCCEEDED
    assert second.path[:, 0].min() > 1.9  # It has not been to the corner.
    assert 35 < second.first.expected_seconds < second.first.likely_seconds
    assert "going round the passage" in robot.log.read_text()

    (passage,) = command("replay", tmp_path / "bag", "--scenario", file)["passages"]
    assert (passage["x"], passage["y"]) == pytest.approx((1.0, 2.75), abs=0.4)


def test_a_saved_policy_keeps_the_door_over_a_restart_and_a_listener_learns_it_too(
    rig, tmp_path, command
):
    file = ring(tmp_path, {"shut": 1.0})
    policy = command("train", file, "--moves", 500)["policy"]
    words = ("accrl_ros", "robot", file, "--simulate", "--policy", policy, "--out", "out", "--json")
    sightings = []
    for options in (("--record", "bag"), ()):
        program = rig.run(*words, *options)
        rig.until(program.ended)
        (passage,) = json.loads(program.output.splitlines()[-1])["passages"]
        sightings.append(passage["sightings"])
        assert ("going round the passage" in program.output.partition("run 1")[0]) or options
    assert sightings[1] >= sightings[0]
    assert json.loads((tmp_path / "out/building.json").read_text())["building"]["passages"]

    listener = rig.start("listener", ["__ns:=/replay"], scenario=file, out="heard", robot=True)
    player = rig.run("accrl_ros", "replay", "bag", "--publish", "--subscribers", 1)
    rig.until(player.ended)
    listener.interrupt()
    (heard,) = json.loads((tmp_path / "heard/summary.json").read_text())["passages"]
    assert (heard["x"], heard["y"]) == pytest.approx((1.0, 2.75), abs=0.4)
