"""Recordings whose clocks step or differ, and localizers that begin with a guess."""

import math
import shutil
import tempfile
from operator import itemgetter
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from accrl_ros.bags.opening import open_bags
from accrl_ros.bags.pose_choice import Asked, choose_poses
from accrl_ros.bags.positions import Positions
from testbed.bagging import make, odometry, pose, transform, write_bag, write_ros1_bag

TIMES = [n / 5 for n in range(100)]
ESTIMATE = "geometry_msgs/PoseWithCovarianceStamped"
DAYS = 96 * 86400.0
REGIONS = {
    "shelf": {"rect": [2, 2, 2.5, 2.5]},
    "dock": {"rect": [4.5, 2, 5.5, 2.5]},
    "stairs": {"rect": [0, 0, 1.5, 1.5]},
}


def true(time):
    return 0.25 + 0.25 * time, 2.25


def steady(_time):
    return 0.0


def stepping(at, by):
    return lambda time: by if time >= at else 0.0


def drive(recorder=steady, wheels=steady, base=steady, localizer=steady, topics="odom tf"):
    """The odometry's frame turns away, which the localizer corrects. Each has a clock's error."""
    messages = []
    for time in TIMES:
        yaw = 0.04 * time
        turned = complex(*true(time)) * complex(math.cos(yaw), -math.sin(yaw))
        place = (turned.real, turned.imag)
        moment = [("/tf", transform(DAYS + time + localizer(time), "map", "odom", 0, 0, yaw))]
        if "odom" in topics:
            moment.append(("/odom", odometry(DAYS + time + wheels(time), *place)))
        if "tf" in topics:
            moment.append(("/tf", transform(DAYS + time + base(time), "odom", "base_link", *place)))
        messages += [(topic, time + recorder(time), message) for topic, message in moment]
    return messages


def on_one_computer(clock):
    return drive(clock, clock, clock, clock)


def assert_is_the_true_path(*sources, metres=0.02, seconds=0.01):
    with open_bags(sources) as (bag,):
        found = list(Positions(bag, choose_poses(bag, Asked()), "", is_on_a_map=True))
    assert [one.time for one in found] == pytest.approx(TIMES, abs=seconds)
    for one, time in zip(found, TIMES, strict=True):
        assert math.dist(one[1:3], true(time)) < metres
        assert one.doubt is one.jump is one.unseen is None


@pytest.fixture
def judge(command, scenario_file, tmp_path):
    job = scenario_file(
        mission="(!dock U shelf) & F dock & G !stairs",
        world={"grid": [8, 12], "cell_size": 0.5},
        regions=REGIONS,
    )

    def run(messages, *options):
        shutil.rmtree(tmp_path / "bag", ignore_errors=True)
        return command("replay", write_bag(tmp_path / "bag", messages), "--scenario", job, *options)

    return run


def assert_is_the_true_run(report):
    assert report["verdict"] == "holding"
    assert report["visits"] == ["shelf", "dock"]
    assert report["doubt"] is None


@settings(max_examples=12)
@given(
    at=st.floats(1, 19),
    by=st.sampled_from([-DAYS, -30, -7, -0.6, 5, 30, DAYS]),
    storage=st.sampled_from(["MCAP", "SQLITE3", "ROS1"]),
)
def test_a_step_of_the_clock_changes_neither_the_path_nor_its_times(at, by, storage):
    messages = on_one_computer(stepping(at, by))
    with tempfile.TemporaryDirectory() as folder:
        if storage == "ROS1":
            bag = write_ros1_bag(Path(folder, "run.bag"), messages)
        else:
            bag = write_bag(Path(folder, "bag"), messages, storage)
        assert_is_the_true_path(bag, metres=0.15)


def test_the_verdict_goes_by_the_order_of_the_file_and_names_the_step(judge):
    report = judge(on_one_computer(stepping(10, -30)))
    assert_is_the_true_run(report)
    assert "its clock steps back by 30.0 s at 10.0 s" in report["warnings"][0]


@pytest.mark.parametrize(
    "messages",
    [
        drive(recorder=stepping(10, -5)),
        drive(recorder=stepping(10, DAYS)),
        on_one_computer(lambda time: -3 * (time // 6)),
        drive(wheels=lambda _: -DAYS),
        drive(wheels=lambda _: -1.5),
        drive(wheels=lambda _: -DAYS, topics="odom"),
        drive(wheels=lambda _: -5, topics="odom"),
        drive(wheels=lambda _: DAYS, topics="odom"),
        drive(wheels=stepping(8, -60), topics="odom"),
        drive(localizer=stepping(8, DAYS)),
        drive(wheels=lambda _: -DAYS, base=lambda _: -DAYS),
    ],
)
def test_each_computer_may_have_a_clock_of_its_own(tmp_path, messages):
    assert_is_the_true_path(write_bag(tmp_path / "bag", messages), metres=0.15)


def test_poses_that_were_held_up_keep_their_stamps(tmp_path):
    def recorded(topic, time):
        return 12.0 if topic == "/odom" and 7 < time < 12 else time

    messages = [(topic, recorded(topic, time), one) for topic, time, one in drive(topics="odom")]
    with open_bags([write_bag(tmp_path / "bag", sorted(messages, key=itemgetter(1)))]) as (bag,):
        found = list(Positions(bag, choose_poses(bag, Asked()), "", is_on_a_map=True))
    assert max(abs(one.y - 2.25) for one in found) < 0.01


def test_a_converted_bag_may_have_each_topics_own_clock_as_its_times(tmp_path):
    messages = drive(wheels=lambda _: -DAYS, topics="odom")
    messages = [(topic, time - DAYS * (topic == "/odom"), one) for topic, time, one in messages]
    assert_is_the_true_path(write_bag(tmp_path / "bag", messages), metres=0.06, seconds=0.21)


@pytest.mark.parametrize("at", [5, 10, 15])
def test_the_files_of_a_recording_keep_their_order_over_a_step(tmp_path, at):
    messages = on_one_computer(stepping(at, -30))
    (folder := tmp_path / "run").mkdir()
    for name, part in [("run_0", messages[:150]), ("run_1", messages[150:])]:
        shutil.move(write_bag(tmp_path / name, part) / f"{name}.mcap", folder)
    assert_is_the_true_path(folder, metres=0.15, seconds=0.11)


@pytest.mark.parametrize(
    "reorder",
    [
        lambda messages: messages[150:] + messages[:150],
        lambda messages: messages[0::3] + messages[1::3] + messages[2::3],
        lambda messages: messages[::-1],
        lambda messages: messages[:30] + messages[33:200] + messages[30:33] + messages[200:],
    ],
)
def test_a_file_that_was_written_out_of_order_has_no_step(tmp_path, reorder):
    assert_is_the_true_path(write_bag(tmp_path / "bag", reorder(drive())))


def test_a_gap_in_which_the_robot_drove_is_no_step(judge):
    report = judge([message for message in drive() if not 10 < message[1] < 15])
    assert "unseen from 10.0 s to 15.0 s" in report["doubt"]


def test_a_signal_keeps_its_place_over_a_step(command, scenario_file, tmp_path):
    job = scenario_file(
        mission="G(busy -> !shelf)",
        world={"grid": [8, 12], "cell_size": 0.5},
        regions=REGIONS,
        signals={"busy": {"topic": "busy", "default": False}},
    )
    messages = on_one_computer(stepping(12, -10))
    messages.insert(200, ("/busy", messages[200][1], make("std_msgs/Bool", True)))
    report = command("replay", write_bag(tmp_path / "bag", messages), "--scenario", job)
    assert report["violation"] is None
    assert report["events"][0]["time"] == pytest.approx(13.2)


def localized(guess, with_odometry=False, with_tf=False):
    """The robot stands for 20 s, and gets its initial pose halfway through."""
    messages = [("/amcl_pose", time, pose(time, *guess, kind=ESTIMATE)) for time in (0, 1)]
    for time in (10, *range(21, 40)):
        messages.append(("/amcl_pose", time, pose(time, *true(max(time - 20, 0)), kind=ESTIMATE)))
    for time in (n / 4 for n in range(160)):
        driven = 0.25 * max(time - 20, 0)
        if with_odometry:
            messages.append(("/odom", time, odometry(time, driven, 0.0)))
        if with_tf:
            origin = guess if time < 10 else true(0)
            messages.append(("/tf", time, transform(time, "map", "odom", *origin)))
            messages.append(("/tf", time, transform(time, "odom", "base_link", driven, 0.0)))
    return sorted(messages, key=itemgetter(1))


@pytest.mark.parametrize("guess", [(0.01, 0.02), (5.0, 2.25), (0.25, 1.3)])
@pytest.mark.parametrize(
    ("beside", "options"),
    [
        ({}, []),
        ({"with_odometry": True}, []),
        ({"with_odometry": True, "with_tf": True}, []),
        ({"with_tf": True}, ["--base-frame", "base_link"]),
    ],
)
def test_a_localizers_first_guess_is_no_part_of_the_path(judge, guess, beside, options):
    assert_is_the_true_run(judge(localized(guess, **beside), *options))


def test_a_long_first_step_counts_if_the_odometry_shows_it(judge):
    start = (0.25, 0.25)
    messages = [message for message in localized(start) if message[0] == "/amcl_pose"]
    for time in (n / 4 for n in range(160)):
        place = (0.25 * max(time - 20, 0), min(max(time - 2, 0) / 4, 2.0))
        messages.append(("/odom", time, odometry(time, *place)))
    report = judge(sorted(messages, key=itemgetter(1)), "--pose-topic", "/amcl_pose")
    assert report["violation"]["regions"] == ["stairs"]


def test_an_initial_pose_that_is_given_on_the_way_is_no_path_either(judge):
    places = [(2.25, 0.75), (2.0, 0.75), (1.75, 0.75)] + [true(time) for time in range(20)]
    messages = [
        ("/amcl_pose", 3 * number, pose(3 * number, *place, kind=ESTIMATE))
        for number, place in enumerate(places)
    ]
    assert judge(messages)["verdict"] == "violated"
    messages.insert(3, ("/initialpose", 8, pose(8, *true(0), kind=ESTIMATE)))
    assert_is_the_true_run(judge(messages))
