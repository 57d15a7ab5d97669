"""Runs of a saved policy, and agents that are told of obstacles."""

import json
import sys
from collections import Counter

import numpy as np
import pytest
from scipy.stats import binomtest
from teaching import advance, begin

from accrl_ros import InputError, Policy
from accrl_ros.agents.settings import Settings
from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.robot.bound_check import refutation
from accrl_ros.robot.policy_agent import PolicyAgent, report_runs
from accrl_ros.scenario.mission_tables import MissionTables, tables_for
from accrl_ros.scenario.spec import load_spec
from accrl_ros.training.loop import Budget, Ending, TrainingLoop
from accrl_ros.training.sources import simulated
from accrl_ros.world.moves import LEFT, targets

ROOM = {"layout": "a.x.\n...b"}


def perform(
    loaded,
    policy,
    runs=1,
    moves=400,
    aim=lambda cell, goal: goal,
    shut=(),
    looks_shut=lambda cells: (),
    tables=None,
    **more,
):
    """On a robot that goes where `aim` says, and cannot enter the cells that are `shut`.

    `looks_shut` gives, from the cells until now, those that only seem so. Returns the report, and
    the cells.
    """
    world, mission = loaded.world, MissionTables(tables or loaded.automaton)
    agent = PolicyAgent(policy, world, mission, Settings(horizon=100), **more)
    loop = TrainingLoop(agent, Budget(runs=runs))
    cells, action = [4], None
    while loop.budget_spent < 1 and len(cells) <= moves:
        agent.avoid(np.isin(targets(world.grid)[1], [*shut, *looks_shut(cells)]))
        step = begin if action is None else advance
        action = step(loop, cells[-1], world.labels[cells[-1]], world.drivable[cells[-1]])
        if action is not None:
            goal = targets(world.grid)[1][cells[-1], action]
            assert more or agent.route(None)[0] == goal
            cells.append(cells[-1] if goal in shut else aim(cells[-1], goal))
    return report_runs(loop)[0], cells


def best(loaded):
    return Evaluator(loaded).optimum()[1]


def test_a_policy_that_waits_for_a_slip_is_planned_again_on_a_robot(scenario):
    loaded = scenario(mission="F(a & F b) & G !x", world=ROOM)
    report, cells = perform(loaded, best(loaded), runs=3)
    assert (report["completed"], 2 in cells) == (3, False)


def test_in_a_simulated_grid_it_is_followed_as_it_is(scenario):
    loaded = scenario(mission="F(a & F b) & G !x", world=ROOM)
    report, _ = perform(loaded, best(loaded), is_a_robot=False)
    assert (report["completed"], report["run_moves"]) == (0, 100)


DOORS = {"layout": "g.#..\n.....\n..#..\n..x..\n.....", "slip": "none"}


@pytest.mark.parametrize("mission", ["F g & G !x", "GF g & GF h & G !x"])
def test_a_way_round_keeps_the_mission_and_without_one_the_robot_waits(scenario, mission, caplog):
    loaded = scenario(mission=mission, world=DOORS, regions={"h": [4]})
    report, cells = perform(loaded, best(loaded), moves=60, shut=[7])
    assert (0 in cells, 22 in cells, 17 in cells) == (True, True, False)
    assert report["completed"] or report["laps"] >= 2

    report, cells = perform(loaded, best(loaded), shut=[7, 22])
    assert (report["completed"], cells[-1]) == (0, 8)
    assert caplog.text.count("no safe way round") == 1


@pytest.mark.parametrize("regret", [None, 20_000], ids=["without regrets", "others never tried"])
def test_a_door_that_looks_shut_only_from_nearby_gets_two_chances_in_a_lap(scenario, regret):
    def from_nearby_in_the_first_lap(cells):
        return [7] if cells[-1] == 8 and 0 not in cells else []

    loaded = scenario(mission="GF(g & F h) & G !x", world=DOORS, regions={"h": [4]})
    policy = best(loaded)
    if regret:
        policy.regrets = np.full(policy.ranking.shape, regret)
    _, cells = perform(loaded, policy, moves=59, looks_shut=from_nearby_in_the_first_lap)
    way_there = cells[: cells.index(0)]
    assert (way_there.count(8), 7 in way_there, 22 in way_there) == (2, False, True)
    assert 22 not in cells[-20:]


def test_such_a_door_is_taken_after_all_where_there_is_no_other_way(scenario):
    world = DOORS | {"layout": "g.#..\n.....\n..#.."}
    loaded = scenario(mission="F g", world=world)
    _, cells = perform(
        loaded, best(loaded), moves=59, looks_shut=lambda cells: [7] * (len(cells) in (1, 3))
    )
    assert cells[-1] == 0


@pytest.mark.parametrize(("slip", "passes_the_hazard"), [("none", True), ("any", False)])
def test_a_saved_policy_weighs_slips_when_it_plans_again(
    scenario, tmp_path, slip, passes_the_hazard
):
    rows = ["g....", ".###.", ".....", ".#x#.", *[".###."] * 4, "....."]
    loaded = scenario(mission="F g & G !x", world={"layout": "\n".join(rows), "slip": slip})
    simulated(loaded, learner := loaded.new_learner(loaded.settings.but(moves=3000))).run()
    learner.final_policy().save(file := tmp_path / "policy.json")
    report, cells = perform(loaded, Policy.load(file), shut=[1, 2, 3])
    assert (report["completed"], 12 in cells) == (1, passes_the_hazard)


@pytest.mark.parametrize("regrets", ["AAAA", "not base 64", "eJxjAAAAAQAB"])
def test_damaged_regrets_are_named(scenario, tmp_path, regrets):
    best(scenario(mission="F b", world=ROOM)).save(file := tmp_path / "policy.json")
    file.write_text(json.dumps(json.loads(file.read_text()) | {"regrets": regrets}))
    with pytest.raises(InputError, match="is damaged"):
        Policy.load(file)


def test_a_patrol_goes_on(scenario):
    loaded = scenario(mission="G F a & G F b & G !x", world=ROOM | {"slip": "none"})
    report, cells = perform(loaded, best(loaded))
    assert (report["runs"], report["run_moves"]) == (0, 399)
    assert report["laps"] == pytest.approx(cells.count(7), abs=1)
    assert report["laps"] > 30


@pytest.mark.parametrize(("stuck_in", "moves"), [(2, 1), (4, 100)])
def test_a_run_fails_on_a_violation_or_at_the_horizon(scenario, stuck_in, moves):
    loaded = scenario(mission="F b & G !x", world=ROOM | {"slip": "none"})
    report, _ = perform(loaded, best(loaded), aim=lambda *_: stuck_in)
    assert (report["runs"], report["completed"], report["run_moves"]) == (1, 0, moves)


@pytest.mark.parametrize(("failures", "is_refuted"), [(1, False), (3, False), (4, True)])
def test_a_run_bound_is_checked_against_the_runs_as_scipys_binomial_test_does(failures, is_refuted):
    endings = Counter({Ending.COMPLETED: 10 - failures, Ending.VIOLATED: failures})
    assert (binomtest(10 - failures, 10, 0.95, "less").pvalue < 0.01) == is_refuted
    assert bool(refutation(0.95, endings, laps=0)) == is_refuted


def test_runs_that_refute_a_saved_policys_bound_say_so(scenario):
    loaded = scenario(mission="F b & G !x", world=ROOM | {"slip": "none"})
    policy = best(loaded)
    policy.run_bound = 0.99
    agent = PolicyAgent(policy, loaded.world, MissionTables(loaded.automaton), Settings())
    loop = TrainingLoop(agent, Budget(runs=2))
    for step, cell in [(begin, 1), (advance, 2)] * 2:
        step(loop, cell, loaded.world.labels[cell], loaded.world.drivable[cell])
    assert "bounds do not hold here: only 0 of 2 runs" in report_runs(loop)[1]


def test_a_policy_file_carries_its_verdicts_and_one_without_them_still_runs(
    scenario, tmp_path, monkeypatch
):
    loaded, file = scenario(mission="F(a & F b) & G !x", world=ROOM), tmp_path / "policy.json"
    best(loaded).save(file)
    spec, content = load_spec(loaded.path), json.loads(file.read_text())
    carried = tables_for(spec, str(file))
    del content["acceptance"]
    file.write_text(json.dumps(content))
    for judged in (carried, tables_for(spec, str(file))):
        assert judged.is_known
        for name in ("violated", "satisfied", "holding", "distance"):
            assert np.array_equal(getattr(judged.tables, name), getattr(loaded.automaton, name))

    monkeypatch.setitem(sys.modules, "spot", None)
    for name in (
        "scenario.loading",
        "ltl.automaton",
        "ltl.rabin",
        "ltl.formula",
        "ltl.library",
    ):
        monkeypatch.delitem(sys.modules, f"accrl_ros.{name}")
    assert not tables_for(spec, str(file)).is_known
    assert np.array_equal(Policy.load(file).ranking, best(loaded).ranking)


@pytest.mark.parametrize(
    ("regions", "message"),
    [({"c": [0], "x": [2]}, "unknown region 'a'"), ({"a": [0], "x": [0]}, "lies in a and x")],
)
def test_a_policy_without_a_record_is_refused_for_regions_that_it_cannot_read(
    scenario, tmp_path, regions, message
):
    policy = best(scenario(mission="F a & G !x", world=ROOM))
    policy.made_for = None
    policy.save(tmp_path / "policy.json")
    other = scenario(mission="true", world={"grid": [2, 4]}, regions=regions)
    with pytest.raises(InputError, match=message):
        tables_for(load_spec(other.path), str(tmp_path))


def test_the_planning_learner_plans_round_blocked_moves_and_keeps_nothing_of_them(scenario):
    loaded = scenario(mission="F g & G !x", world=DOORS)
    world, aims = loaded.world, targets(loaded.world.grid)[1]
    loop = simulated(loaded, learner := loaded.new_learner(loaded.settings.but(moves=9000)))
    loop.run(500)

    def cells_until(moves):
        cells = []
        while loop.counts.moves < moves:
            cells.append(4)
            action = begin(loop, 4, (), world.drivable[4])
            while action is not None and loop.counts.moves < moves:
                cells.append(cell := aims[cells[-1], action])
                assert learner.route(aims)[:1] == ([] if cell == cells[-2] else [cell])
                action = advance(loop, cell, world.labels[cell], world.drivable[cell])
        return cells

    learner.avoid(aims == 7)
    cells = cells_until(900)
    assert (7 in cells, cells.count(0) > 5) == (False, True)
    assert learner.model.offered[8, LEFT]
    learner.avoid(np.zeros(aims.shape, bool))
    assert 7 in cells_until(1200)
