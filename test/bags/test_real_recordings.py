"""Bags as real robots leave them. The robot's true path is known, and keeps off the stairs."""

import itertools
import math
import shutil
from operator import itemgetter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from accrl_ros import InputError
from accrl_ros.bags.opening import open_bags
from accrl_ros.bags.pose_choice import Asked, choose_poses
from accrl_ros.bags.positions import Positions
from testbed.bagging import STORE, odometry, pose, transform, write_bag, write_ros1_bag

TIMES = [n / 4 for n in range(41)]
ESTIMATE = "geometry_msgs/PoseWithCovarianceStamped"
REGIONS = {"dock": {"rect": [4, 2, 5, 3]}, "stairs": {"rect": [-0.5, -0.5, 2, 1.5]}}


def true(time):
    return 0.25 + 0.4 * time, 2.25


def poses(topic, where=true, frame="map", kind="geometry_msgs/PoseStamped", times=TIMES):
    return [(topic, time, pose(time, *where(time), frame, kind)) for time in times]


def wheels(topic="/odom", frame="odom", child="base_link", speed=0.4):
    """Taken for the map, it leads over the stairs."""
    return [(topic, time, odometry(time, speed * time, 0.0, frame, child)) for time in TIMES]


def link(parent, child, where, topic="/tf", times=TIMES):
    return [(topic, time, transform(time, parent, child, *where(time))) for time in times]


def correction(parent="map", child="odom", **how):
    return link(parent, child, lambda _: true(0), **how)


def driving(parent="odom", child="base_link", **how):
    return link(parent, child, lambda time: (0.4 * time, 0.0), **how)


def in_order(*parts):
    return sorted(itertools.chain(*parts), key=itemgetter(1))


@pytest.fixture
def replay(command, scenario_file, tmp_path):
    Image.new("L", (24, 16), 254).save(tmp_path / "room.png")
    (tmp_path / "room.yaml").write_text(
        "{image: room.png, resolution: 0.25, origin: [-1, -1, 0], negate: 0, free_thresh: 0.2, "
        "occupied_thresh: 0.65}"
    )
    world = {"map": "room.yaml", "cell_size": 0.5}
    job = scenario_file(mission="F dock & G !stairs", world=world, regions=REGIONS)
    return lambda *words: command("replay", *words, "--scenario", job)


@pytest.fixture
def judge(replay, tmp_path):
    def run(*parts, options=""):
        shutil.rmtree(tmp_path / "bag", ignore_errors=True)
        return replay(write_bag(tmp_path / "bag", in_order(*parts)), *options.split())

    return run


def assert_is_the_true_run(report, warnings=0):
    assert (report["verdicts"], report["visits"]) == ({"holding": 1}, ["dock"])
    assert report["entries"][0]["time"] == pytest.approx(9.6, abs=0.45)
    assert len(report["warnings"]) == warnings, report["warnings"]


GOAL = poses("/goal_pose", lambda _: (1, 1), times=[8])
PERSON = poses("/person", lambda time: (0.4 * time, 1))
AMCL = poses("/amcl_pose", kind=ESTIMATE)


def test_goals_alone_are_refused_unless_asked_for(judge):
    with pytest.raises(InputError, match=r"sent to a robot.*\n  --pose-topic /goal_pose "):
        judge(GOAL)
    assert judge(GOAL, options="--pose-topic goal_pose")["verdict"] == "violated"


@pytest.mark.parametrize(
    ("parts", "topic", "reason"),
    [
        ([AMCL, wheels(), correction(), driving(), PERSON], "/tf", "base on tf"),
        ([wheels("/raw", speed=0.2), wheels("/fused"), correction(), driving()], "/tf", "base"),
        ([wheels(), correction(child="ekf"), driving("ekf")], "/tf", "base on tf"),
        ([AMCL[:20], wheels(), correction(), PERSON, GOAL], "/odom", "odometry"),
        ([AMCL, wheels(), driving(), PERSON], "/amcl_pose", "localizer"),
        ([poses("/mocap/pose"), GOAL], "/mocap/pose", "only candidate"),
    ],
)
def test_the_pose_is_chosen_as_on_a_live_robot(judge, parts, topic, reason):
    report = judge(*parts)
    assert_is_the_true_run(report)
    assert report["pose_topic"] == topic
    assert reason in report["chosen"]


@pytest.mark.parametrize(
    ("parts", "option"),
    [
        ([poses("/pose"), PERSON], "--pose-topic /pose"),
        ([poses("/pose"), wheels()], "--pose-topic /pose"),
        ([poses("/one/amcl_pose"), wheels("/two/odom")], "--pose-topic /one/amcl_pose"),
        (
            [link("map", "r1/base_link", true), link("map", "r2/base_link", lambda _: (1, 1))],
            "--pose-topic /tf --base-frame r1/base_link",
        ),
    ],
)
def test_in_doubt_it_refuses_with_the_candidates(judge, parts, option):
    with pytest.raises(InputError, match=rf"not clear which(.*\n)+  {option}  \(41 poses in 'map'"):
        judge(*parts)
    assert_is_the_true_run(judge(*parts, options=option))


def test_the_only_pose_in_the_grids_frame_is_not_taken_beside_odometry(judge):
    both = poses("/pose", frame="world"), wheels()
    assert "nothing places the frame 'odom'" in judge(*both)["doubt"]
    with pytest.raises(InputError, match="not clear which"):
        judge(*both, options="--map-frame world")


def test_poses_that_end_while_the_robot_drives_on_leave_a_doubt(judge):
    for parts in ([AMCL[:20]], [correction(), driving()[:20]]):
        assert "ends at 4.8 s, but /odom shows the robot go on" in judge(wheels(), *parts)["doubt"]


def test_a_parked_robot_is_judged(judge):
    report = judge(poses("/amcl_pose", lambda _: (1, 1), kind=ESTIMATE, times=[0]), wheels(speed=0))
    assert (report["verdict"], report["doubt"]) == ("violated", None)


def test_a_fast_vehicle_and_a_slow_localizer_raise_no_doubt(judge):
    times = [n / 5 for n in range(41)]
    fast = [("/odom", time, odometry(time, 6 * time - 40, -1.5)) for time in times]
    report = judge(fast, correction(times=range(9)))
    assert (report["verdict"], report["warnings"]) == ("violated", [])


def test_a_topic_or_a_frame_that_is_not_there_is_named(judge):
    for option in ("--pose-topic", "--base-frame"):
        with pytest.raises(InputError, match=r"no poses of .*amcl.*\n  --pose-topic /odom"):
            judge(wheels(), options=f"{option} amcl")


@pytest.mark.parametrize(
    ("parts", "base"),
    [
        ([correction(), driving(), link("base_link", "wheel", lambda _: (0, 0.1))], "base_link"),
        (
            [correction(), driving(child="chassis"), link("map", "cart", lambda t: (t, 1))],
            "chassis",
        ),
        ([link("map", "rover", true)], "rover"),
        (
            [
                correction(topic="/tf_static", times=[0]),
                driving(child="base_footprint"),
                link("base_footprint", "base_link", lambda _: (0, 0)),
                link("base_link", "arm_base_link", lambda _: (0, -2)),
            ],
            "base_footprint",
        ),
    ],
)
def test_a_pose_that_is_only_in_tf_is_judged(judge, parts, base):
    report = judge(*parts)
    assert_is_the_true_run(report)
    assert (report["pose_topic"], report["base_frame"], report["poses"]) == ("/tf", base, 41)


@pytest.mark.parametrize(
    ("parts", "frame", "warnings"),
    [
        ([wheels("/r1/odom", "r1/odom"), correction("r1/map", "r1/odom")], "r1/map", 0),
        ([wheels(frame="/r1_odom"), correction("/r1_map", "r1_odom")], "r1_map", 0),
        ([wheels(), correction(topic="/r1/tf")], "map", 0),
        ([wheels(), correction(topic="/slam/tf_static", times=[9])], "map", 0),
        ([wheels("/r1/odom"), driving(topic="/r1/tf"), correction()], "map", 0),
        ([wheels("/r1/odom"), correction(topic="/r1/tf"), driving("map", "odom")], "map", 0),
        ([wheels(), link("odom", "map", lambda _: (-0.25, -2.25))], "map", 0),
        ([wheels("/r1/odom"), correction("r1/map", "r1/odom")], "r1/map", 1),
        ([wheels("/r1/odom", "r1/odom"), correction(topic="/r1/tf")], "map", 1),
        (
            [wheels(), correction(), link("map", "odom", lambda _: (0, 0), "/tf_static", [5])],
            "map",
            1,
        ),
    ],
)
def test_the_transform_is_found_wherever_it_is(judge, parts, frame, warnings):
    report = judge(*parts)
    assert_is_the_true_run(report, warnings)
    assert report["frame"] == frame


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([correction("world", topic="/tf_static", times=[0])], "one leads to 'world'"),
        ([correction(child="odom_combined")], "has the localizer"),
        ([correction(topic="/a/tf"), correction(topic="/b/tf")], "has the localizer"),
        ([correction(topic="/r2/tf"), wheels("/r2/odom")], "has the localizer"),
    ],
)
def test_odometry_is_never_the_map_beside_a_localizers_transform(judge, parts, message):
    with pytest.raises(InputError, match=message):
        judge(wheels("/r1/odom"), *parts, options="--pose-topic /r1/odom")


@pytest.mark.parametrize(
    ("hidden", "place", "turn", "cause"),
    [
        ([19], (0, 0), 0, "quaternion is all zeros"),
        (range(10, 25), (0, 0), 1, "exactly the origin"),
        (range(8), (0, 0), 1, "exactly the origin"),
        ([19, 20], (math.nan, 0), 1, "not finite"),
        ([19, 20], (9999, 9999), 1, "away and straight back"),
    ],
)
def test_poses_that_the_robot_never_had_are_dropped(judge, hidden, place, turn, cause):
    tracked = poses("/pose", lambda time: place if time * 4 in hidden else true(time))
    for at in hidden:
        tracked[at][2].pose.orientation.w = turn
    report = judge(tracked)
    assert (report["verdict"], report["visits"]) == ("holding", ["dock"])
    assert report["doubt"] == ("the robot is unseen from 2.2 s to 6.2 s" if 10 in hidden else None)
    assert (report["poses"], report["poses_dropped"]) == (41 - len(hidden), len(hidden))
    assert any(cause in warning for warning in report["warnings"])


def test_odometry_alone_gives_no_sure_verdict_on_a_map_unless_it_is_said_to_be_the_map(judge):
    assert "nothing places the frame 'odom' on the map" in judge(wheels())["doubt"]
    assert judge(wheels(), options="--map-frame odom")["doubt"] is None


def test_a_glitch_into_a_region_leaves_a_doubt(judge):
    report = judge(poses("/pose", lambda time: (1, 1) if time == 3 else true(time)))
    assert report["verdict"] == "holding"
    assert "jumps into stairs and back at 3.2 s" in report["doubt"]


@pytest.mark.parametrize("delay", [0.125, -0.125])
def test_two_publishers_of_the_localizers_transform_give_no_confident_verdict(judge, delay):
    other = link("map", "odom", lambda _: (0, 0), times=[time + delay for time in TIMES])
    report = judge(wheels(), correction(), other)
    assert "map -> odom jumps back and forth" in report["doubt"]
    assert report["violation"] is None or report["violation"]["doubt"]


def test_a_localizer_counts_again_once_it_is_calm(judge):
    shaky = link("map", "odom", lambda time: (0.25, 0.25) if time in (1, 1.5, 2) else true(0))
    report = judge(wheels(), shaky)
    assert (report["verdict"], report["visits"]) == ("holding", ["dock"])
    assert "went unjudged" in report["doubt"]


def test_a_violation_says_whether_it_rests_on_doubtful_poses(judge, caplog):
    def downstairs(time):
        return 0.25, 2.25 - time / 5

    unsure = poses("/pose", downstairs, kind=ESTIMATE)
    assert judge(unsure)["violation"]["doubt"] is None
    assert not caplog.text
    for _, _, message in unsure[10:20]:
        message.pose.covariance[0] = 4
    assert "covariance" in judge(unsure)["violation"]["doubt"]

    late = link("map", "odom", lambda time: (0.25, 0.25) if time < 3 else true(0))
    assert "map -> odom jumps at" in judge(wheels(), late)["violation"]["doubt"]
    hidden = poses("/pose", lambda time: (math.nan, 0) if 1 < time < 9 else downstairs(time))
    assert "unseen from 1.0 s to 9.0 s" in judge(hidden)["violation"]["doubt"]
    assert "the violation rests on doubtful poses" in caplog.text


def split_run():
    return in_order(wheels(), correction(topic="/tf_static", times=[0]))


@pytest.mark.parametrize("names", ["run_0 run_1 run_2", "run_9 run_10 run_11", "c a b"])
def test_the_files_of_one_recording_are_one_run_in_any_order(replay, tmp_path, names):
    (tmp_path / "run").mkdir()
    for at, name in enumerate(names.split()):
        part = write_bag(tmp_path / name, split_run()[14 * at : 14 * at + 14])
        shutil.copy(part / f"{name}.mcap", tmp_path / "run")
    first, second, third = (tmp_path / f"run/{name}.mcap" for name in names.split())
    assert_is_the_true_run(replay(third, first, second, first))
    assert_is_the_true_run(replay(*reversed(names.split())))
    assert_is_the_true_run(replay(second, "run"))
    if "run" in names:
        assert "only a part of a recording" in replay(second)["warnings"][0]


def test_topics_in_files_of_their_own_are_one_run_and_other_runs_stay_apart(replay, tmp_path):
    odom, tf = write_bag(tmp_path / "odom", wheels()), write_bag(tmp_path / "tf", correction())
    assert_is_the_true_run(replay(tf, odom))
    later = [(topic, time + 60, message) for topic, time, message in poses("/pose")]
    runs = {"a_0": poses("/pose"), "a_1": later, "a_2": poses("/pose"), "a_3": poses("/r2/pose")}
    files = [write_ros1_bag(tmp_path / f"{name}.bag", run) for name, run in runs.items()]
    assert replay(*files)["verdicts"] == {"holding": 4}


def test_a_split_may_fall_into_a_rest_overlap_or_repeat_a_latched_message(replay, tmp_path):
    fixes, run = poses("/amcl_pose", kind=ESTIMATE), split_run()
    rested = [(topic, time + 60, message) for topic, time, message in fixes[20:]]
    splits = {"rest": (fixes[:20], rested), "overlap": (run[:24], run[20:])}
    splits["latched"] = (run[:20], run[1:2] + run[20:])
    for name, parts in splits.items():
        files = [write_ros1_bag(tmp_path / f"{name}_{n}.bag", parts[n]) for n in (1, 0)]
        assert replay(*files)["verdicts"] == {"holding": 1}, name


@pytest.mark.parametrize("compression", [None, "BZ2", "LZ4"])
def test_a_bag_of_ros_1_is_judged_whole_split_or_without_its_index(replay, tmp_path, compression):
    run = in_order(wheels("odom", "/odom"), correction("/map"), GOAL)
    whole = write_ros1_bag(tmp_path / "whole.bag", run, compression)
    assert_is_the_true_run(replay(whole))

    (tmp_path / "split").mkdir()
    for name, part in [("b", run[:40]), ("a", run[40:])]:
        write_ros1_bag(tmp_path / f"split/{name}.bag", part, compression, "tf/msg/tfMessage")
    assert_is_the_true_run(replay("split"))

    (tmp_path / "killed.bag.active").write_bytes(whole.read_bytes()[:-300])
    assert_is_the_true_run(report := replay("killed.bag.active"), warnings=1)
    assert report["cut_short"]
    with open_bags([whole]) as (bag,):
        (played,) = bag.messages(bag.topics_of("geometry_msgs/msg/PoseStamped"))
    assert STORE.deserialize_cdr(played.raw, played.topic.kind) == GOAL[0][2]


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sets(st.sampled_from(["/odom", "/tf", "/fix"]), min_size=1))
def test_whatever_tells_of_the_robot_its_true_path_is_found(tmp_path_factory, seed, topics):
    random = np.random.default_rng(seed)
    times = np.arange(0, 30, 1 / random.integers(3, 15)).tolist()
    radius, speed, yaw, x, y = random.uniform([1, 0.1, -3, -9, -9], [9, 1, 3, 9, 9]).tolist()

    def own(time):
        return radius * math.sin(time * speed / radius), radius * math.cos(time * speed / radius)

    def where(time):
        place = complex(x, y) + complex(*own(time)) * np.exp(1j * yaw)
        return place.real, place.imag

    told = {
        "/odom": [("/odom", time, odometry(time, *own(time))) for time in times],
        "/tf": link("odom", "base_link", own, times=times),
        "/fix": poses("/amcl_pose", where, kind=ESTIMATE, times=times[::3]),
    }
    goals = poses("/next", lambda time: where(time // 15 * 15 + 15), times=times[:: seed % 200 + 1])
    run = [told[topic] for topic in topics] + [
        link("map", "odom", lambda _: (x, y, yaw), times=times)
    ]
    folder = write_bag(tmp_path_factory.mktemp("run") / "bag", in_order(*run, goals))
    with open_bags([folder]) as (bag,):
        found = list(Positions(bag, choose_poses(bag, Asked()), "", is_on_a_map=True))
    assert found[-1].time > 28
    np.testing.assert_allclose(
        [one[1:3] for one in found], [where(one.time) for one in found], atol=1e-5
    )
