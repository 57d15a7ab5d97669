import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chisquare
from teaching import advance, begin, biased, learner_for, teach, trained_loop

from accrl_ros.agents.q_learning.exploration import rates, schedule_for
from accrl_ros.agents.q_learning.model import NONE
from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.ltl.tables import START
from accrl_ros.scenario.loading import load_scenario
from accrl_ros.training.loop import loop_for
from accrl_ros.training.sources import simulated

LEFT, RIGHT = 0, 1
EXIT2, A, B, C, D, E, EXIT1 = range(7)
EXITS = {EXIT1: {"exit1"}, EXIT2: {"exit2"}}


def corridor(percentages):
    """The paper's corridor. A move that fails stays where it is."""
    learner = learner_for("F(exit1 | exit2)", EXITS, 7, 2)
    for (cell, successor), percent in percentages.items():
        action = RIGHT if successor > cell else LEFT
        teach(learner, cell, action, {successor: percent, cell: 100 - percent})
    return learner


FIRST_EXAMPLE = {(C, D): 51, (D, E): 90, (E, EXIT1): 100, (C, B): 90, (B, A): 60, (A, EXIT2): 60}


def test_corridor_example_one_takes_the_path_with_the_larger_product():
    learner = corridor(FIRST_EXAMPLE)
    assert biased(learner, C) == RIGHT
    assert learner.arrays.paths.product[START, C] == pytest.approx(0.459)
    assert 0.9 * learner.arrays.paths.product[START, B] == pytest.approx(0.324)


def test_corridor_example_two_takes_the_shorter_path_over_the_certain_one():
    learner = corridor({(D, E): 70, (E, EXIT1): 70, (C, B): 100, (B, A): 100, (A, EXIT2): 100})
    teach(learner, D, LEFT, {E: 30, C: 70})
    assert biased(learner, D) == RIGHT
    assert learner.arrays.paths.cost[START, D] == 2
    assert learner.arrays.paths.product[START, D] == pytest.approx(0.49)


def test_the_biased_action_follows_the_estimates_as_they_change():
    learner = corridor(FIRST_EXAMPLE)
    assert biased(learner, C, moves=600) == RIGHT
    teach(learner, E, RIGHT, {E: 150})
    assert biased(learner, C, moves=1201) == LEFT


def test_paths_go_round_cells_that_would_violate_the_mission():
    learner = learner_for("!x U g", {1: {"x"}, 2: {"g"}}, 5, 2)
    teach(learner, 0, 0, {1: 1})
    teach(learner, 1, 0, {2: 1})
    assert biased(learner, 0) == NONE
    for cell, successor in [(0, 3), (3, 4), (4, 2)]:
        teach(learner, cell, 1, {successor: 1})
    assert biased(learner, 0) == 1


def test_a_patrol_heads_for_its_next_lap_from_an_accepting_state():
    learner = learner_for("GF a & GF b", {0: {"a"}, 3: {"b"}}, 5, 2)
    for cell in range(4):
        teach(learner, cell, RIGHT, {cell + 1: 1})
        teach(learner, cell + 1, LEFT, {cell: 1})
    (accepting,) = np.flatnonzero(learner.automaton.accepting)
    assert biased(learner, 3, accepting) == LEFT


@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 13), st.integers(0, 2), st.integers(0, 13)), max_size=90))
def test_the_biased_action_is_what_listing_every_shortest_path_gives(moves):
    goals, avoided = {0, 1}, {2}
    labels = {0: {"g"}, 1: {"g"}, 2: {"x"}}
    learner, counts = learner_for("!x U g", labels, 14, 3), np.zeros((14, 3, 14))
    graph = nx.DiGraph((goal, "goal") for goal in goals)
    graph.add_nodes_from(range(14))
    for cell, action, successor in moves:
        teach(learner, cell, action, {successor: 1})
        counts[cell, action, successor] += 1
        if cell not in goals and successor not in avoided:
            graph.add_edge(cell, successor)
        # With the move count held at 0, the search is mended edge by edge and never redone.
        biased(learner, cell)
        hops = nx.shortest_path_length(graph, target="goal")
        for other in range(3, 14):
            assert min(learner.arrays.paths.cost[START, other], 99) == hops.get(other, 100) - 1

    estimate = counts / np.maximum(counts.sum(axis=2, keepdims=True), 1)
    for cell in range(3, 14):
        action = biased(learner, cell, moves=1000)
        if not nx.has_path(graph, cell, "goal"):
            assert action == NONE
            continue
        paths = [path[:-1] for path in nx.all_shortest_paths(graph, cell, "goal")]
        costs = [estimate[path[:-1], :, path[1:]].max(axis=1).prod() for path in paths]
        seconds = [path[1] for path, c in zip(paths, costs, strict=True) if c > max(costs) - 1e-12]
        assert any(estimate[cell, action, x] == estimate[cell, :, x].max() for x in seconds)


@pytest.mark.parametrize("greedy", [1, 3])
def test_action_frequencies_match_the_policys_equation(greedy):
    learner = learner_for("F g", {1: {"g"}}, 2, 5)
    learner.see(0, set(), np.array([True, True, False, True, True]))
    teach(learner, 0, 1, {1: 1})  # so the biased action is 1
    learner.arrays.values[START, 0] = [0.1, 0.2, 9.0, 0.3, -1.0]
    learner.arrays.values[START, 0, greedy] = 1.0
    learner.compile()

    episode, draws = 40, 40_000
    epsilon = episode**-0.1
    delta_e = epsilon / episode**0.4
    expected = np.array([1, 1, 0, 1, 1]) * delta_e / 4
    expected[greedy] += 1 - epsilon
    expected[1] += epsilon - delta_e

    counts, offered, loop = np.zeros(5), learner.arrays.model.offered[0].copy(), loop_for(learner)
    for _ in range(draws):
        learner.arrays.run["episodes"] = episode - 1
        counts[begin(loop, 0, set(), offered)] += 1
    assert counts[2] == 0
    assert chisquare(counts[offered], expected[offered] * draws).pvalue > 0.01


@pytest.mark.parametrize(
    ("explore", "cells", "episode", "epsilon", "share"),
    [
        ("biased1", 100, 1, 1, 0),
        ("biased1", 400, 1024, 0.5, 1 - 1 / 16),
        ("biased1", 2500, 2**20, 0.5, 1 - 1 / 8),
        ("biased2", 100, 99, 99**-0.1, 0.1 * math.exp(-0.00015 * 99)),
        ("biased2", 100, 100, 100**-0.1, 0.9 * math.exp(-0.015)),
        ("biased2", 2500, 2**20, 0.5, 0.9 * math.exp(-0.000015 * 2**20)),
        ("biased3", 400, 1024, 0.5, 0.9 * math.exp(-0.0015 * 1024)),
        ("biased3", 2500, 1000, 1000**-0.05, 0.9 * math.exp(-0.15)),
        ("epsilon", 100, 1024, 0.5, 0),
    ],
)
def test_schedules_follow_the_appendix(explore, cells, episode, epsilon, share):
    assert rates(schedule_for(explore, cells), episode) == pytest.approx((epsilon, share * epsilon))


def test_values_and_model_follow_the_papers_updates():
    labels = {0: {"g"}, 1: {"x"}, 2: {"y"}}
    learner = learner_for("FG g & G !x", labels, 16, 2, horizon=20)
    automaton, random = learner.automaton, np.random.default_rng(0)
    values, updates = np.zeros((2, len(automaton), 16, 2))
    counts = np.zeros((16, 2, 16))
    everything, violations, loop = np.ones(2, bool), 0, loop_for(learner)
    for _ in range(300):
        cell, length = 5, 0
        state = automaton.table[START, automaton.column([])]
        action = begin(loop, cell, set(), everything)
        while action is not None:
            successor = int(random.integers(16))
            names = labels.get(successor, set())
            next_state = automaton.table[state, automaton.column(names)]
            reward = {0: 10, 1: -100}.get(successor, -0.1)
            taken = (state, cell, action)
            updates[taken] += 1
            target = reward + 0.99 * values[next_state, successor].max()
            values[taken] += (target - values[taken]) / updates[taken]
            counts[cell, action, successor] += 1
            action = advance(loop, successor, names, everything)
            state, cell, length = next_state, successor, length + 1
        assert cell == 1 or length == 20
        violations += cell == 1

    np.testing.assert_allclose(learner.arrays.values, values)
    found = loop.counts
    assert (found.moves, found.episodes, found.violations) == (counts.sum(), 300, violations)
    model = learner.arrays.model
    assert (model.tries == counts.sum(axis=2)).all()
    assert model.edge_count[0] == counts.any(axis=1).sum()
    for cell, slot in np.argwhere(model.successors != NONE):
        assert (model.arrivals[cell, slot] == counts[cell, :, model.successors[cell, slot]]).all()


@pytest.mark.parametrize(
    ("mission", "labels", "terminated", "value", "violations"),
    [
        ("F g", {"g"}, True, 10 / (1 - 0.99), 0),
        ("F g", {"g"}, False, 10, 0),
        ("F g", set(), True, 0, 1),
        ("G(g -> X !g)", {"g"}, True, 10 - 0.99 * 100, 1),
    ],
)
def test_a_terminal_cell_repeats_for_ever(mission, labels, terminated, value, violations):
    learner = learner_for(mission, {1: labels, 2: {"g"}}, 3, 1)
    begin(loop := loop_for(learner), 0, set(), np.ones(1, bool))
    assert advance(loop, 1, labels, np.ones(1, bool), terminated, not terminated) is None
    assert learner.arrays.values.sum() == pytest.approx(value)
    assert loop.counts.violations == violations


def test_episodes_end_the_budget():
    loop = trained_loop(load_scenario("case1"), episodes=25)
    assert (loop.counts.episodes, loop.action) == (25, None)


def test_an_overlap_that_the_mission_needs_is_discovered(scenario):
    regions = {"a": [0, 1], "b": [1, 2], "x": [12]}
    loaded = scenario(mission="F(a & b) & G !x", world={"grid": [5, 5]}, regions=regions)
    learner = loaded.new_learner(
        loaded.settings.but(learner="paper", moves=30_000, labels="discovered")
    )
    assert learner.automaton.column({"a", "b"}) is None
    simulated(loaded, learner).run()
    assert Evaluator(loaded).satisfaction(learner.policy()) > 0.9
