"""Goals, and runs with signals and tasks, without ROS."""

import math
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from driving import Trip
from rosbags.typesys import get_types_from_msg

from accrl_ros import InputError
from accrl_ros.agents.settings import Settings
from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.model.observation import Observation
from accrl_ros.robot.durations import expected_durations
from accrl_ros.robot.policy_agent import PolicyAgent
from accrl_ros.ros.launch.arguments import robot_nodes
from accrl_ros.scenario.mission_tables import MissionTables
from accrl_ros.training.loop import Budget, Ending, Event, TrainingLoop
from accrl_ros.training.sources import simulated
from accrl_ros.training.timing import Timing
from accrl_ros.world.moves import (
    DIRECTIONS,
    DOWN,
    DOWN_RIGHT,
    IDLE,
    LEFT,
    RIGHT,
    UP,
    UP_RIGHT,
    targets,
)
from accrl_ros.world.pose import Pose
from testbed.bagging import STORE, make, path, write_bag
from testbed.true_goals import carry_out
from testbed.true_runs import lap_chances

ROOM = {"layout": "d.l..\n..l.s\n..l..", "slip": "none"}
FORKLIFT = {"horn": {"turns_off": 1}, "forklift": {"after": "horn", "turns_on": 1}}
PHOTO = {"photo": {"at": "s"}}


def learned(loaded, moves, source="grid"):
    learner = loaded.new_learner(loaded.settings.but(moves=moves), source, serves=True)
    simulated(loaded, learner).run()
    return learner


def test_the_first_forecast_is_the_policys_true_chance_and_length(scenario):
    world = {"layout": "d.x..\n.....\n..x.s", "actions": "four", "intended": 0.8}
    loaded = scenario(mission="F(s & F d) & G !x", world=world, start=[0])
    run, (first, *_) = carry_out(loaded, learned(loaded, 5000), seed=0, min_probability=1.0)
    assert (run.goal.moves, run.result.has_succeeded) == (0, False)
    policy = run.agent.policy()
    assert first.probability == pytest.approx(lap_chances(loaded, policy, 500)[0], abs=0.06)
    moves = Evaluator(loaded).figures(policy).expected_moves
    assert first.expected_seconds == pytest.approx(moves, rel=0.1)


@pytest.mark.slow
def test_the_forecast_allows_for_a_tasks_tries_and_for_waiting(scenario):
    tasks, call = (
        {"photo": {"at": "s", "chance": 0.5, "tries": 2}},
        {"turns_on": 0.02, "turns_off": 1},
    )
    loaded = scenario(mission="F photo", world=ROOM, tasks=tasks, signals={"call": call}, start=[9])
    learner = learned(loaded, 3000)
    runs = [carry_out(loaded, learner, seed) for seed in range(150)]
    assert runs[-1][1][0].probability == pytest.approx(0.75, abs=0.08)
    assert np.mean([run.result.has_succeeded for run, _ in runs]) == pytest.approx(0.75, abs=0.1)
    assert {run.goal.moves for run, _ in runs} == {1, 2}

    learner.horizon = 5
    run, (first, *_) = carry_out(loaded.with_mission("F call"), learner, seed=0)
    assert (first.probability, first.expected_seconds) == pytest.approx((1, 50), rel=0.3)
    assert run.result.has_succeeded


def test_a_robot_that_has_made_no_move_is_expected_to_go_where_it_aims(scenario):
    loaded = scenario(mission="F(photo & F d)", world=ROOM, tasks=PHOTO, start=[0])
    learner = learned(loaded, 0, "robot")
    run, feedback = carry_out(loaded, learner, seed=0)
    assert (run.result.has_succeeded, run.goal.moves) == (True, 9)
    assert feedback[0].expected_seconds == pytest.approx(9, abs=0.1)
    assert learner.model.clock == 9


@pytest.mark.parametrize("goal", [5 * 20 + 18, 20 + 18, 11 * 20 + 6])
def test_a_robot_that_has_learned_nothing_crosses_an_empty_room_by_the_shortest_way(scenario, goal):
    world = {"grid": [12, 20], "slip": "none"}
    loaded = scenario(mission="F g", world=world, regions={"g": [goal]}, start=[5 * 20 + 1])
    learner = learned(loaded, 0, "robot")
    assert carry_out(loaded, learner, seed=0)[0].result.has_succeeded
    _, actions, _, times = learner.outcomes().T
    short, long = sorted((abs(goal // 20 - 5), goal % 20 - 1))
    length = np.hypot(*DIRECTIONS[actions].T) @ times
    assert length == pytest.approx(long + short * (math.sqrt(2) - 1))


def test_laps_count_from_the_first_move(scenario):
    call = {"call": {"turns_on": 0.1, "turns_off": 1}}
    loaded = scenario(mission="G(call -> F s) & G F d", world=ROOM, signals=call, start=[0])
    run, feedback = carry_out(loaded, learned(loaded, 500), seed=0, laps=2)
    assert (run.goal.laps_done, feedback[0].laps, run.result.message) == (2, 0, "completed 2 laps")


def test_a_learner_on_a_robot_asks_for_no_task(scenario):
    loaded = scenario(mission="G F photo & G F d", world=ROOM, tasks=PHOTO)
    assert learned(loaded, 1000, "robot").model.tasks == {}
    assert learned(loaded, 1000, "grid").model.tasks["photo"].successes > 0


def test_serving_takes_the_planning_learner_and_no_policy(scenario):
    loaded = scenario(mission="F s", world=ROOM)
    with pytest.raises(InputError, match="'serve' needs the planning learner"):
        loaded.new_learner(Settings(learner="paper"), "robot", serves=True)
    with pytest.raises(InputError, match="not a policy"):
        robot_nodes({"serve": True, "policy": "p"})
    assert robot_nodes({"serve": True, "moves": 0})["learner"]["learn"] is False
    assert "learn" not in robot_nodes({"moves": 0})["learner"]


def run_of(loaded, signals, shut=(), horizon=100, policy=None):
    """Of a policy, or the best, on an accurate robot, with these signals at each step in turn."""
    world, mission = loaded.world, MissionTables(loaded.automaton)
    policy = policy or Evaluator(loaded).optimum()[1]
    agent = PolicyAgent(policy, world, mission, Settings(horizon=horizon))
    loop, aims = TrainingLoop(agent, Budget(runs=1)), targets(world.grid)[1]
    agent.avoid(np.isin(aims, shut))
    cell, done, event, steps = int(loaded.starts[0]), set(), Event.START, []
    for on in signals:
        steps.append((cell, *sorted(done)))
        seen = Observation(cell, world.labels[cell] | on | done, world.drivable[cell])
        if (action := loop.observe(event, seen)) is None:
            break
        task, event = world.task_of(action), Event.OUTCOME
        done = {task.name} if task else set()
        cell = cell if task or aims[cell, action] in shut else int(aims[cell, action])
    return loop, steps


def test_a_way_round_an_obstacle_gives_way_as_the_policy_does_and_does_its_tasks(scenario):
    mission = "F(photo & F d) & G(forklift -> !l)"
    loaded = scenario(mission=mission, world=ROOM, signals=FORKLIFT, tasks=PHOTO, start=[6])
    signals = [{"horn"}, {"forklift"}, {"forklift"}, *[set()] * 20]
    usual = run_of(loaded, signals)[1]
    loop, steps = run_of(loaded, signals, shut=[cell for cell, *_ in usual if cell % 5 == 2][:1])
    assert loop.endings == {Ending.COMPLETED: 1}
    assert (9, "photo") in steps
    assert steps != usual
    assert not any(cell % 5 == 2 for cell, *_ in steps[:4])


def test_a_policy_that_stands_whatever_the_signals_are_is_planned_again(scenario):
    mission = "F s & G(forklift -> !l)"
    loaded = scenario(mission=mission, world=ROOM, signals=FORKLIFT, start=[5])
    policy = Evaluator(loaded).optimum()[1]
    policy.ranking[:, 5] = np.roll(np.arange(9), -IDLE)
    assert run_of(loaded, [set()] * 20, policy=policy)[0].endings == {Ending.COMPLETED: 1}


def test_a_policy_does_not_wait_beside_the_dock_for_what_only_the_dock_clears(scenario):
    low = {"low": {"turns_on": 0.1, "cleared_by": "d"}}
    loaded = scenario(mission="F(d & !low)", world=ROOM, signals=low, start=[1])
    policy = Evaluator(loaded).optimum()[1]
    policy.regrets = None
    while_low = policy.table[policy.start, policy.column({"low"})]
    policy.ranking[while_low, 1] = np.roll(np.arange(9), -IDLE)
    assert run_of(loaded, [{"low"}] * 3, policy=policy)[1] == [(1,), (0,), (0,)]


def test_waiting_for_a_signal_does_not_count_toward_the_horizon(scenario):
    loaded = scenario(mission="F(call & F s)", world=ROOM, signals={"call": {}}, start=[8])
    loop, _ = run_of(loaded, [set()] * 50 + [{"call"}] + [set()] * 5, horizon=10)
    assert loop.endings == {Ending.COMPLETED: 1}


@pytest.mark.parametrize("rule", ["low -> F(d & !low)", "low -> X(!s U charge)"])
def test_a_run_waits_in_the_dock_for_a_battery_that_was_expected_to_recover(scenario, rule):
    signals = {"low": {"turns_on": 0.1, "turns_off": 0.5}, **FORKLIFT}
    mission = f"G F s & G({rule}) & G(forklift -> !l)"
    tasks = {"charge": {"at": "d"}}
    loaded = scenario(mission=mission, world=ROOM, signals=signals, tasks=tasks, start=[11])
    for moves in (0, 30, 60, 90):
        policy = learned(loaded, moves, "simulator").online.for_goal(loaded.automaton).policy
        loop, steps = run_of(loaded, [{"low"}] * 50, policy=policy)
        assert {cell for cell, *_ in steps[25:]} == {0}
        assert not loop.endings


def test_a_signal_that_asks_for_something_is_still_heeded_as_a_warning(scenario):
    mission = "G(horn -> F s) & G(forklift -> !l)"
    loaded = scenario(mission=mission, world=ROOM, signals=FORKLIFT, start=[6])
    _, steps = run_of(loaded, [{"horn"}] * 20, policy=learned(loaded, 600).final_policy())
    assert len(steps) == 20
    assert all(cell % 5 < 2 for cell, *_ in steps)


@pytest.mark.parametrize("seen", [[{"forklift"}], [{"forklift"}, set()]])
def test_a_forklift_that_was_seen_once_is_not_taken_for_the_safest_moment(scenario, seen):
    mission = "G F s & G F d & G(forklift -> !l)"
    loaded = scenario(mission=mission, world=ROOM, signals={"forklift": {"turns_on": 0}}, start=[6])
    learner = learned(loaded, 100, "simulator")
    for on in [set(), *seen]:
        learner.online.watch(None, Observation(6, on, loaded.world.drivable[6], carried=True))
    signals = [{"forklift"}] * 5 + [set()] * 20
    loop, _ = run_of(loaded, signals, policy=learner.final_policy())
    assert (loop.endings, loop.agent.laps > 0) == ({}, True)


def parked(loaded, x, y):
    policy = Evaluator(loaded).optimum()[1]
    agent = PolicyAgent(policy, loaded.world, MissionTables(loaded.automaton), Settings())
    trip = Trip(loaded, x, y)
    trip.navigator.parks = True
    assert trip.perform(agent, 120).endings == {Ending.COMPLETED: 1}
    return trip


@pytest.mark.parametrize("pose", [(0.3, 0.3, 3.0), (1.5, 1.0, -1.0), (1.85, 0.6, 0.0)])
def test_a_run_ends_at_its_regions_pose(scenario, pose):
    regions = {"dock": {"rect": [0, 0, 2, 1.5], "pose": list(pose)}}
    world = {"grid": [6, 8], "cell_size": 0.5, "slip": "none"}
    loaded = scenario(mission="F dock", world=world, regions=regions)
    trip = parked(loaded, 3.25, 2.25)
    assert trip.navigator.pose.distance(pose) < 0.05
    assert trip.navigator.pose.yaw == pytest.approx(pose[2], abs=0.05)


def test_a_robot_goes_round_to_a_pose_at_the_beginning_of_a_one_way_region(scenario):
    regions = {"aisle": {"rect": [1, 0, 4, 1], "one_way": "east", "pose": [1.25, 0.25, 0]}}
    world = {"grid": [4, 8], "cell_size": 0.5, "slip": "none"}
    loaded = scenario(mission="F aisle", world=world, regions=regions)
    trip = parked(loaded, 3.75, 1.75)
    assert trip.navigator.pose.distance((1.25, 0.25)) < 0.05
    steps = np.diff([pose[:2] for pose in trip.poses], axis=0)
    is_inside = [x > 1 and y < 1 for x, y, _ in trip.poses[1:]]
    assert -steps[is_inside, 0].clip(max=0).sum() < 0.3


def test_a_task_begins_at_rest_and_may_move_the_robot(scenario):
    loaded = scenario(mission="F photo & G !l", world=ROOM, tasks=PHOTO)
    trip, photo = Trip(loaded, 3.5, 1.5, max_speed=1.0), loaded.world.first_task
    navigator = trip.navigator
    trip.drive(RIGHT)
    assert any(trip.velocities[-1])
    assert trip.drive(photo) == []
    assert (navigator.task.name, any(trip.velocities[-1])) == ("photo", False)
    navigator.end_task(True)
    assert (trip.drive(), navigator.monitor.passing) == ([(Event.OUTCOME, 9)], {"photo"})

    trip.drive(photo)
    for x in np.arange(4.5, 3.4, -0.05):
        navigator.see(Pose(x, 1.5, 0.0))
    assert navigator.task
    navigator.end_task(True)
    assert (trip.drive(), navigator.monitor.passing) == ([(Event.OUTCOME, 8)], set())


@pytest.mark.parametrize("limits", [{}, {"max_speed": 0.4, "max_turn": 1.5}, {"holonomic": True}])
def test_the_expected_durations_are_near_those_of_the_controller(scenario, limits):
    loaded = scenario(mission="F a", world={"grid": [9, 9], "cell_size": 0.5}, regions={"a": [0]})
    moves = [RIGHT] * 3 + [UP_RIGHT] * 2 + [UP] * 2 + [LEFT] * 3 + [DOWN_RIGHT] * 2 + [DOWN]
    trip, cells = Trip(loaded, 0.75, 0.75, math.pi, **limits), [64]
    for move in moves:
        cells.append(int(targets(loaded.world.grid)[1][cells[-1], move]))
    trip.follow(cells[1:])
    table = expected_durations(loaded.world, trip.settings, [], math.pi)
    assert trip.navigator.cell == cells[-1]
    assert table[[-1, *moves[:-1]], moves].sum() == pytest.approx(
        len(trip.velocities) * trip.step, rel=0.1
    )


def test_measured_steps_correct_the_expected_durations(scenario):
    world = scenario(mission="F photo", world=ROOM, tasks=PHOTO).world
    timing, expected, photo = Timing(world), np.ones((11, 10)), world.first_task
    for _ in range(100):
        timing.record(RIGHT, RIGHT, 2.0, 1.0)
        timing.record(RIGHT, UP, 4.0, 1.0)
    timing.record(RIGHT, RIGHT, 1e4, 1.0)
    timing.record(IDLE, photo, 30.0, 1.0)
    seconds = timing.corrected(expected)
    assert (seconds[UP, UP], seconds[UP, LEFT]) == pytest.approx((2 / 3, 4 / 3), abs=0.1)
    assert seconds[RIGHT, photo] == 30


def test_a_bag_of_poses_is_judged_with_its_signal_topics(command, scenario_file, tmp_path):
    signals = {"forklift": {"topic": "near"}, "low": {"topic": "/level", "below": 0.2}, "call": {}}
    file = scenario_file(mission="G(forklift -> !l)", world=ROOM, signals=signals)
    poses = path([(0.5, 1.5), (1.5, 1.5), (2.5, 1.5), (2.5, 1.6), (3.5, 1.5)], "/one/pose")
    near = [(0.2, True), (0.4, False), (2.5, True), (2.51, False)]
    others = [("/one/near", time, make("std_msgs/Bool", value)) for time, value in near]
    others.append(("/level", 1.5, make("std_msgs/Float32", 0.1)))
    bag = write_bag(tmp_path / "bag", sorted(poses + others, key=lambda one: one[1]))
    report = command("replay", bag, "--scenario", file)
    violation, events = report["violation"], report["events"]
    assert (violation["time"], violation["signals"]) == (2.5, ["forklift", "low"])
    assert [f"{one['name']} {one['event']}" for one in events[1:3]] == ["forklift off", "low on"]
    assert report["warnings"] == ["it does not tell of call, which counts as off throughout"]


POWER_IN_IDL = f"""{"=" * 80}
IDL: lab/msg/Power
module lab {{ module msg {{ struct Power {{ std_msgs::msg::Float32 level; }}; }}; }};
{"=" * 80}
IDL: std_msgs/msg/Float32
module std_msgs {{ module msg {{ struct Float32 {{ float data; }}; }}; }};
"""


@pytest.mark.parametrize("form", ["MCAP", "cut short", "SQLITE3", "IDL", "undefined"])
def test_a_signal_of_a_labs_own_type_is_read_as_its_bag_defines_it(
    command, scenario_file, tmp_path, form
):
    STORE.register(get_types_from_msg("std_msgs/Float32 level", "lab/msg/Power"))
    low = {"topic": "power", "field": "level.data", "below": 0.2}
    file = scenario_file(mission="G(low -> !l)", world=ROOM, signals={"low": low})
    power = ("/power", 0.0, make("lab/Power", make("std_msgs/Float32", 0.1)))
    messages = [power, *path([(1.5, 1.5), (2.5, 1.5)], "/pose")]
    bag = write_bag(
        tmp_path / "bag", messages, "MCAP" if form in ("MCAP", "cut short") else "SQLITE3"
    )
    (stored,) = bag.glob("bag*")
    if form == "cut short":
        stored.write_bytes(stored.read_bytes()[:-40])
    elif form in ("IDL", "undefined"):
        with closing(sqlite3.connect(stored)) as database, database:
            change = "UPDATE message_definitions SET encoded_message_definition = ?"
            database.execute(change, [POWER_IN_IDL * (form == "IDL")])
    if form == "undefined":
        with pytest.raises(InputError, match="does not define the type lab/msg/Power"):
            command("replay", bag, "--scenario", file)
    else:
        assert command("replay", bag, "--scenario", file)["violation"]["signals"] == ["low"]
