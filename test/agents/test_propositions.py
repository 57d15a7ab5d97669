"""The paper's propositions on small worlds, against probabilities found by listing every path."""

import math
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chisquare
from teaching import begin, biased, learner_for, teach

from accrl_ros.agents.q_learning.line_search import ETA, STEPS, search_bias_rates
from accrl_ros.ltl.tables import START
from accrl_ros.training.loop import loop_for

CELLS, ACTIONS, GOAL, TRIES = 9, 3, 0, 20
seeds, epsilons = st.integers(0, 10**6), st.floats(0.05, 1)


def random_chances(seed, balanced):
    """[cell, action, successor], in twentieths. Cells lie in layers, so paths have rivals.

    In a `balanced` world the chances of each hop sum to 1 over the actions.
    """
    random, counts = np.random.default_rng(seed), np.zeros((CELLS, ACTIONS, CELLS), int)
    for cell in range(1, CELLS):
        ends = random.choice(np.arange(max(cell - 4, 0), max(cell, 3) + 1), ACTIONS, replace=False)
        for _ in range(TRIES):
            weights = np.random.default_rng([seed, cell]).dirichlet(np.ones(ACTIONS))
            shift = random.choice(ACTIONS, p=weights)
            drawn = np.roll(ends, shift) if balanced else random.choice(ends, ACTIONS, p=weights)
            counts[cell, range(ACTIONS), drawn] += 1
    return counts / TRIES


class Case:
    """A learner that knows the chances exactly, with random values."""

    def __init__(self, chances, epsilon, condition="all-paths", seed=0):
        self.chances, self.epsilon = chances, epsilon
        cells, actions, _ = chances.shape
        self.learner = learner_for(
            "F g", {GOAL: {"g"}}, cells, actions, explore="line-search", condition=condition
        )
        for cell, action, successor in np.argwhere(chances):
            count = round(chances[cell, action, successor] * TRIES)
            teach(self.learner, cell, action, {successor: count})
        arrays = self.learner.arrays
        arrays.values[START] = np.random.default_rng(seed).random((cells, actions))
        self.greedy = arrays.values[START].argmax(axis=1)
        self.steps = arrays.searched.steps[START, 0]
        parts = (
            arrays.searched,
            arrays.paths,
            arrays.model,
            arrays.machine.goals,
            np.uint32(START),
        )
        search_bias_rates(*parts, arrays.values[START], epsilon, 0, self.steps)
        self.sides = arrays.searched.sides.copy()
        self.graph = nx.DiGraph(chances.any(axis=1))
        self.cells = [cell for cell in range(1, cells) if nx.has_path(self.graph, cell, GOAL)]
        self.biased = {cell: biased(self.learner, cell) for cell in self.cells}

    def paths(self, cell):
        return list(nx.all_shortest_paths(self.graph, cell, GOAL))

    def best_path(self, cell):
        """None if two tie."""
        paths = self.paths(cell)
        costs = [self.chances[path[:-1], :, path[1:]].max(axis=1).prod() for path in paths]
        best = [path for path, cost in zip(paths, costs, strict=True) if cost > max(costs) - 1e-12]
        return best[0] if len(best) == 1 else None

    def policy(self, cell, bias):
        """μ, from its defining equation."""
        chances = np.full(self.chances.shape[1], (self.epsilon - bias) / self.chances.shape[1])
        chances[self.greedy[cell]] += 1 - self.epsilon
        chances[self.biased[cell]] += bias
        return chances

    def probability(self, path, bias):
        hops = pairwise(path)
        return math.prod(self.policy(cell, bias) @ self.chances[cell, :, end] for cell, end in hops)

    def beta(self, path, bias):
        return math.prod(
            self.chances[cell, self.biased[cell], end] * bias
            + self.chances[cell, self.greedy[cell], end] * (1 - self.epsilon)
            + (self.epsilon - bias) / self.chances.shape[1]
            for cell, end in pairwise(path)
        )

    def biases(self):
        return [self.epsilon * step / STEPS for step in range(STEPS)]


@settings(max_examples=25)
@given(seeds, epsilons, st.sampled_from(["all-paths", "best-path"]))
def test_dynamic_programming_gives_what_listing_the_paths_does(seed, epsilon, condition):
    case = Case(random_chances(seed, balanced=False), epsilon, condition, seed)
    for cell in case.cells:
        paths, best = case.paths(cell), case.best_path(cell)
        if condition == "all-paths":
            expected = [sum(case.beta(path, bias) for path in paths) for bias in case.biases()]
        elif best:
            expected = [case.beta(best, bias) for bias in case.biases()]
            expected[ETA] = max(case.beta(path, 0) for path in paths)
        else:
            continue
        np.testing.assert_allclose(case.sides[cell], expected)
        if not np.isclose(expected[1:], expected[ETA]).any():
            assert case.steps[cell] == np.flatnonzero(np.array(expected) >= expected[ETA]).max()


@settings(max_examples=25)
@given(seeds, epsilons)
def test_policy_improvement(seed, epsilon):
    """With the same a_b before and after."""
    case = Case(random_chances(seed, balanced=False), epsilon, seed=seed)
    case.biased = {cell: case.biased.get(cell, 0) for cell in range(CELLS)}
    income = case.chances[:, :, GOAL]

    def utility():
        policy = np.array([case.policy(cell, epsilon / 2) for cell in range(CELLS)])
        chain = np.einsum("xa,xay->xy", policy, case.chances)
        return np.linalg.solve(np.eye(CELLS) - 0.9 * chain, (policy * income).sum(axis=1))

    before = utility()
    case.greedy = (income + 0.9 * case.chances @ before).argmax(axis=1)
    assert (utility() >= before - 1e-12).all()


@settings(max_examples=25)
@given(seeds, epsilons)
def test_the_myopic_effects(seed, epsilon):
    case = Case(random_chances(seed, balanced=False), epsilon, seed=seed)
    for cell in case.cells:
        gain = (case.policy(cell, epsilon / 2) - case.policy(cell, 0)) @ case.chances[cell]
        if best := case.best_path(cell):
            assert gain[best[1]] >= -1e-12
        closer = sorted({path[1] for path in case.paths(cell)})
        chances = case.chances[cell][:, closer]
        if chances[case.biased[cell]].min() >= chances.mean(axis=0).max():
            assert gain[closer].sum() >= -1e-12


def test_the_myopic_effect_needs_estimates_that_pick_the_truly_best_action():
    estimated = np.zeros((2, 2, 2))
    estimated[1] = [[0.6, 0.4], [0.4, 0.6]]
    case, truth = Case(estimated, 1.0), estimated[1, ::-1]
    assert ((case.policy(1, 0.5) - case.policy(1, 0)) @ truth)[GOAL] < 0


@settings(max_examples=25)
@given(seeds, epsilons)
def test_the_non_myopic_effects_where_each_hops_chances_sum_to_one(seed, epsilon):
    chances = random_chances(seed, balanced=True)
    by_sum, by_best = Case(chances, epsilon, seed=seed), Case(chances, epsilon, "best-path", seed)
    for cell in by_sum.cells:
        paths, best = by_sum.paths(cell), by_sum.best_path(cell)
        plain = [by_sum.probability(path, 0) for path in paths]
        bias = by_sum.biases()[by_sum.steps[cell]]
        betas = [by_sum.beta(path, bias) for path in paths]
        exact = [by_sum.probability(path, bias) for path in paths]
        np.testing.assert_allclose(betas, exact)  # so the largest β is the most likely path
        assert sum(exact) >= sum(plain) - 1e-12
        if best and by_best.steps[cell]:
            bias = by_best.biases()[by_best.steps[cell]]
            assert by_best.probability(best, bias) >= max(plain) - 1e-12


def test_elsewhere_the_condition_can_hold_while_the_bias_does_harm():
    """Cell 3 reaches the goal through 1 or 2. The bias picks 1, but random actions do better."""
    chances = np.zeros((4, 5, 4))
    chances[1:3, :, GOAL] = 1
    chances[3, 0] = [0, 0.6, 0, 0.4]
    chances[3, 1:] = [0, 0.45, 0.55, 0]
    case = Case(chances, 1.0)
    assert case.steps[3] == STEPS - 1
    with_bias, without = (
        sum(case.probability(p, bias) for p in case.paths(3)) for bias in (0.9, 0)
    )
    assert with_bias == pytest.approx(0.632)
    assert without == pytest.approx(0.92)


@pytest.mark.parametrize(
    ("episode", "chance", "share"), [(50, 0.6, 0.1), (200, 0.6, 0.9), (200, 0.2, 0)]
)
def test_the_learner_acts_on_the_line_search_after_its_first_episodes(episode, chance, share):
    chances = np.zeros((2, 3, 2))
    chances[1] = [[0.1, 0.9], [chance, 1 - chance], [0.1, 0.9]]
    case = Case(chances, episode**-0.1)
    learner, counts, loop = case.learner, np.zeros(3), loop_for(case.learner)
    learner.compile()
    for _ in range(5000):
        learner.arrays.run["episodes"] = episode - 1
        counts[begin(loop, 1, set(), np.ones(3, bool))] += 1
    assert chisquare(counts, case.policy(1, share * case.epsilon) * 5000).pvalue > 0.001
