"""What the planning learner achieves, through `learn`, in worlds that hide their chances."""

import gymnasium
import numpy as np
import pytest
import storm
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from strategies import HARD_MISSIONS, formulas, random_world, spelled

from accrl_ros import InputError
from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.training.sources import simulated
from accrl_ros.util import parallel
from accrl_ros.world.moves import IDLE, RIGHT, UP
from testbed import buildings, worlds
from testbed.held_out import family_world
from testbed.trials import trial
from testbed.true_runs import lap_chances


def optimum(scenario):
    return Evaluator(scenario).optimum()[0].probability


def expected_moves(scenario, policy):
    return Evaluator(scenario).figures(policy).expected_moves


@pytest.mark.parametrize("grid", [(4, 4), None])
def test_the_frozen_lake_is_crossed_14_times_in_17(grid):
    run = trial(worlds.frozen_lake(0), gymnasium.make("FrozenLake-v1"), moves=6000, grid=grid)
    assert run.satisfaction == pytest.approx(14 / 17)
    assert 0.5 < run.policy.lower_bound < 14 / 17


@pytest.mark.slow
def test_it_settles_as_the_published_table_for_absorbing_states_says():
    scenario = worlds.absorbing_states(0)
    by_cell = Evaluator(scenario).figures(trial(scenario, moves=4000).policy).by_cell
    published = [1, 1, 0, 1, 1, 1, 0.8, 1, np.nan, 1, 0, 1, 1, 1, 1, 1, 1, 0, 0.8, 0]
    assert by_cell == pytest.approx(published, nan_ok=True)


@pytest.mark.slow
@pytest.mark.parametrize("told", [{}, {"labels": None}])
def test_case_1_takes_thousands_of_moves_where_the_papers_learner_is_far_behind(told):
    scenario = worlds.case("case1", 0)
    runs = [trial(scenario, moves=5000, seed=seed, **told) for seed in range(3)]
    assert all(run.policy.lower_bound < run.satisfaction for run in runs)
    assert np.median([run.satisfaction for run in runs]) > 0.92 * optimum(scenario)
    assert trial(scenario, moves=5000, learner="paper", **told).satisfaction < 0.7


@pytest.mark.slow
def test_cells_never_visited_profit_from_the_motion_shared_on_a_grid():
    scenario = worlds.case("case1-20", 0)
    assert trial(scenario, moves=1000).satisfaction > 0.9 * optimum(scenario)
    assert trial(scenario, moves=1000, grid=None).satisfaction < 0.5


def test_unmarked_wind_overrules_the_shared_motion():
    scenario = worlds.windy(0)
    run = trial(scenario, moves=3000)
    assert run.satisfaction > 0.98
    assert run.violations < 60


@pytest.mark.slow
@pytest.mark.parametrize("seed", [32, 91])
def test_conveyors_are_not_taken_for_slips_that_every_cell_has(seed):
    scenario = family_world("conveyors", seed)
    run = trial(scenario, moves=2000, seed=seed)
    assert run.satisfaction > 0.9 * optimum(scenario)
    assert run.policy.run_bound < lap_chances(scenario, run.policy, 500)[0]


@pytest.mark.parametrize("seed", [38, 44])
def test_a_patrol_does_not_circle_on_a_dry_floor_for_a_slip_that_only_ice_has(seed):
    scenario = family_world("icy patrol", seed)
    loop = simulated(scenario, scenario.new_learner(scenario.settings.but(moves=2000, seed=seed)))
    loop.run()
    assert min(lap_chances(scenario, loop.agent.final_policy(), 500)) > 0.8


@pytest.mark.slow
def test_a_patrol_finds_walls_one_way_doors_and_ice():
    assert trial(worlds.rooms(1), moves=8000).satisfaction == pytest.approx(1)


@pytest.mark.parametrize("grid", [(4, 5), None])
def test_a_patrol_keeps_away_from_one_chance_in_a_thousand(scenario, grid):
    layout = "#xxx#\na...b\n.###.\n....."
    loaded = scenario(
        mission="GFa & GFb & G!x", world={"layout": layout, "slip": "none", "actions": "four"}
    )
    chances = loaded.world.dynamics.chances
    chances[6:9] = 0.999 * chances[6:9] + 0.001 * np.eye(9)[UP]
    # With a grid the danger next door is reason enough. Without, the slip has to be seen.
    run = trial(loaded, moves=500 if grid else 12_000, grid=grid)
    assert run.satisfaction > 0.99


@pytest.mark.slow
def test_a_slip_not_yet_seen_gives_an_endless_patrol_no_bound(scenario):
    world = {"layout": "#x#\na.b", "slip": "none", "actions": "four"}
    loaded = scenario(mission="GFa & GFb & G!x", world=world)
    assert trial(loaded, moves=4000).policy.lower_bound == 0
    assert trial(loaded, moves=16_000).policy.lower_bound > 0.9


def test_it_settles_where_idling_holds(scenario):
    loaded = scenario(mission="FGa | FGb", world={"layout": "a......b", "slip": "none"}, start=[1])
    loaded.world.dynamics.chances[0] = (
        0.99 * loaded.world.dynamics.chances[0] + 0.01 * np.eye(9)[RIGHT]
    )
    run = trial(loaded, moves=3000)
    assert run.satisfaction == 1
    assert run.policy.step(run.policy.start, 7, {"b"})[1] == IDLE


@pytest.mark.slow
def test_a_patrol_that_cannot_last_still_goes_many_laps():
    scenario = worlds.case("case3", 0)
    run = trial(scenario, moves=2000)
    assert run.satisfaction == run.policy.lower_bound == 0
    evaluator = Evaluator(scenario)
    assert evaluator.chance_of_laps(10, run.policy) > 0.9 * evaluator.chance_of_laps(10)


def test_of_two_sure_ways_it_takes_the_quicker(scenario):
    layout = ".......\n.xxxxx.\ns.....g"
    world = {"layout": layout, "slip": "none", "actions": "four"}
    loaded = scenario(mission="Fg & G!x", world=world, start={"char": "s"})
    run = trial(loaded, moves=2000)
    assert (run.satisfaction, expected_moves(loaded, run.policy)) == (1, 6)
    assert run.violations <= 3


def test_the_grid_says_nothing_of_what_the_actions_do(scenario):
    """Here they are knight's moves, in no particular order."""
    loaded = scenario(mission="Fg", world={"grid": [12, 12], "slip": "none"}, regions={"g": [70]})
    dynamics, place = loaded.world.dynamics, np.stack(np.divmod(np.arange(144), 12), axis=1)
    leaps = [(1, 2), (-2, 1), (2, -1), (0, 0), (-1, -2), (2, 1), (-1, 2), (1, -2), (-2, -1)]
    ahead = place[:, None] + leaps
    fits = ((ahead >= 0) & (ahead < 12)).all(axis=2)
    dynamics.neighbours[:] = np.where(fits, ahead @ [12, 1], np.arange(144)[:, None])
    dynamics.chances[:], dynamics.offered[:] = np.eye(9), True
    run = trial(loaded, moves=600)  # under half of the pairs of cell and action
    assert run.satisfaction == 1
    assert expected_moves(loaded, run.policy) < 6  # 3 or so by the shortest ways


@pytest.mark.slow
def test_the_bounds_are_the_same_on_any_number_of_cores(monkeypatch):
    bounds = set()
    for cores in (1, 2, 7):
        monkeypatch.setattr(parallel, "cores", lambda cores=cores: cores)
        policy = trial(worlds.case("case1", 0), moves=1000).policy
        bounds.add((policy.lower_bound, policy.run_bound))
    assert len(bounds) == 1
    assert min(bounds.pop()) > 0.3


@pytest.mark.slow
def test_a_warehouse_with_long_routes_is_learned_and_bounded(command, scenario_file):
    report = command("train", scenario_file(**buildings.warehouse(6000, 0)), "--moves", 8000)
    assert report["satisfaction"] >= 0.99 * report["optimum"]
    assert 0 <= report["satisfaction"] - report["lower_bound"] <= 0.1


@pytest.mark.slow
def test_on_a_large_map_the_first_plan_already_leads_somewhere(scenario):
    loaded = scenario(mission="F g", world={"grid": [80, 80]}, regions={"g": [0]})
    assert trial(loaded, moves=150).satisfaction == pytest.approx(1)


@pytest.mark.slow
def test_a_target_stops_learning_when_the_bound_reaches_it():
    scenario = worlds.case("case1", 0)
    run = trial(scenario, moves=20_000, target=0.7)
    assert run.moves < 10_000
    assert 0.7 <= run.policy.lower_bound <= run.satisfaction
    assert trial(scenario, moves=1000, target=0.95).moves == 1000  # above the optimum


@pytest.mark.slow
@settings(max_examples=15)
@given(st.sampled_from(HARD_MISSIONS) | formulas, st.integers(0, 10_000))
def test_any_mission_on_a_small_world_comes_near_storms_optimum(scenario, mission, seed):
    is_text = mission in HARD_MISSIONS
    query = storm.query(mission) if is_text else spelled(mission, '"{}"')
    try:
        loaded = scenario(mission=mission if is_text else spelled(mission), **random_world(seed))
    except InputError as error:
        assume("no path can satisfy" not in str(error))
        raise
    assume(all(cells.any() for cells in loaded.world.regions.values()))
    policy = trial(loaded, moves=1500).policy
    satisfaction = storm.satisfaction(loaded, policy, query)
    assert satisfaction > storm.optimum(loaded, query) - 0.08
    assert policy.lower_bound < satisfaction + 0.03
    assert policy.run_bound < min(lap_chances(loaded, policy, 500)) + 0.03
