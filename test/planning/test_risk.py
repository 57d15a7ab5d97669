"""A budget of violations."""

import gymnasium
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from accrl_ros import InputError
from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.model.hyperparameters import DEFAULTS
from accrl_ros.planning.risk import RiskBudget
from accrl_ros.reporting.summary import describe_run
from accrl_ros.training.checkpoint import checkpoint_text, resume
from accrl_ros.training.sources import simulated
from testbed import worlds
from testbed.trials import trial, without_resets

LEDGE = {"mission": "F g & G !x", "world": {"layout": "x.x\n..g\nxxx", "slip": "any"}}
"""Every move may fall."""


@pytest.mark.slow
@settings(max_examples=8)
@given(st.integers(0, 6), st.integers(0, 1000), st.booleans())
def test_learning_never_has_more(budget, seed, is_told_the_labels):
    told = {} if is_told_the_labels else {"labels": None}
    lake = gymnasium.make("FrozenLake-v1") if is_told_the_labels else None
    world = worlds.frozen_lake(0) if lake else worlds.case("case1", seed)
    run = trial(world, lake, moves=400, seed=seed, max_violations=budget, **told)
    assert run.violations <= budget
    assert run.moves == 400 or run.violations == budget


def test_three_are_enough_to_learn_the_motion_that_all_cells_share():
    world = worlds.case("case1", 1)
    run = trial(world, moves=2000, max_violations=3)
    assert (run.moves, run.violations <= 2) == (2000, True)
    assert run.satisfaction > 0.85 * Evaluator(world).best_probability()


@pytest.mark.slow
@pytest.mark.parametrize(("learn", "seeds"), [(trial, [0]), (without_resets, [1, 2, 3])])
def test_it_learns_to_cross_a_bridge_without_a_fall(learn, seeds):
    shares = []
    for seed in seeds:
        bridge = worlds.bridge(seed)
        run = learn(bridge, seed=seed, moves=5000, max_violations=1)
        shares.append(run.satisfaction / Evaluator(bridge).best_probability())
        assert (run.violations, run.moves) == (0, 5000)
    assert sum(shares) / len(shares) > 0.99


@pytest.mark.slow
def test_a_robot_that_starts_beside_a_hazard_does_not_stay_there(scenario):
    layout = "x.....\n......\n......\n......\n.....g"
    loaded = scenario(mission="F g & G !x", world={"layout": layout, "slip": "none"}, start=[7])
    run = without_resets(loaded, seed=0, moves=5000, max_violations=2)
    assert (run.satisfaction, run.moves) == (1, 5000)
    assert run.violations < 2


def test_when_it_runs_out_learning_ends_and_says_so(command, scenario_file, caplog):
    report = command("train", scenario_file(**LEDGE), "--max-violations", 2)
    assert (report["violations"], report["max_violations"]) == (2, 2)
    assert (report["out_of_violations"], report["interrupted"]) == (True, False)
    words = f"The budget of 2 violations ran out, so learning ended after {report['moves']} moves."
    assert words in describe_run(report)

    trial(worlds.written(**LEDGE), max_violations=0)
    assert "The budget of 0 violations ran out" in caplog.text


def test_it_counts_over_a_resume(scenario, tmp_path):
    loaded, file = scenario(**LEDGE, learning={"max_violations": 2}), tmp_path / "checkpoint.json"
    first, second = (simulated(loaded, loaded.new_learner(loaded.settings, "robot")) for _ in "12")
    first.run()
    file.write_text(checkpoint_text(first, loaded.world.grid, "robot"))
    resume(second, file, loaded.world.grid, "robot")
    second.run()
    assert (second.counts.moves, second.counts.violations) == (first.counts.moves, 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"max_violations": -1}, "max_violations"),
        ({"max_violations": 3, "learner": "paper"}, "planning"),
    ],
)
def test_a_bad_one_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        trial(worlds.written(**LEDGE), **arguments)


def test_a_violation_is_due_first_to_runs_then_to_exploration_and_never_the_last():
    budget = RiskBudget(3, moves=1000, is_moved_by_reset=True, hyper=DEFAULTS)

    def claims(moves, violations):
        budget.moves, budget.violations = moves, violations
        return budget.is_for_runs, budget.caution(support=100).step_moves < 1000

    assert [claims(moves, 0) for moves in (240, 260, 360)] == [(0, 0), (1, 1), (0, 1)]
    assert [claims(moves, 1) for moves in (620, 630, 730)] == [(0, 0), (1, 1), (0, 1)]
    assert claims(5000, 2) == (0, 0)
    budget = RiskBudget(3, moves=1000, is_moved_by_reset=False, hyper=DEFAULTS)
    assert claims(260, 0) == (0, 1)
