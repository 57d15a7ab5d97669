"""What every learner promises, and the planning learner's limit on work."""

import threading
from concurrent.futures import CancelledError

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from teaching import advance, begin

from accrl_ros.agents.settings import Settings
from accrl_ros.planning import planner
from accrl_ros.scenario.loading import load_scenario
from accrl_ros.training.loop import Callback, loop_for
from accrl_ros.training.sources import SimulatorSource, simulated
from accrl_ros.util.parallel import Background
from accrl_ros.world.environment import GridEnv

both = pytest.mark.parametrize("name", ["paper", "planning"])


def new_learner(scenario, name, **changes):
    return scenario.new_learner(scenario.settings.but(learner=name, **changes))


@both
def test_it_keeps_to_the_offered_actions_and_the_horizon_and_counts_truly(name):
    scenario = load_scenario("case1")
    learner = new_learner(scenario, name, moves=1500, horizon=25)
    env, loop, action = GridEnv(scenario.world, scenario.starts), loop_for(learner), None
    env.reset(seed=0)
    moves = episodes = violations = 0
    while loop.budget_spent < 1:
        if action is None:
            (cell, info), steps, state, episodes = env.reset(), 0, 0, episodes + 1
            action = begin(loop, cell, info["labels"], info["action_mask"] > 0)
        else:
            assert info["action_mask"][action]
            cell, _, _, _, info = env.step(action)
            action = advance(loop, cell, info["labels"], info["action_mask"] > 0)
            moves, steps = moves + 1, steps + 1
        state = scenario.automaton.table[state, scenario.letters[cell]]
        violations += scenario.automaton.violated[state]
        assert action is None or (steps < 25 and not scenario.automaton.violated[state])
    counts = loop.counts
    assert (counts.moves, counts.episodes, counts.violations) == (moves, episodes, violations)
    assert moves == 1500
    assert counts.violated_in.total() == violations > 0


@settings(max_examples=10)
@given(st.integers(0, 10_000), st.integers(1, 40), st.lists(st.integers(1, 900), max_size=4))
def test_batches_make_the_moves_and_the_counts_that_single_steps_do(scenario, seed, horizon, stops):
    world = {"layout": "a.x.\n...b", "absorbing": [3, 7], "seed": seed}
    loaded, loops = scenario(mission="F(a & F G b) & G !x", world=world), []
    for allows_batches in (True, False):
        callback = Callback()
        callback.allows_batches = allows_batches
        loop = loop_for(
            new_learner(loaded, "paper", moves=1000, seed=seed, horizon=horizon), callback
        )
        loop.connect(SimulatorSource(loaded, seed))
        for moves in [*sorted(stops), 1000]:
            loop.run(moves)
        loops.append(loop)
    batched, single = loops
    assert (batched.counts, batched.action) == (single.counts, single.action)
    assert np.array_equal(batched.agent.arrays.values, single.agent.arrays.values)
    assert single.endings.total() == single.finished_episodes > batched.endings.total() == 0


@both
def test_asking_for_the_policy_on_the_way_changes_nothing(name):
    scenario, rankings = load_scenario("case1"), []
    for stops in ([900], [300, 600, 900]):
        learner = new_learner(scenario, name, moves=900)
        loop = simulated(scenario, learner)
        for moves in stops:
            loop.run(moves)
            assert learner.policy().ranking.shape[:2] == learner.informed().shape
            ranking = learner.final_policy().ranking
        rankings.append(ranking)
    assert np.array_equal(*rankings)


def test_moves_go_on_beside_a_slow_plan_and_a_seed_gives_the_same_policy(monkeypatch):
    scenario = load_scenario("case1-50")
    quick = new_learner(scenario, "planning", moves=100)
    simulated(scenario, quick).run()

    slow = new_learner(scenario, "planning", moves=100)
    loop, may_end, plan_from = simulated(scenario, slow), threading.Event(), planner._plan_from
    monkeypatch.setattr(planner, "_plan_from", lambda *given: may_end.wait() and plan_from(*given))
    while slow.is_ready:
        loop.run(loop.counts.moves + 1)
    assert loop.counts.moves > 5
    may_end.set()
    loop.run()
    assert np.array_equal(slow.policy().ranking, quick.policy().ranking)


def test_a_plan_that_nobody_waits_for_ends_early():
    scenario, may_begin = load_scenario("case1"), threading.Event()
    planning = Background(lambda: may_begin.wait() and new_learner(scenario, "planning"))
    planning.is_abandoned = True
    may_begin.set()
    assert isinstance(planning.exception(), CancelledError)


def test_on_a_large_map_it_tries_the_actions_before_it_plans(scenario):
    loaded = scenario(mission="F a", world={"grid": [75, 75]}, regions={"a": [0]})
    learner = new_learner(loaded, "planning", moves=500)
    assert not learner.informed()[0].any()
    simulated(loaded, learner).run(500)
    assert learner.informed()[0].all()


@pytest.mark.parametrize(
    ("chosen", "name"),
    [
        (Settings(), "planning"),
        (Settings(horizon=9).but(moves=5), "planning"),
        (Settings(discount=0.9).but(moves=5), "paper"),
        (Settings().but(explore="biased1"), "paper"),
        (Settings(learner="paper").but(target=0.9), "planning"),
        (Settings(explore="epsilon").but(learner="planning"), "planning"),
    ],
)
def test_a_setting_of_one_learner_asks_for_that_learner(chosen, name):
    assert chosen.learner_name == name
