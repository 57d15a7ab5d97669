"""Learning a building's doors and crowds, judged from a simulated robot's metres and seconds."""

import math

import numpy as np
import pytest

from accrl_ros.model import hours
from accrl_ros.robot.building_file import BuildingFile
from accrl_ros.scenario.loading import load_scenario
from accrl_ros.world.week import first_monday
from testbed.errands import Errand, Knowing, Learning, ShortestWay
from testbed.ring import DOOR, NIGHT, ring

HOUR = 3600.0
NOON = first_monday() + 12 * HOUR
SHORT = 5.0  # metres; the long way has 8.5, and a look at the door makes that 10 or more


@pytest.fixture
def robot(tmp_path):
    def make(door=None, kind=Learning, **more):
        return kind(load_scenario(ring(tmp_path, door, **more)))

    return make


def errands(robot, stamps, deadline=math.inf):
    done = []
    for stamp in stamps:
        is_in_b = "b" in robot.world.labels[robot.robot.cell]
        done.append(robot.run(Errand(stamp, "a" if is_in_b else "b", deadline)))
    assert all(one.is_completed for one in done)
    return done


def every(seconds, count, start=NOON):
    return start + seconds * np.arange(count)


def test_a_door_that_is_mostly_shut_is_gone_round_without_a_look(robot):
    door = {"shut": 5 / 6, "lasts": 600}
    metres = {}
    for kind in (Knowing, Learning, ShortestWay):
        runs = [errands(robot(door, kind, seed=seed), every(600, 24)) for seed in range(3)]
        metres[kind] = sum(one.metres for done in runs for one in done[6:])
    assert metres[Learning] < 1.3 * metres[Knowing]
    assert metres[Learning] < metres[ShortestWay]


def test_a_door_that_is_shut_at_night_is_learned_within_four_days_and_is_the_reason(robot):
    learning = robot({"hours": [NIGHT]})
    errands(learning, every(2 * HOUR, 48, first_monday() + HOUR))
    night, day = errands(learning, first_monday() + np.array([98, 108]) * HOUR)
    assert day.metres < SHORT < night.metres < 9.5
    assert night.said[0].startswith("going round the passage at (1, 2.8): it is shut on ")
    assert night.said[0].endswith(" nights of 10")
    (passage,) = learning.building.passages.known
    assert passage.closures.pattern == hours.BY_THE_HOUR


@pytest.mark.slow
def test_a_door_that_is_usually_open_is_not_shunned_after_one_bad_day(robot):
    for days_before in (0, 2):
        learning = robot({"hours": ["Wed"]})
        start = first_monday() + (2 - days_before) * 24 * HOUR
        done = errands(learning, every(HOUR, 24 * (days_before + 3), start))
        assert [one.metres < SHORT for one in done[-24:]] == [True] * 24


def test_the_robot_waits_at_a_door_that_soon_opens(robot):
    learning = robot({"shut": 0.4, "lasts": 5})
    done = errands(learning, every(HOUR, 80))[40:]
    shortest = errands(robot({"shut": 0.4, "lasts": 5}, ShortestWay), every(HOUR, 80))[40:]
    assert any("waiting for the passage" in words for one in done for words in one.said)
    assert sum(one.metres > 7 for one in done) <= 2
    assert sum(one.seconds for one in done) <= sum(one.seconds for one in shortest)


def test_a_door_that_is_wider_than_one_view_of_it_is_gone_round(scenario):
    rows = ["." * 30] * 2 + ["." * 12 + "#" * 6 + "." * 12] * 6 + ["." * 30] * 10
    door = {"cells": [row * 30 + 17 for row in range(8, 18)], "hours": [NIGHT]}
    world = {"layout": "\n".join(rows), "cell_size": 0.4, "slip": "none", "doors": {"door": door}}
    regions = {"a": [17 * 30 + 2], "b": [16 * 30 + 28]}
    loaded = scenario(mission="F b", world=world, regions=regions, start=regions["a"])
    done, shortest = (
        errands(kind(loaded), every(2 * HOUR, 24)) for kind in (Learning, ShortestWay)
    )
    assert max(one.seconds for one in done) < 1.2 * max(one.seconds for one in shortest)


def test_where_nothing_closes_it_drives_as_the_shortest_way_does(robot):
    done, shortest = (
        errands(robot(None, kind), every(HOUR, 20)) for kind in (Learning, ShortestWay)
    )
    assert [one.cells for one in done] == [one.cells for one in shortest]
    assert not any(one.said for one in done)


def test_a_crowded_stretch_is_gone_round_in_its_hours_only(robot):
    crowd = {"rect": [0.4, 0.4, 1.6, 5.1], "hours": ["08:00-12:00"], "slowdown": 4}
    learning = robot(slow_zones={"crowd": crowd})
    errands(learning, every(HOUR, 24 * 4, first_monday() + HOUR / 2))
    crowded, quiet = errands(learning, first_monday() + np.array([106, 113]) * HOUR)
    assert quiet.metres < SHORT < crowded.metres
    assert "going round the stretch" in crowded.said[0]
    assert quiet.expected == pytest.approx(quiet.seconds, rel=0.15)


@pytest.mark.slow
def test_with_time_it_takes_the_sure_way_and_without_it_gambles_and_says_its_chance(robot):
    """The short way takes 25 s, the long one 45 s, and 60 s after a look at the door."""
    learning = robot({"shut": 0.3, "lasts": 600})
    errands(learning, every(HOUR, 60))
    sure = errands(learning, every(HOUR, 30, NOON + 60 * HOUR), deadline=52.0)
    assert np.mean([one.seconds <= 52 for one in sure]) > 0.95
    assert min(one.metres for one in sure) > SHORT

    learning = robot({"shut": 0.7, "lasts": 600})
    done = errands(learning, every(HOUR, 200), deadline=35.0)[50:]
    in_time = np.mean([one.seconds <= 35 for one in done])
    assert in_time == pytest.approx(0.3, abs=0.1)
    assert np.mean([one.probability for one in done]) == pytest.approx(in_time, abs=0.06)


def test_nine_runs_in_ten_keep_to_the_likely_seconds(robot):
    done = []
    for seed in range(3):
        learning = robot({"shut": 0.25, "lasts": 600}, seed=seed)
        done += errands(learning, every(HOUR, 150))[30:]
    assert 0.85 <= np.mean([one.seconds <= one.likely for one in done]) <= 0.99
    expected, taken = np.mean([(one.expected, one.seconds) for one in done], axis=0)
    assert expected == pytest.approx(taken, rel=0.08)


@pytest.mark.slow
def test_train_simulates_a_week_and_its_model_pools_with_itself_unchanged(tmp_path, command):
    file = ring(tmp_path, {"hours": [NIGHT]})
    report = command("train", file, "--moves", 300, "--deadline", 35, "--out", "one")
    (passage,) = report["passages"]
    assert (passage["x"], passage["y"]) == pytest.approx(np.reshape(DOOR, (2, 2)).mean(0), abs=0.2)
    assert passage["shut"][2][12] < 0.1 < 0.9 < passage["shut"][2][1]
    assert (report["passage_on_the_way"], report["lower_bound"]) == (passage["name"], None)
    timed = report["timed_runs"]
    assert timed["late"] == pytest.approx(timed["runs"] * 10 / 24, abs=4)
    assert 0.45 < report["run_bound"] < 1 - timed["late"] / timed["runs"]

    models = ["--model", "one", "--model", "one"]
    again = command("train", ring(tmp_path, {"hours": [NIGHT]}), "--moves", 0, *models)
    assert again["model_moves"] == 300
    assert passage["sightings"] < again["passages"][0]["sightings"] < 2.2 * passage["sightings"]


@pytest.mark.slow
def test_a_door_that_never_opens_leaves_no_bound_unless_it_lies_off_the_way(scenario_file, command):
    def trained(layout):
        world = {"layout": layout, "slip": "none", "doors": {"door": {"char": "1"}}}
        file = scenario_file(
            mission="F b", world=world, start={"char": "a"}, learning={"horizon": 30}
        )
        return command("train", file, "--moves", 2000)

    shut_out = trained("a . . 1 . . b")
    assert shut_out["timed_runs"]["completed"] == 0
    assert (shut_out["lower_bound"], shut_out["run_bound"]) == (None, 0)
    beside = trained("a . b . 1 . . .")
    assert len(beside["passages"]) == 1
    assert min(beside["lower_bound"], beside["run_bound"]) > 0.9


def test_a_saved_policys_building_outlasts_the_program(tmp_path):
    loaded = load_scenario(ring(tmp_path, {"shut": 1}))
    kept = BuildingFile(tmp_path, loaded.world, "robot")
    learning = Learning(loaded, building=kept.building)
    errands(learning, every(HOUR, 4))
    kept.save()
    (passage,) = kept.building.passages.known
    (again,) = BuildingFile(tmp_path, learning.world, "robot").building.passages.known
    np.testing.assert_allclose(again.spells, passage.spells, atol=0.01, rtol=0)

    assert not BuildingFile(tmp_path, learning.world, "simulator").building.passages.known
    assert (tmp_path / "building-1.json").exists()


@pytest.mark.slow
def test_the_few_starts_behind_a_door_count_against_both_bounds(scenario_file, command):
    world = {"slip": "none", "doors": {"door": {"char": "1"}}}
    world["layout"] = "a a a a a a a a a a a a a a a b . 1 . a"
    learning = {"horizon": 30}
    file = scenario_file(mission="F b", world=world, start={"char": "a"}, learning=learning)
    report = command("train", file, "--moves", 4000)
    assert len(report["passages"]) == 1
    assert report["passage_on_the_way"] is None
    starts_before_the_door = 15 / 16
    assert 0.8 < report["lower_bound"] <= starts_before_the_door
    assert 0.8 < report["run_bound"] <= starts_before_the_door
