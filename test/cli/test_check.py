"""What `accrl check` says back."""

from itertools import pairwise

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from strategies import formulas, holds, random_world, spelled

from accrl_ros import InputError
from accrl_ros.evaluation import routes
from accrl_ros.reporting.check import check_report, describe_check
from accrl_ros.scenario.spec import load_spec


def checked(loaded):
    return check_report(loaded, load_spec(loaded.path))


def test_it_gives_words_examples_and_a_drawing(scenario):
    loaded = scenario(mission="F(a & F b) & G !x", world={"layout": "a#b.\n...x"}, start=[5])
    report = checked(loaded)
    assert report["words"] == ["reach a, and from there reach b", "never enter x"]
    assert report["satisfying_run"] == {
        "cells": [5, 4, 0, 4, 5, 6, 2],
        "loop": [2],
        "needs_slips": False,
    }
    assert report["violating_run"] == {"cells": [5, 6, 7], "loop": [], "needs_slips": False}
    assert "\n0a ## 2b 3\n4  5  6  7x\n" in describe_check(report, loaded.world)


def test_a_door_is_in_the_drawing(scenario):
    loaded = scenario(mission="F a", world={"layout": "a..", "doors": {"gate": [1]}})
    words = describe_check(checked(loaded), loaded.world)
    assert "\n0a 1g 2\n" in words
    assert "g gate (a door)" in words


def test_a_wide_grid_is_drawn_with_a_ruler(scenario):
    loaded = scenario(mission="F goal", world={"grid": [2, 25]}, regions={"goal": [36]})
    drawing = describe_check(checked(loaded), loaded.world)
    assert f"   +0        +10       +20\n 0 {'.' * 25}\n25 {'.' * 11}g{'.' * 13}\n" in drawing


def test_examples_are_told_by_regions_and_metres(scenario):
    world = {"layout": "a......b\n...x....", "cell_size": 0.5, "actions": "four"}
    loaded = scenario(mission="F(a & F b) & G !x", world=world, start=[2])
    words = " ".join(describe_check(checked(loaded), loaded.world).split())
    assert "starting at (1.2, 0.8), going 1 m to a (0.2, 0.8), 3.5 m to b (3.8, 0.8)" in words
    assert "going 1 m to x (1.8, 0.2), whatever follows" in words


@pytest.mark.parametrize(("width", "height"), [(40, 15), (80, 24), (200, 50), (400, 200)])
def test_a_large_map_fits_the_terminal_with_every_region_in_sight(
    scenario, monkeypatch, width, height
):
    regions = {"quay": [0], "zone": [150 * 300 - 1], "kiosk": [75 * 300 + 151]}
    loaded = scenario(mission="F(quay & F zone)", world={"grid": [150, 300]}, regions=regions)
    monkeypatch.setenv("COLUMNS", str(width))
    monkeypatch.setenv("LINES", str(height))
    text = describe_check(checked(loaded), loaded.world)
    drawing = text.split("\n\n")[1]
    assert max(map(len, text.splitlines())) <= width
    assert len(drawing.splitlines()) < height
    assert [drawing.count(mark) for mark in "qzk"] == [1, 1, 1]


def test_a_region_that_is_empty_or_cut_off_is_reported(scenario, caplog):
    keys = {"world": {"layout": "a...#b"}, "regions": {"c": [4]}}
    routes.require_a_path(scenario(**keys, mission="F a"))
    assert "line 3: the region 'c' covers no free cell" in caplog.text
    assert "the region 'b' cannot be reached" in caplog.text
    with pytest.raises(InputError, match="b cannot be reached"):
        routes.require_a_path(scenario(**keys, mission="F b", start=[0]))


@settings(max_examples=60)
@given(formulas, st.integers(0, 10**6))
def test_the_examples_can_be_driven_and_are_what_they_claim(scenario, formula, seed):
    try:
        loaded = scenario(mission=spelled(formula), **random_world(seed))
    except InputError:
        assume(False)
    world, satisfying = loaded.world, routes.satisfying_run(loaded)
    assert (satisfying is not None) == (routes.starts_with_a_path(loaded) > 0)
    for example, truth in [(satisfying, True), (routes.violating_run(loaded), False)]:
        if example:
            cells, loop = example[:2]
            assert cells[0] in loaded.starts
            assert all(end in world.successors[cell] for cell, end in pairwise(cells + loop * 2))
            word = [[world.labels[cell] for cell in part] for part in (cells, loop or cells[-1:])]
            assert holds(formula, *word) == truth
