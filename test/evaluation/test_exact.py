from fractions import Fraction

import gymnasium
import numpy as np
import pytest
import storm
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_matrix
from strategies import HARD_MISSIONS, formulas, random_world, spelled

from accrl_ros import InputError, Policy
from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.evaluation.routes import starts_with_a_path
from accrl_ros.mdp.elimination import Chain, eliminate
from accrl_ros.scenario.loading import load_scenario
from accrl_ros.training.sources import simulated

FROZEN_LAKE = """\
mission: "!hole U goal"
world:
  layout: |
    . . . .
    . H . H
    . . . H
    H . . G
  actions: four
  intended: 0.3333333333333333
  absorbing: [5, 7, 11, 12, 15]
regions: {hole: {char: H}, goal: {char: G}}
start: [0]
"""

# Bozkurt et al., ICRA 2020.
ABSORBING_STATES = """\
mission: (F G a | F G b) & G !c
world:
  layout: |
    . . c .
    . . a b
    # . c .
    b . a .
    . c . c
  actions: four
  intended: 0.8
  absorbing: [7, 12, 14]
"""


def learned_policy(scenario, moves, **changes):
    learner = scenario.new_learner(
        scenario.settings.but(learner="paper", moves=moves, horizon=30, **changes)
    )
    simulated(scenario, learner).run()
    return learner.policy()


def compare_with_storm(loaded, query):
    """Returns the optimum."""
    evaluator = Evaluator(loaded)
    best, best_policy = evaluator.optimum()
    assert best.probability == pytest.approx(storm.optimum(loaded, query), abs=1e-6)
    assert best.probability == pytest.approx(
        storm.satisfaction(loaded, best_policy, query), abs=1e-6
    )
    for labels in ("given", "discovered"):
        policy = learned_policy(loaded, 3000, labels=labels)
        expected = storm.satisfaction(loaded, policy, query)
        assert evaluator.satisfaction(policy) == pytest.approx(expected, abs=1e-6)
    return best.probability


@settings(max_examples=100)
@given(formulas, st.integers(0, 10_000))
def test_random_formulas_on_random_worlds_agree_with_storm(scenario, formula, seed):
    try:
        loaded = scenario(mission=spelled(formula), **random_world(seed))
    except InputError as error:
        assume("no path can satisfy" not in str(error))
        raise
    compare_with_storm(loaded, spelled(formula, '"{}"'))


@pytest.mark.parametrize("mission", HARD_MISSIONS)
def test_missions_with_real_risk_agree_with_storm(scenario, mission):
    query = storm.query(mission)
    optima = []
    for seed in range(25):
        keys = random_world(seed)
        try:
            loaded = scenario(mission=mission, **keys)
        except InputError:
            continue
        optima.append(compare_with_storm(loaded, query))
    assert any(0.01 < optimum < 0.99 for optimum in optima)


def test_the_frozen_lake_has_14_in_17(scenario):
    lake = scenario(FROZEN_LAKE)
    theirs = gymnasium.make("FrozenLake-v1").unwrapped.P
    for cell in range(16):
        for ours, action in enumerate([0, 2, 3, 1]):  # their left, right, up and down
            expected = {}
            for chance, end, _, _ in theirs[cell][action]:
                expected[end] = expected.get(end, 0) + chance
            assert storm.distribution(lake.world.dynamics, cell, ours) == pytest.approx(expected)
    assert Evaluator(lake).optimum()[0].probability == pytest.approx(14 / 17, abs=1e-11)


def test_the_absorbing_states_grid_has_its_published_table(scenario):
    published = [[1, 1, 0, 1], [1, 1, 0.8, 1], [np.nan, 1, 0, 1], [1, 1, 1, 1], [1, 0, 0.8, 0]]
    best, _ = Evaluator(scenario(ABSORBING_STATES)).optimum()
    np.testing.assert_allclose(best.by_cell.reshape(5, 4), published, atol=1e-11)


@pytest.mark.parametrize(("name", "optimum"), [("case3", 0), ("case4", 1)])
def test_cases_3_and_4_have_their_known_optima(name, optimum):
    assert Evaluator(load_scenario(name)).optimum()[0].probability == optimum


def test_a_policy_is_judged_by_the_scenarios_mission_and_not_its_own(scenario):
    world = {"layout": "a..\n.c.\n..b", "slip": "any"}
    policy = learned_policy(scenario(mission="F(a & F b)", world=world), 5000)
    other = scenario(mission="!c U b", world=world)
    expected = storm.satisfaction(other, policy, '(!"c") U "b"')
    assert 0.1 < expected < 0.9
    assert Evaluator(other).satisfaction(policy) == pytest.approx(expected, abs=1e-6)


def test_a_policy_for_another_world_is_refused():
    policy = learned_policy(load_scenario("office"), 10)
    with pytest.raises(InputError, match="for 140 cells and 9 actions, but this world has 100"):
        Evaluator(load_scenario("case1")).satisfaction(policy)


def test_expected_moves_in_a_corridor_are_its_length_over_the_chance_of_a_step(scenario):
    corridor = scenario(mission="F g", world={"layout": "....g", "intended": 0.8}, start=[0])
    best, _ = Evaluator(corridor).optimum()
    assert best.expected_moves == pytest.approx(4 / 0.8)


def test_expected_moves_count_only_the_runs_that_succeed(scenario):
    world = {"layout": "x..g", "slip": "any", "intended": 0.75}
    best, _ = Evaluator(scenario(mission="!x U g", world=world, start=[1])).optimum()
    bounce = 0.75 * 0.25  # a step on and a slip back, which adds two moves
    assert best.probability == pytest.approx(0.75**2 / (1 - bounce))
    assert best.expected_moves == pytest.approx(2 / (1 - bounce))


def test_the_chance_of_laps_in_a_corridor(scenario):
    # Each lap leaves a once, and each try at that slips into x one time in ten.
    world = {"layout": "xab", "slip": "any", "intended": 0.9}
    evaluator = Evaluator(scenario(mission="GF a & GF b & G !x", world=world, start=[1]))
    assert evaluator.optimum()[0].probability == 0
    assert evaluator.chance_of_laps(5) == pytest.approx(0.9**5)


def test_a_policy_that_waits_for_a_very_rare_run_of_slips_is_evaluated_exactly(scenario):
    side = 20
    world = {"layout": "x" + "." * (2 * side) + "g", "slip": "any", "intended": 0.9}
    corridor = scenario(mission="!x U g", world=world, start=[side])
    toward_middle = np.tile(np.arange(9), (1, 2 * side + 2, 1))
    toward_middle[0, : side + 1, :2] = [1, 0]
    policy = Policy("true", [frozenset()], np.zeros((1, 1), int), toward_middle)
    figures = Evaluator(corridor).figures(policy)

    # The gambler's ruin, in exact fractions.
    odds = [Fraction(1, 9) ** min(cell, 2 * side - cell) for cell in range(2 * side + 1)]
    assert figures.probability == pytest.approx(float(sum(odds[:side]) / sum(odds)), abs=1e-11)
    assert figures.expected_moves > 1e18


@given(st.integers(1, 30), st.integers(0, 1000))
def test_elimination_agrees_with_a_dense_solver(size, seed):
    random = np.random.default_rng(seed)
    weights = random.random((size, size + 1)) * (random.random((size, size + 1)) < 0.3)
    weights[:, -1] += 0.01
    weights /= weights.sum(axis=1, keepdims=True)
    moves, income = weights[:, :-1], random.random(size)
    expected = np.linalg.solve(np.eye(size) - moves, income)
    rows = csr_matrix(moves)
    columns = rows.indices.astype(np.uint32)
    chain = Chain(rows.indptr.astype(int), columns, rows.data, weights[:, -1].copy(), income)
    np.testing.assert_allclose(eliminate(chain), expected)


@pytest.mark.parametrize(
    ("layout", "mission", "starts"),
    [
        ("..#g.", "F g", 2),
        ("..xg.", "F g & G !x", 2),
        ("a..g", "a & X g", 0),
        ("a#g", "GFa & GFg", 0),
    ],
)
def test_starts_with_a_path(scenario, layout, mission, starts):
    loaded = scenario(mission=mission, world={"layout": layout})
    assert starts_with_a_path(loaded) == starts
