"""The worlds that are drawn from the posterior, against SciPy's distributions.

With a thousand tries of an action the prior hardly matters, so its chance is all but a Beta's.
"""

import numpy as np
import pytest
from scipy import stats

from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.formula import Formula
from accrl_ros.model.estimator import Estimator
from accrl_ros.model.experience import Experience
from accrl_ros.model.world_info import WorldInfo
from accrl_ros.planning.bound import bound_on
from accrl_ros.planning.completion import Completion
from accrl_ros.planning.planner import BoundSettings, Planner
from accrl_ros.planning.satisfaction import Satisfaction

GOAL = 2
PIT = 3
LABELS = [frozenset(), frozenset(), frozenset(["goal"]), frozenset(["pit"])]


def plan_for(outcomes):
    """A robot with one action begins in cell 0. `outcomes` says how often that led where."""
    experience = Experience(WorldInfo(4, 1, labels=LABELS, starts=np.array([0])))
    for cell, labels in enumerate(LABELS):
        experience.see(cell, labels, np.ones(1, bool))
    for cell, ends in outcomes.items():
        for end, times in ends.items():
            experience.record(cell, 0, end, times)
    experience.clock = int(experience.tries.sum())
    automaton = Automaton(Formula("!pit U goal"), LABELS)
    return Planner(Estimator(experience), automaton, BoundSettings(seed=0, horizon=10)).conclude()


def drawn(chance):
    return [chance.in_world(np.random.default_rng(seed)) for seed in range(400)]


def test_the_posterior_of_an_action_has_the_mean_and_the_spread_of_a_beta():
    problem = plan_for({0: {GOAL: 700, PIT: 300}}).problem
    edges = problem.experience.edges
    edge = edges.target[: edges.first[1]].tolist().index(GOAL)
    mean = problem.belief.chance[0, edge]
    spread = np.sqrt(mean * (1 - mean) / problem.belief.strength[0, 0])
    truth = stats.beta(700, 300)
    assert (mean, spread) == pytest.approx((truth.mean(), truth.std()), rel=0.02)


def test_one_risky_move_is_drawn_as_a_beta_and_bounded_by_its_quantile():
    satisfaction = Satisfaction(plan_for({0: {GOAL: 700, PIT: 300}}))
    truth = stats.beta(700, 300)
    assert stats.kstest(drawn(satisfaction), truth.cdf).pvalue > 0.01
    assert truth.ppf(0.002) < bound_on(satisfaction, seed=0) < truth.ppf(0.05)


def test_two_risky_moves_in_a_row_are_drawn_apart():
    plan = plan_for({0: {1: 800, PIT: 200}, 1: {GOAL: 600, PIT: 400}})
    random = np.random.default_rng(0)
    product = random.beta(800, 200, 4000) * random.beta(600, 400, 4000)
    assert stats.ks_2samp(drawn(Satisfaction(plan)), product).pvalue > 0.01


def test_a_move_that_may_stay_is_repeated_up_to_the_horizon():
    plan = plan_for({0: {0: 5000, GOAL: 5000}})
    for horizon in (1, 3):
        completed = np.mean(drawn(Completion(plan, horizon)))
        assert completed == pytest.approx(stats.geom(0.5).cdf(horizon), abs=0.005)
