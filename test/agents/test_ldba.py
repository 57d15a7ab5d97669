"""The limit-deterministic automaton, its rewards and its policies."""

from pathlib import Path

import numpy as np
import pytest
import storm
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from strategies import HARD_MISSIONS, formulas, random_world, spelled
from teaching import advance, begin, learner_for, teach, trained

from accrl_ros import InputError, Policy
from accrl_ros.agents.q_learning.model import NONE
from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.formula import Formula
from accrl_ros.ltl.ldba import Ldba
from accrl_ros.scenario.loading import load_scenario
from accrl_ros.training.loop import loop_for
from accrl_ros.world.moves import IDLE, RIGHT

SETTLE = {
    "mission": "(F G a | F G b) & G !c",
    "world": {"layout": "..c.\n..ab\n#.c.\nb.a.\n.c.c", "actions": "four", "intended": 0.8},
}
SETTLE["world"]["absorbing"] = [7, 12, 14]
missions = st.sampled_from(HARD_MISSIONS) | formulas.map(spelled)


def loaded_or_skipped(scenario, mission, seed):
    try:
        return scenario(mission=mission, **random_world(seed))
    except InputError:
        assume(False)


def product_optimum(loaded, ldba):
    """By Storm. An ε-move is one more choice, and a wrong guess rejects."""
    dynamics, cells = loaded.world.dynamics, loaded.world.grid.size
    labels, choices = [], []
    for state, cell in np.ndindex(len(ldba), cells):
        labels.append({"visit"} if ldba.accepting[state] else set())
        moves = [
            storm.distribution(dynamics, cell, a) for a in np.flatnonzero(dynamics.offered[cell])
        ]
        after = ldba.table[state, loaded.letters] * cells + np.arange(cells)
        own = [{int(after[end]): chance for end, chance in move.items()} for move in moves]
        own += [{int(target) * cells + cell: 1} for target in ldba.jumps[state] if target >= 0]
        choices.append([{state * cells + cell: 1}] if ldba.lost[state] else own)
    first = ldba.table[0, loaded.letters[loaded.starts]] * cells + loaded.starts
    return storm.probabilities("MDP", labels, choices, 'G F "visit"')[first].mean()


@settings(max_examples=40)
@given(missions, st.integers(0, 10**6))
def test_its_product_has_the_optimum_of_the_deterministic_one(scenario, mission, seed):
    loaded = loaded_or_skipped(scenario, mission, seed)
    expected = Evaluator(loaded).best_probability()
    assert product_optimum(loaded, Ldba(loaded.automaton)) == pytest.approx(expected, abs=1e-6)


def solve_rewards(loaded, arrays):
    """Put the optimal values of the learner's own rewards and discounts into it."""
    machine, dynamics = arrays.machine, loaded.world.dynamics
    states, (cells, actions) = len(machine.table), dynamics.offered.shape
    moves = np.zeros((states, cells, arrays.values.shape[2], states, cells))
    income = np.full(moves.shape[:3], -np.inf)
    for state, cell, action in np.ndindex(income.shape):
        if action >= actions and (target := machine.jumps[state, action - actions]) != NONE:
            moves[state, cell, action, target, cell], income[state, cell, action] = 1, 0
        elif action < actions and dynamics.offered[cell, action]:
            income[state, cell, action] = 0
            for end, chance in storm.distribution(dynamics, cell, action).items():
                after = machine.table[state, loaded.letters[end]]
                moves[state, cell, action, after, end] = chance * machine.discount[after]
                income[state, cell, action] += chance * machine.reward[after]
    size = states * cells
    moves, income = moves.reshape(size, -1, size), income.reshape(size, -1)
    policy, own = income.argmax(axis=1), np.arange(size)
    for _ in range(100):
        values = income + moves @ np.linalg.solve(
            np.eye(size) - moves[own, policy], income[own, policy]
        )
        if not (gains := values.max(axis=1) > values[own, policy] + 1e-11).any():
            break
        policy[gains] = values.argmax(axis=1)[gains]
    arrays.values[:] = np.maximum(values, 0).reshape(arrays.values.shape)
    arrays.model.offered[:] = dynamics.offered


@pytest.mark.parametrize("mission", HARD_MISSIONS)
def test_the_best_policy_for_its_rewards_is_the_most_probable_one(scenario, mission):
    loaded = scenario(**SETTLE | {"mission": mission})
    learner = loaded.new_learner(loaded.settings.but(translation="ldba", discount=0.999))
    solve_rewards(loaded, learner.arrays)
    optimum = storm.optimum(loaded, storm.query(mission))
    assert Evaluator(loaded).satisfaction(learner.policy()) == pytest.approx(optimum, abs=1e-6)


@pytest.mark.parametrize("labels", ["given", "discovered"])
def test_it_learns_when_to_guess_and_its_file_keeps_that(scenario, tmp_path, labels):
    loaded = scenario(**SETTLE)
    learner = trained(loaded, translation="ldba", labels=labels, moves=300_000, rate_decay=0.6)
    learner.policy().save(tmp_path / "policy.json")
    policy, evaluator = Policy.load(tmp_path / "policy.json"), Evaluator(loaded)
    by_storm = storm.satisfaction(loaded, policy, storm.query(SETTLE["mission"]))
    assert evaluator.satisfaction(policy) == pytest.approx(by_storm, abs=1e-6)
    assert by_storm > 0.9 * evaluator.best_probability()


def test_a_policy_of_version_2_opens():
    policy = Policy.load(Path(__file__).parents[1] / "data" / "policy-version-2.json")
    assert policy.step(policy.start, 0, ()) == (0, RIGHT)
    assert policy.step(policy.start, 1, {"a"}) == (2, IDLE)  # by an ε-move from memory 1


def test_a_wrong_guess_ends_the_episode_and_is_no_violation():
    learner = learner_for("F G a & G !x", {1: {"a"}, 2: {"x"}}, 3, 1, translation="ldba")
    offered, endings, loop = np.ones(1, bool), 0, loop_for(learner)
    for _ in range(50):
        begin(loop, 1, {"a"}, offered)
        endings += advance(loop, 0, set(), offered) is None
    assert 0 < endings < 50
    assert loop.counts.violations == 0


def test_the_bias_heads_for_a_set_not_yet_visited_and_draws_which():
    learner = learner_for(
        "GF a & GF b & GF c", {0: {"a"}, 1: {"b"}, 2: {"c"}}, 4, 3, translation="ldba"
    )
    for region in range(3):
        teach(learner, 3, region, {region: 1})
        teach(learner, region, 0, {3: 1})
    # ε is 1 and δ_e is 0.
    rules = learner.arrays.rules
    schedule = rules.schedule._replace(epsilon_decay=0.0, bias_growth=99.0)
    learner.arrays = learner.arrays._replace(rules=rules._replace(schedule=schedule))
    learner.arrays.run["episodes"], offered, orders = 1, np.ones(3, bool), set()
    loop = loop_for(learner)
    for _ in range(60):
        order = [begin(loop, 3, set(), offered)]
        for _ in range(2):
            advance(loop, order[-1], {"abc"[order[-1]]}, offered)
            order.append(advance(loop, 3, set(), offered))
        orders.add(tuple(order))
    assert len(orders) == 6
    assert all(sorted(order) == [0, 1, 2] for order in orders)


def test_it_learns_a_patrol():
    case = load_scenario("case3-side")
    learner = trained(case, translation="ldba", moves=500_000)
    assert Evaluator(case).chance_of_laps(10, learner.policy()) > 0.5


def test_a_patrol_too_large_for_it_is_refused(monkeypatch):
    monkeypatch.setattr("accrl_ros.ltl.ldba.MOST_STATES", 100)
    formula = Formula(" & ".join(f"GF r{number}" for number in range(7)))
    with pytest.raises(InputError, match="use the translation 'rabin'"):
        Ldba(Automaton(formula, None))
