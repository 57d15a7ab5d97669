"""The bound on completing a run, or a patrol's next lap, within the horizon."""

import json
from pathlib import Path

import numpy as np
import pytest
import storm

from accrl_ros import InputError, Policy
from accrl_ros.robot.policy_agent import PolicyAgent
from accrl_ros.scenario.mission_tables import MissionTables
from accrl_ros.training.loop import Budget, Ending, TrainingLoop
from accrl_ros.training.sources import SimulatorSource, simulated
from accrl_ros.world.environment import GridEnv
from accrl_ros.world.moves import DOWN, IDLE, LEFT, RIGHT
from testbed import worlds
from testbed.held_out import family_world
from testbed.trials import trial
from testbed.true_runs import lap_chances

PATROL = "GFa & GFb & G !x"


def learned(loaded, **settings):
    """With the scenario's map and starts, which `trial` hides."""
    loop = simulated(loaded, loaded.new_learner(loaded.settings.but(**settings)))
    loop.run()
    return loop.agent.final_policy()


def from_one_model(loaded, folder, horizons, moves):
    trial(loaded, moves=moves, save_model=folder / "model.json")
    return [learned(loaded, model=str(folder), moves=0, horizon=one) for one in horizons]


def test_it_follows_storms_chance_as_the_horizon_grows(scenario, tmp_path):
    world = {"layout": "s....g\n..x...", "intended": 0.7}
    loaded, horizons = scenario(mission="!x U g", world=world, start={"char": "s"}), (6, 15, 100)
    policies, truths = from_one_model(loaded, tmp_path, horizons, 6000), []
    for horizon, policy in zip(horizons, policies, strict=True):
        truths.append(storm.satisfaction(loaded, policy, f'!"x" U<={horizon} "g"'))
        assert lap_chances(loaded, policy, horizon) == pytest.approx(truths[-1:])
        assert truths[-1] - 0.1 < policy.run_bound < truths[-1]
    assert truths[0] + 0.15 < truths[1] < truths[2] - 0.05


@pytest.mark.parametrize(
    ("mission", "needed"), [("F b", 4), ("F(b & F a) & G !x", 8), (PATROL, 8)], ids=str
)
def test_the_last_move_of_the_horizon_counts(scenario, tmp_path, mission, needed):
    """The patrol's first lap takes four moves, and each later one eight."""
    world = {"layout": "a...b\n....#\nx....", "slip": "none", "actions": "four"}
    loaded = scenario(mission=mission, world=world, start={"char": "a"})
    too_short, enough = from_one_model(loaded, tmp_path, (needed - 1, needed), 2000)
    assert too_short.run_bound == 0
    assert enough.run_bound > 0.9


@pytest.mark.slow
def test_a_robots_runs_end_as_the_true_chance_says(scenario):
    world = {"layout": "a..x.\n.x...\n....b", "intended": 0.7}
    loaded = scenario(mission="F(a & F b) & G !x", world=world)
    policy, settings = learned(loaded, moves=1000), loaded.settings.but(horizon=14)
    mission = MissionTables(loaded.automaton)
    agent = PolicyAgent(policy, loaded.world, mission, settings, is_a_robot=False)
    loop = TrainingLoop(agent, Budget(runs=2000))
    loop.connect(SimulatorSource(loaded, 0))
    loop.run()
    assert min(loop.endings[Ending.HORIZON], loop.endings[Ending.VIOLATED]) > 20
    completed = loop.endings[Ending.COMPLETED] / 2000
    assert lap_chances(loaded, policy, 14) == pytest.approx([completed], abs=0.03)


@pytest.mark.parametrize("knows_the_map", [True, False])
@pytest.mark.slow
def test_a_patrol_that_cannot_last_for_ever_has_a_close_one(knows_the_map):
    loaded = worlds.case("case3", 0)
    policy = learned(loaded, moves=5000) if knows_the_map else trial(loaded, moves=5000).policy
    truth = min(lap_chances(loaded, policy, 500))
    assert policy.lower_bound == 0
    assert truth - 0.1 < policy.run_bound < truth


def test_a_patrols_riskiest_lap_counts(scenario):
    """The first lap crosses the bridge once, and each later one twice."""
    world = {"layout": "..x..\na...b\n..x..", "slip": "none", "actions": "four"}
    loaded = scenario(mission=PATROL, world=world, start={"char": "a"})
    chances = loaded.world.dynamics.chances
    for action in (LEFT, RIGHT):
        chances[7, action] = 0.8 * chances[7, action] + 0.2 * chances[7, DOWN]
    policy = learned(loaded, moves=3000)
    assert lap_chances(loaded, policy, 500, laps=3) == pytest.approx([0.8, 0.64, 0.64])
    assert 0.5 < policy.run_bound < 0.64


def test_a_slip_at_rest_does_not_touch_it(scenario):
    world = {"layout": "s..\nxgx", "slip": "none"}
    loaded = scenario(mission="F G g & G !x", world=world, start={"char": "s"})
    chances = loaded.world.dynamics.chances
    chances[4, IDLE] = 0.9 * chances[4, IDLE] + 0.1 * chances[4, LEFT]
    policy = learned(loaded, moves=1000)
    assert policy.lower_bound == 0
    assert policy.run_bound > 0.9


@pytest.mark.slow
def test_starts_not_yet_seen_count_where_they_would_harm(scenario):
    """No episode has begun behind the stairs, but three starts in 71 lie there."""
    layout = "\n".join(["a...........", *["............"] * 4, ".......bxxxx", "########x..."])
    loaded = scenario(mission=PATROL, world={"layout": layout, "slip": "none"})
    elsewhere = GridEnv(loaded.world, loaded.starts[:-3])
    for seed in range(3):
        assert 0.9 < trial(loaded, elsewhere, moves=1500, seed=seed).policy.run_bound < 68 / 71


@pytest.mark.slow
def test_it_does_not_count_on_a_slip_that_an_unmapped_wall_may_rule_out():
    loaded = family_world("patrol", 175)
    policy = trial(loaded, moves=5000, seed=175).policy
    assert policy.run_bound < min(lap_chances(loaded, policy, 500)) + 0.01


@pytest.mark.slow
def test_a_run_target_stops_a_patrol_that_a_target_would_not():
    loaded = worlds.case("case3", 0)
    run = trial(loaded, moves=3000, target=0.9, run_target=0.9)
    assert run.moves < 3000
    assert 0.9 <= run.policy.run_bound <= min(lap_chances(loaded, run.policy, 500))
    assert run.policy.lower_bound == 0
    assert trial(loaded, moves=300, run_target=0.999).moves == 300
    with pytest.raises(InputError, match="needs the planning learner"):
        trial(loaded, learner="paper", run_target=0.9)


def test_it_is_in_the_json_the_policy_file_and_the_report(command, scenario_file):
    path = scenario_file(mission=PATROL, world={"layout": "a....\n..x..\n....b"})
    report = command("train", path, "--run-target", 0.8, "--horizon", 300)
    assert report["run_bound"] >= report["run_target"] == 0.8
    assert (report["horizon"], report["interrupted"]) == (300, False)
    assert Policy.load(report["policy"]).run_bound == report["run_bound"]
    shown = f"{np.floor(report['run_bound'] * 1000) / 1000:.3f}"
    words = f"its next lap within 300 moves is at least {shown}, with 95% confidence. That meets"
    assert words in Path(report["report"]).read_text()

    papers = command("train", path, "--learner", "paper", "--moves", 100)
    assert papers["run_bound"] is None
    assert "run_bound" not in json.loads(Path(papers["policy"]).read_text())
