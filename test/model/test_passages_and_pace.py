"""The posterior of a passage against chains whose rates are known, and what a model file keeps."""

import json
import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from released import assert_is_whole
from scipy.stats import norm

from accrl_ros import InputError
from accrl_ros.model import hours
from accrl_ros.model.closures import Closures, Spell
from accrl_ros.model.cuts import Cuts
from accrl_ros.model.experience import Experience
from accrl_ros.model.model_file import content_of, load_model, save_model
from accrl_ros.model.passages import Passages
from accrl_ros.model.view import View
from accrl_ros.planning.arrival import Arrival
from accrl_ros.world.grid import Grid
from accrl_ros.world.moves import IDLE, clear_moves, targets
from accrl_ros.world.week import Hours, first_monday

MONDAY = first_monday()
ROOMS = ["......#......"] * 2 + ["............."] * 2 + ["......#......"] * 4
DOOR = [2 * 13 + 6, 3 * 13 + 6]
NONE = np.zeros(0, int)


def sightings(seed, share, rate=1 / 900, days=14):
    """Of the chain that the model assumes, at 30 random times a day. `share` goes by the time."""
    random = np.random.default_rng(seed)
    spells = []
    for stamp in MONDAY + np.sort(random.uniform(0, days * hours.DAY, 30 * days)):
        is_kept = spells and random.random() < np.exp(-rate * (stamp - spells[-1].end))
        is_shut = spells[-1].is_shut if is_kept else random.random() < share(stamp)
        spells.append(Spell(stamp, stamp, bool(is_shut)))
    return spells


@pytest.mark.parametrize("rate", [1 / 400, 1 / 4000])
def test_the_share_and_the_length_of_a_closure_are_found(rate):
    closures = Closures(sightings(0, lambda _: 0.4, rate))
    assert closures.share_at(MONDAY) == pytest.approx(0.4, abs=0.08)
    assert 0.4 < closures.usual_closure() * rate * 0.6 < 2.5


def test_what_was_just_seen_counts_for_more_than_the_share():
    spells = sightings(1, lambda _: 0.2)
    closures = Closures([*spells, Spell(end := spells[-1].end + 9000, end, True)])
    assert closures.chance_shut(end + 60) > 0.8
    assert closures.chance_shut(end + hours.DAY) == pytest.approx(0.2, abs=0.06)
    assert closures.chance_shut(0.0) == closures.share_at(0.0)  # as when a simulator starts again


@pytest.mark.parametrize(
    ("spans", "pattern"),
    [
        (["18:00-06:00"], hours.BY_THE_HOUR),
        (["Mon-Fri 08:00-17:00"], hours.BY_THE_WEEKEND),
        (["Tue", "Thu"], hours.BY_THE_WEEKDAY),
    ],
)
def test_the_pattern_is_the_one_that_made_the_data(spans, pattern):
    shut = Hours(spans)
    spells = sightings(2, lambda stamp: 0.95 if stamp in shut else 0.05, days=21)
    assert Closures(spells).pattern == pattern


def test_chance_alone_makes_no_pattern():
    patterns = [Closures(sightings(seed, lambda _: 0.5)).pattern for seed in range(20)]
    assert patterns.count(hours.CONSTANT) >= 19


def test_the_hours_are_local(monkeypatch, request):
    request.addfinalizer(time.tzset)
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "JST-9")
        time.tzset()
        assert hours.place_in_the_week(0.0) == (3, 18)  # Thursday, 09:00
        assert 0.0 in Hours(["Thu 08:30-09:30"])


def rooms():
    return Grid(np.array([list(row) for row in ROOMS]) == "#", 0.5)


def moves_into(grid, cells):
    is_blocked = (
        np.isin(targets(grid)[1], cells) & clear_moves(grid, grid.free) & grid.free[:, None]
    )
    is_blocked[:, IDLE] = False
    return np.flatnonzero(is_blocked)


def test_a_door_is_a_cut_and_neither_a_box_nor_half_a_door_is():
    grid = rooms()
    cuts = Cuts(grid)
    (cut,) = cuts.among(moves_into(grid, [*DOOR, 6 * 13 + 2]))
    assert cut.middle.tolist() == DOOR
    assert not cuts.among(moves_into(grid, DOOR[:1]))
    from_the_left = [move for move in cut.moves if move // 9 % 13 < 6]
    assert not cuts.among(np.array(from_the_left))


def test_a_barrier_across_an_open_floor_is_a_cut_only_if_it_is_long():
    grid = Grid(np.zeros((20, 13), bool), 0.5, (0.0, 0.0))
    for cells, count in ((3, 0), (10, 1)):
        barrier = [row * 13 + 6 for row in range(5, 5 + cells)]
        assert len(Cuts(grid).among(moves_into(grid, barrier))) == count


def watch(passages, grid, begin, seconds, shut=()):
    for number, stamp in enumerate(np.arange(begin, begin + seconds, 0.35)):
        seen = np.flatnonzero(grid.free)
        passages.see(View(stamp, number % 2, seen, moves_into(grid, shut), NONE))


def test_a_passer_by_is_no_door_and_a_door_counts_the_times_that_it_was_open_before():
    grid = rooms()
    passages = Passages(grid)
    passages.see(View(0.0, 0, np.flatnonzero(grid.free), NONE, moves_into(grid, DOOR)))
    for hour in range(1, 10):
        watch(passages, grid, 3600 * hour, 5)
    assert not passages.known
    watch(passages, grid, 36_000, 2, DOOR)
    (passage,) = passages.known
    assert [spell.is_shut for spell in passage.spells] == [False] * 9 + [True]


def test_a_door_is_learned_from_the_one_view_that_turns_the_robot_back():
    grid = rooms()
    passages = Passages(grid)
    watch(passages, grid, 0, 0.1, DOOR)
    (passage,) = passages.known
    assert [spell.is_shut for spell in passage.spells] == [True]


def robot_that_saw_the_door(scenario, begin, moves, **world):
    layout = {"layout": "\n".join(ROOMS), "cell_size": 0.5} | world
    loaded = scenario(mission="true", world=layout)
    model = Experience(loaded.world_info(loaded.settings, "robot"))
    if moves:
        watch(model.building.passages, rooms(), begin, 2, DOOR)
        for step in range(6):
            model.building.now = begin + step
            model.building.time_a_move(step, step + 1, 3.0, 2.5)
    for cell, action, target in moves:
        model.see(cell, (), loaded.world.drivable[cell])
        model.note_origin(cell, action, target)
        model.record(cell, action, target)
    return model


def test_robots_pool_what_they_learned_and_nothing_counts_twice(scenario, tmp_path):
    one = robot_that_saw_the_door(scenario, 100, [(0, 1, 1)] * 3)
    other = robot_that_saw_the_door(scenario, 9000, [(1, 0, 0), (0, 1, 1)])
    files = [tmp_path / f"{name}.json" for name in ("one", "other", "later", "both")]
    save_model(one, files[0])
    save_model(other, files[1])
    one.note_origin(0, 1, 1)
    one.record(0, 1, 1)
    save_model(one, files[2])

    def pooled(*numbers):
        return load_model("\n".join(str(files[number]) for number in numbers), one.known)

    def counts(model):
        (passage,) = model.building.passages.known
        passes = sum(map(len, model.building.pace.passes.values()))
        return model.tries[1, 0], len(passage.spells), passes

    assert counts(pooled(0, 0)) == (3, 1, 3)
    assert counts(pooled(0, 2)) == (4, 1, 3)
    assert counts(pooled(0, 1)) == (4, 2, 6)
    save_model(pooled(0, 1), files[3])
    assert counts(pooled(3, 0, 1)) == (4, 2, 6)


def test_a_passage_carries_over_to_a_finer_map_and_not_from_a_simulator(scenario, tmp_path):
    model = robot_that_saw_the_door(scenario, 100, [(0, 1, 1)])
    save_model(model, file := tmp_path / "model.json")
    finer = "\n".join("".join(2 * char for char in row) for row in ROOMS for _ in range(2))
    known = robot_that_saw_the_door(scenario, 0, [], layout=finer, cell_size=0.25).known
    (passage,) = load_model(file, known).building.passages.known
    assert passage.place(known.floor) == pytest.approx((3.25, 2.5), abs=0.3)

    file.write_text(json.dumps(content_of(model) | {"source": "simulator"}))
    assert not load_model(file, model.known).building.passages.known


def test_a_stored_model_of_version_5_opens_whole(scenario):
    file = Path(__file__).parents[1] / "data/model-version-5.json"
    model = load_model(file, robot_that_saw_the_door(scenario, 0, []).known)
    assert len(model.building.passages.known) == 1
    assert_is_whole(content_of(model), json.loads(file.read_text()))


@pytest.mark.parametrize(
    "building",
    [
        {"passages": [{"moves": [[9999, 0]], "spells": [[0, 1, True]]}]},
        {"passages": [{"moves": [[1, 0]], "spells": [[2, 1, True]]}]},
        {"passes": [[0, 1, 1.0, 0]]},
        {"clear": [[0, "AAAA"]]},
    ],
)
def test_a_damaged_building_is_named(scenario, tmp_path, building):
    model = robot_that_saw_the_door(scenario, 0, [])
    (file := tmp_path / "model.json").write_text(
        json.dumps(content_of(model) | {"building": building})
    )
    with pytest.raises(InputError, match="is damaged"):
        load_model(file, model.known)


@given(st.lists(st.tuples(st.floats(0.01, 1), st.floats(1, 500), st.floats(0.5, 20)), min_size=1))
def test_an_arrival_has_scipys_chances_and_keeps_its_mean_when_simplified(components):
    weights, means, deviations = np.array(components).T
    arrival = Arrival(weights / weights.sum(), means, deviations)
    likely = arrival.quantile(0.9)
    assert arrival.chances @ norm.cdf(likely, means, deviations) == pytest.approx(0.9, abs=1e-6)
    assert arrival.simplified().mean == pytest.approx(arrival.mean)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"doors": {"d": {"cells": [1], "hours": "6pm to 6am"}}}, "write them as 18:00-06:00"),
        ({"doors": {"d": {"cells": [6]}}}, "world.doors.d covers no free cell"),
        ({"slow_zones": {"z": {"cells": [1], "slowdown": 0.5}}}, "slowdown"),
    ],
)
def test_a_bad_door_or_zone_is_named(scenario, keys, message):
    with pytest.raises(InputError, match=message):
        scenario(mission="true", world={"layout": "\n".join(ROOMS), **keys})
