"""The baselines, and the variants from the paper's remarks."""

import json

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import softmax
from scipy.stats import chisquare
from teaching import begin, biased, learner_for, teach, trained, trained_loop

import accrl_ros
from accrl_ros import InputError
from accrl_ros.agents.q_learning.model import NONE
from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.ltl.tables import START
from accrl_ros.scenario.loading import load_scenario
from accrl_ros.training.checkpoint import checkpoint_text, resume
from accrl_ros.training.loop import loop_for
from accrl_ros.training.sources import simulated
from accrl_ros.world.environment import GridEnv

ROOM = {"mission": "F(a & F b) & G !x", "world": {"layout": "a...\n....\n...b\nx..."}}
OFFERED = np.array([True, True, False, True])
VARIANTS = [
    {"explore": "boltzmann", "temperature": 100},
    {"explore": "ucb1"},
    {"explore": "line-search"},
    {"explore": "line-search", "condition": "best-path"},
    {"freeze_after": 30},
    {"weights": "reciprocal", "distance": "learned"},
    {"estimates": "lean"},
    {"translation": "ldba"},
    {"start_state": "random", "rate_decay": 0.6},
    {"learner": "model-based"},
]
edges = st.lists(st.tuples(st.integers(0, 11), st.integers(0, 2), st.integers(0, 11)), max_size=90)


def choices(learner, draws):
    learner.compile()
    loop = loop_for(learner)
    return np.bincount([begin(loop, 0, set(), OFFERED) for _ in range(draws)], minlength=4)


@pytest.mark.parametrize("scale", [1, 1e6])
def test_boltzmann_draws_from_the_softmax(scale):
    learner = learner_for("F g", {1: {"g"}}, 2, 4, explore="boltzmann", temperature=2.0)
    values = np.array([1.0, 3.0, 9.0, -1.0])
    learner.arrays.values[START, 0] = values + scale
    counts = choices(learner, 10_000)
    assert counts[2] == 0
    assert chisquare(counts[OFFERED], softmax(values[OFFERED] / 2) * 10_000).pvalue > 0.01


@given(st.lists(st.integers(0, 30), min_size=4, max_size=4), st.integers(0, 100))
@settings(max_examples=30)
def test_ucb1_takes_the_largest_bound(tries, seed):
    learner = learner_for("F g", {1: {"g"}}, 2, 4, explore="ucb1", bonus=3.0)
    values, tries = np.random.default_rng(seed).normal(size=4), np.array(tries)
    learner.arrays.values[START, 0], learner.arrays.updates[START, 0] = values, tries
    bonus = 3 * np.sqrt(2 * np.log(max(tries.sum(), 1)) / np.maximum(tries, 1))
    bounds = np.where(OFFERED, np.where(tries, values + bonus, np.inf), -np.inf)
    assert bounds[choices(learner, 1).argmax()] == bounds.max()


def taught(mission, labels, moves, **changes):
    """A learner that has made the moves, and the graph of its estimates with weights 1/P̂."""
    learner, counts = learner_for(mission, labels, 12, 3, **changes), np.zeros((12, 3, 12))
    for cell, action, successor in moves:
        teach(learner, cell, action, {successor: 1})
        counts[cell, action, successor] += 1
        biased(learner, cell)
    biased(learner, 0, moves=1000)
    chance = (counts / np.maximum(counts.sum(axis=2, keepdims=True), 1)).max(axis=1)
    return learner, nx.DiGraph(np.divide(1, chance, np.zeros_like(chance), where=chance > 0))


@settings(max_examples=30)
@given(edges)
def test_reciprocal_weights_give_dijkstras_paths(moves):
    learner, graph = taught("!x U g", {0: {"g"}, 1: {"x"}}, moves, weights="reciprocal")
    graph.remove_node(1)
    costs = nx.shortest_path_length(graph, target=0, weight="weight")
    for cell in range(2, 12):
        assert learner.arrays.paths.cost[START, cell] == pytest.approx(costs.get(cell, np.inf))
        assert (biased(learner, cell, moves=1000) == NONE) == (cell not in costs)


def test_they_prefer_a_certain_detour_to_a_doubtful_hop():
    for weights, action in [("unit", 0), ("reciprocal", 1)]:
        learner = learner_for("F g", {2: {"g"}}, 3, 2, weights=weights)
        teach(learner, 0, 0, {2: 1, 0: 9})
        teach(learner, 0, 1, {1: 10})
        teach(learner, 1, 1, {2: 10})
        assert biased(learner, 0) == action


@settings(max_examples=30)
@given(edges, st.sampled_from(["unit", "reciprocal"]))
def test_the_learned_distance_is_the_shortest_way_through_the_product(moves, weights):
    labels = {cell: {name} for cell, name in enumerate("abcx")}
    mission = "(F(a & F b) | F c) & G !x"
    learner, graph = taught(mission, labels, moves, distance="learned", weights=weights)
    automaton, product = learner.automaton, nx.DiGraph()
    product.add_node("end")
    for state in range(len(automaton)):
        for cell, successor, weight in graph.edges(data="weight"):
            after = automaton.table[state, automaton.column(labels.get(successor, ()))]
            target = "end" if automaton.accepting[after] else (after, successor)
            weight = weight if weights == "reciprocal" else 1
            known = product.get_edge_data((state, cell), target, {"weight": np.inf})["weight"]
            product.add_edge((state, cell), target, weight=min(weight, known))
    costs = nx.shortest_path_length(product, target="end", weight="weight")
    for cell in range(4, 12):
        found = learner.arrays.paths.cost[START, cell]
        assert min(found, 1e9) == pytest.approx(costs.get((START, cell), 1e9))


def test_it_takes_two_near_stops_over_one_that_is_far():
    labels = {0: {"b"}, 1: {"a"}, 9: {"c"}}
    for distance, action in [("hops", 1), ("learned", 0)]:
        learner = learner_for("F(a & F b) | F c", labels, 10, 2, distance=distance)
        for cell in range(9):
            teach(learner, cell, 1, {cell + 1: 1})
            teach(learner, cell + 1, 0, {cell: 1})
        assert biased(learner, 2) == action


def test_a_lean_model_finds_the_best_action_without_counts_for_the_others():
    case = load_scenario("case1")
    model = trained(case, estimates="lean", explore="biased2", moves=400_000).arrays.model
    assert model.arrivals.size == 0
    dynamics, right = case.world.dynamics, []
    for cell, slot in np.argwhere(model.successors != NONE):
        chances = dynamics.chances[cell] @ (
            dynamics.neighbours[cell] == model.successors[cell, slot]
        )
        chances *= dynamics.offered[cell]
        if chances.max() > 0.5:
            right.append(model.leader[cell, slot] == chances.argmax())
    assert len(right) > 600
    assert np.mean(right) > 0.97


def test_a_frozen_model_stays_as_it_was_while_the_values_learn_on():
    case = load_scenario("case1")
    loops = [trained_loop(case, freeze_after=30, episodes=episodes) for episodes in (30, 90)]
    (early, late), (few, many) = [one.agent for one in loops], [one.counts.moves for one in loops]
    assert early.arrays.model.tries.sum() == few < many == late.arrays.updates.sum()
    assert np.array_equal(early.arrays.model.arrivals, late.arrays.model.arrivals)


def test_learning_ends_when_the_values_have_converged(scenario):
    loaded = scenario(mission="F g", world={"layout": "...g", "slip": "none"})
    learner = trained(loaded, tolerance=1e-4, discount=0.5, horizon=20, rate_decay=0.6)
    assert learner.is_done
    assert learner.arrays.updates.sum() < learner.settings.moves
    # 10 for each move from the goal on, discounted by a half for each move before it.
    assert learner.arrays.values[START, :3].max(axis=1) == pytest.approx([5, 10, 20], abs=0.01)


def test_values_that_no_reward_has_reached_have_not_converged(scenario):
    loaded = scenario(mission="F g", world={"layout": "." * 30 + "g"}, start=[0])
    assert not trained(loaded, tolerance=0.5, horizon=5, episodes=500).is_done


def test_random_starts_draw_every_state_that_is_not_lost(scenario):
    learner = learner_for(
        "F a & F b & G !x", {1: {"a"}, 2: {"b"}, 3: {"x"}}, 4, 4, start_state="random"
    )
    loop = loop_for(learner)
    states = {begin(loop, 0, set(), OFFERED) is not None and learner.state for _ in range(100)}
    assert states == set(np.flatnonzero(~learner.automaton.violated))
    assert begin(loop, 3, {"x"}, OFFERED) is None


def test_the_model_based_baseline_nears_the_optimum_that_storm_gives():
    case = load_scenario("case1")
    learner = trained(case, learner="model-based", moves=1_000_000)
    assert Evaluator(case).satisfaction(learner.policy()) > 0.99 * 0.900986
    tries = learner.arrays.model.tries[55][case.world.dynamics.offered[55]]
    assert chisquare(tries).pvalue > 0.001


@pytest.mark.parametrize("variant", VARIANTS, ids=str)
def test_each_learns_alike_in_batches_and_through_learn_and_resumes(scenario, tmp_path, variant):
    loaded = scenario(**ROOM)
    common = {"learner": "paper", "moves": 4000, "horizon": 40, **variant}
    learner = (first := trained_loop(loaded, **common)).agent
    env, labels = GridEnv(loaded.world, loaded.starts), dict(enumerate(loaded.world.labels))
    policy = accrl_ros.learn(env, ROOM["mission"], labels=labels, **common)
    assert np.array_equal(policy.ranking, learner.policy().ranking)

    (tmp_path / "saved").write_text(checkpoint_text(first, loaded.world.grid, "grid"))
    second = loaded.new_learner(learner.settings.but(moves=300_000))
    resume(loop := simulated(loaded, second), tmp_path / "saved", loaded.world.grid, "grid")
    assert json.dumps(second.learned()) == json.dumps(learner.learned())
    loop.run()
    assert Evaluator(loaded).satisfaction(second.policy()) > 0.6


def test_what_cannot_work_together_is_refused_and_what_has_no_effect_is_named(scenario, caplog):
    loaded = scenario(**ROOM)
    with pytest.raises(InputError, match="line-search cannot be had with estimates 'lean'"):
        trained(loaded, explore="line-search", estimates="lean")
    trained(loaded, explore="ucb1", temperature=1, weights="reciprocal", moves=1)
    assert "explore 'ucb1' does not use temperature or weights" in caplog.text
    learned = trained(loaded, translation="ldba", moves=1).learned()
    with pytest.raises(InputError, match="learned with translation 'ldba'"):
        trained(loaded, moves=1).restore(learned, None)
