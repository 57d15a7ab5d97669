"""Judging other robots' bags."""

import csv
import math
import shutil
import sqlite3

import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore

from accrl_ros import InputError
from accrl_ros.bags.opening import open_bags
from accrl_ros.bags.pose_choice import Asked, choose_poses
from accrl_ros.bags.positions import Positions
from testbed.bagging import path, pose, transform, write_bag

HALL = {"mission": "F(a & F b) & G !x", "world": {"layout": "a.#.b\n.....\n..x.."}}
GOOD = [(0.5, 1.5), (0.5, 2.5), (1.5, 1.5), (3.5, 1.5), (4.5, 2.5)]
FORMS = [
    ("MCAP", "NONE"),
    ("MCAP", "STORAGE"),
    ("MCAP", "FILE"),
    ("SQLITE3", "NONE"),
    ("SQLITE3", "FILE"),
    ("SQLITE3", "MESSAGE"),
]


@pytest.fixture
def judge(command, scenario_file, tmp_path):
    def run(bag, *options, **changes):
        if isinstance(bag, list):
            shutil.rmtree(tmp_path / "made", ignore_errors=True)
            bag = write_bag(tmp_path / "made", bag)
        return command("replay", bag, "--scenario", scenario_file(**HALL | changes), *options)

    return run


@pytest.mark.parametrize(("storage", "compression"), FORMS)
def test_every_form_reads_as_a_folder_and_as_a_bare_file(judge, tmp_path, storage, compression):
    bag = write_bag(tmp_path / "bag", path(GOOD), storage, compression)
    report = judge(bag)
    assert (report["verdict"], report["visits"], report["cut_short"]) == (
        "holding",
        ["a", "b"],
        False,
    )
    assert [entry["time"] for entry in report["entries"]] == [1, 4]
    (bag / "metadata.yaml").unlink()
    assert judge(bag)["entries"] == judge(next(bag.iterdir()))["entries"] == report["entries"]


def test_a_split_bag_is_read_in_the_order_of_time(judge, tmp_path):
    (tmp_path / "split").mkdir()
    for name, part in [("run_10", path(GOOD[2:], start=2)), ("run_9", path(GOOD[:2]))]:
        shutil.move(write_bag(tmp_path / name, part) / f"{name}.mcap", tmp_path / "split")
    assert judge(tmp_path / "split")["verdict"] == "holding"


@pytest.mark.parametrize(("storage", "compression"), [FORMS[0], FORMS[1], FORMS[3], FORMS[4]])
def test_a_bag_cut_short_gives_what_it_holds(judge, tmp_path, caplog, storage, compression):
    jitter = np.random.default_rng(0).random((6000, 2)) / 10
    bag = write_bag(tmp_path / "bag", path([*GOOD, *(jitter + GOOD[-1])]), storage, compression)
    (file,) = (one for one in bag.iterdir() if one.suffix != ".yaml")
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    report = judge(bag)
    assert (report["verdict"], report["cut_short"]) == ("holding", True)
    assert 1000 < report["poses"] < 6000
    assert "cut short" in caplog.text


def test_the_log_of_a_killed_sqlite_recorder_is_read(judge, tmp_path):
    bag = write_bag(tmp_path / "bag", path(GOOD), "SQLITE3")
    live = sqlite3.connect(bag / "bag.db3")
    last = live.execute("SELECT * FROM messages WHERE id = 5").fetchone()
    live.executescript("DELETE FROM messages WHERE id = 5; PRAGMA journal_mode = WAL")
    live.execute("INSERT INTO messages VALUES (?, ?, ?, ?)", last)
    live.commit()
    assert judge(shutil.copytree(bag, tmp_path / "killed"))["visits"] == ["a", "b"]
    live.close()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"#ROSRECORD V1.2\n....", "before 2.0"),
        (b"#ROSBAG V2.0\n....", "no message"),
        (b"a text file, and no bag", "neither MCAP"),
        (b"", "no message"),
    ],
)
def test_what_is_no_bag_is_named(judge, tmp_path, content, message):
    (tmp_path / "it.mcap").write_bytes(content)
    with pytest.raises(InputError, match=message):
        judge(tmp_path / "it.mcap")


def test_it_names_the_moment_and_the_part_that_was_broken(judge):
    report = judge(path([(0.5, 2.5), (0.5, 0.5), (2.5, 0.5), (4.5, 2.5)]))
    assert (report["verdict"], report["visits"]) == ("violated", ["a", "x", "b"])
    broken = report["violation"]
    assert (broken["time"], broken["part"], broken["regions"]) == (2, "G!x", ["x"])
    assert broken["between_poses"] is None
    assert judge(path(GOOD), mission="(!a U b) & G !x")["violation"]["part"] == "!a U b"


def test_a_region_between_two_sparse_poses_counts_and_is_marked(judge):
    broken = judge(path([(0.5, 0.5), (4.5, 0.5)]))["violation"]
    assert (broken["between_poses"], broken["time"]) == (4, pytest.approx(0.4, abs=0.05))


def test_poses_on_a_wall_off_the_map_or_not_finite_are_ordinary(judge, caplog):
    points = [(-9, 2.5), (0.5, 2.5), (0.5, 1e8), (math.nan, 0), (2.5, 2.5), (4.5, 2.5)]
    report = judge(path(points))
    assert (report["verdict"], report["visits"]) == ("holding", ["a", "b"])
    assert (report["poses"], report["poses_off_the_map"]) == (5, 2)
    assert "not finite" in caplog.text


def test_a_patrol_counts_laps_and_an_edge_does_not_flicker(judge):
    lap = [
        (0.5, 2.5),
        (1.02, 2.5),
        (0.98, 2.5),
        (1.5, 1.5),
        (3.5, 1.5),
        (4.5, 2.5),
        (3.5, 1.5),
        (1.5, 1.5),
    ]
    report = judge(path(lap * 2), mission="GF a & GF b")
    assert (report["laps"], report["visits"]) == (2, ["a", "b", "a", "b"])


def test_poses_alone_teach_nothing(judge):
    with pytest.raises(InputError, match="no moves to learn from"):
        judge(path(GOOD), "--learn")


def test_transforms_are_chained_interpolated_and_serve_earlier_poses(tmp_path):
    messages = [("/odom", time, pose(time, 1.0, 0.0, "odom")) for time in (0, 2.2, 2.5, 9)]
    messages += [
        ("/tf_static", 1, transform(0, "world", "map", -10, 0)),
        ("/tf", 2, transform(2, "world", "odom", 0, 0, math.pi / 2)),
        ("/tf", 2.4, transform(2.4, "world", "odom", 0.4, 0, math.pi / 2)),
        ("/tf", 2.6, transform(2.6, "world", "odom", 4, 0, math.pi / 2)),  # a jump
    ]
    with open_bags([write_bag(tmp_path / "bag", messages)]) as (bag,):
        found = list(Positions(bag, choose_poses(bag, Asked()), "", is_on_a_map=True))
    expected = [(0, 10, 1), (2.2, 10.2, 1), (2.5, 10.4, 1), (9, 14, 1)]
    np.testing.assert_allclose([one[:3] for one in found], expected, atol=1e-6)


def test_frames_are_never_mixed_silently(judge, caplog):
    with pytest.raises(InputError, match="no transform leads to 'map'"):
        judge(path(GOOD, frame="odom"), "--map-frame", "map")
    with pytest.raises(InputError, match="in the frame 'base' among others"):
        judge(path(GOOD) + path(GOOD, frame="base", start=9))
    moved = [("/tf", 0, transform(0, "map", "odom", 0, -1)), *path(GOOD, frame="odom")]
    assert judge(moved)["verdict"] == "violated"
    assert "taking the grid to lie in the frame 'map'" in caplog.text
    assert judge(moved, "--map-frame", "odom")["verdict"] == "holding"


def test_a_far_jump_crosses_no_cell(judge, caplog):
    sides = [("/pose", n / 10, pose(n / 10, 0.1 + n // 3 * 4.8, 0.5 + n / 99)) for n in range(6)]
    assert judge(sides)["verdict"] == "pending"
    assert "the cells between do not count" in caplog.text


def test_odometry_is_not_taken_for_the_map_beside_amcl(judge):
    both = path(GOOD, "/amcl_pose") + path(GOOD, "/odom", "odom")
    with pytest.raises(InputError, match="set --map-frame to 'odom'"):
        judge(both, "--pose-topic", "odom")


def test_names_stay_text_in_the_csv(judge, tmp_path):
    judge(path(GOOD), "--out", "out", regions={'=1+1,"x"': [0]})
    rows = list(csv.reader((tmp_path / "out/visits.csv").read_text().splitlines()))
    assert [row[0] for row in rows] == ["region", "a", '\'=1+1,"x"', "b"]


def visits_by_rectangles(bag, topic, regions):
    """By rosbags' own reader, and the definition of a rectangle."""
    visits, inside = [], set()
    with AnyReader([bag], default_typestore=get_typestore(Stores.ROS2_FOXY)) as reader:
        for connection, _, raw in reader.messages(
            [c for c in reader.connections if c.topic == topic]
        ):
            at = reader.deserialize(raw, connection.msgtype).pose.pose.position
            now = {
                n
                for n, (x, y, far_x, far_y) in regions.items()
                if x < at.x < far_x and y < at.y < far_y
            }
            visits, inside = visits + sorted(now - inside), now
    return visits


def test_the_public_nav2_bag_gives_the_same_by_amcl_and_by_odometry(judge, shared_data):
    bag = shared_data / "bags/evo_nav2_turtlebot/nav2_turtlebot.mcap"
    regions = {"east": [17, 10, 20, 13], "west": [6, 7, 8, 9], "middle": [12, 6, 14, 9]}
    keys = {
        "mission": "F(east & F west) & (!east U middle)",
        "world": {"map": str(shared_data / "maps/nav2_depot/depot.yaml"), "cell_size": 0.5},
        "regions": {name: {"rect": rect} for name, rect in regions.items()},
    }
    by_amcl, by_odometry = (
        judge(bag, "--pose-topic", "/amcl_pose", **keys),
        judge(bag, "--pose-topic", "/odom", **keys),
    )
    assert (by_amcl["pose_topic"], by_amcl["poses"], by_odometry["poses"]) == (
        "/amcl_pose",
        135,
        2639,
    )
    assert by_amcl["verdict"] == by_odometry["verdict"] == "satisfied"
    by_default = judge(bag, **keys)
    assert (by_default["base_frame"], by_default["visits"]) == ("base_link", by_amcl["visits"])
    assert by_default["doubt"] is by_amcl["doubt"] is None
    assert (
        by_amcl["visits"]
        == by_odometry["visits"]
        == visits_by_rectangles(bag, "/amcl_pose", regions)
    )


def test_the_public_bag_from_foxy_replays(judge, shared_data, caplog):
    bag, regions = shared_data / "bags/walker_bag", {"a": [-1.75, -0.75, -1.25, -0.25]}
    keys = {
        "mission": "G !a",
        "world": {"map": str(shared_data / "maps/turtlebot3_world/map.yaml")},
        "regions": {"a": {"rect": regions["a"]}},
    }
    report = judge(bag, **keys)
    assert (report["verdict"], report["base_frame"]) == ("violated", "base_footprint")
    assert report["visits"] == visits_by_rectangles(bag, "/odom", regions)
    assert "taking the two frames to be the same" in caplog.text
