import json
import os
import random
import signal
import struct
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from accrl_ros import Policy

pytest.importorskip("rclpy", reason="ROS is not installed")

from accrl.msg import Action, MissionStatus, Observation
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message, serialize_message

from accrl_ros.ros.adapters import wire
from accrl_ros.ros.node import LATCHED, STREAM
from accrl_ros.world import moves as actions

PATROL = """\
mission: G F a & G F b & G !x
world:
  layout: |
    a..b
    ...x
learner: paper
learning: {horizon: 12}
"""


@pytest.fixture
def patrol(scenario_file):
    return scenario_file(PATROL)


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


@pytest.mark.slow
def test_sim_and_train_give_the_same_policy_in_one_process_and_in_three(accrl, tmp_path):
    reports, policies = [], set()
    for command in (["train"], ["sim"], ["sim", "--processes", 3]):
        report = accrl(*command, "case1", "--moves", 6000, "--seed", 5, "--json")
        policies.add((tmp_path / report["policy"]).read_text())
        reports.append(report | dict.fromkeys(("learn_seconds", "policy", "picture", "report")))
    assert len(policies) == 1
    assert reports[0] == reports[1] == reports[2]
    assert reports[0]["satisfaction"] > 0


@pytest.mark.slow
@pytest.mark.parametrize("learner", ["paper", "planning"])
def test_they_agree_with_discovered_overlaps_terminal_cells_and_an_episode_budget(
    accrl, scenario_file, tmp_path, learner
):
    path = scenario_file(
        learner=learner,
        mission="F(a & b) & F G c",
        world={"grid": [3, 3], "absorbing": [8]},
        regions={"a": [0, 1], "b": [1, 2], "c": [8]},
        learning={"labels": "discovered", "horizon": 20},
    )
    for command in ("train", "sim"):
        assert accrl(command, path, "--episodes", 60, "--out", command, "--json")["episodes"] == 60
    assert (tmp_path / "sim/policy.json").read_text() == (
        tmp_path / "train/policy.json"
    ).read_text()


@pytest.mark.slow
def test_they_agree_on_when_a_target_is_reached_and_sim_needs_no_moves_with_a_model(
    accrl, tmp_path
):
    train, sim = (accrl(one, "office", "--target", 0.8, "--json") for one in ("train", "sim"))
    assert train["moves"] == sim["moves"] < 5000
    for file in ("policy", "model"):
        assert (tmp_path / train[file]).read_text() == (tmp_path / sim[file]).read_text()
    again = accrl("sim", "office", "--model", sim["model"], "--moves", 0, "--json")
    assert (again["moves"], again["satisfaction"] > 0.95) == (0, True)


@pytest.mark.slow
def test_a_running_learner_takes_a_new_mission_and_the_monitor_follows(rig, scenario_file):
    path = scenario_file(mission="F a & G !x", world={"layout": "a..b\n...x"})
    statuses = rig.listen(MissionStatus, "mission_status", LATCHED)
    rig.start("simulator", scenario=path, rate=500)
    rig.start("monitor", scenario=path)
    learner = rig.start("learner", scenario=path, moves=10**6, out="out")
    rig.until(lambda: statuses and statuses[-1].successes > 10)

    def ask_for(mission):
        parameters = [Parameter("mission", value=mission).to_parameter_msg()]
        return rig.call(SetParameters, "learner/set_parameters", parameters=parameters).results[0]

    assert "unknown region 'c'" in ask_for("F c").reason
    assert "no path" in ask_for("F(a & b)").reason
    assert not any(status.laps for status in statuses)
    assert ask_for("GFa & GFb & G!x").successful
    rig.until(lambda: statuses[-1].laps > 1)
    learner.interrupt()
    report = summary(rig.folder / "out")
    assert sorted(report["mission"].split(" & ")) == ["G!x", "GFa", "GFb"]
    assert report["curve"][0][0] > 0  # the curve begins at the change
    assert report["satisfaction"] == 1


@pytest.mark.slow
def test_the_demo_sets_both_learners_side_by_side(rig):
    demo = rig.run("accrl_ros.cli.demo")
    assert demo.process.wait(200) == 0, demo.output
    paper, planning = (
        summary(rig.folder / "runs/demo-run1" / one) for one in ("paper", "planning")
    )
    assert planning["satisfaction"] > 0.9 * planning["optimum"] > paper["satisfaction"]
    assert f"{planning['satisfaction']:.3f}" in demo.output
    assert (rig.folder / "runs/demo-run1/learners.png").stat().st_size > 10_000


@pytest.mark.slow
def test_a_network_that_loses_doubles_and_delays_changes_nothing(rig, accrl, patrol):
    """The relay sits between the two nodes, and mistreats a third of the messages each way."""
    chance, faults = random.Random(0), dict.fromkeys(("lost", "doubled", "late", "foreign"), 0)

    answers = rig.listen(Action, "action")

    def relay(kind, source, target):
        publisher, past = rig.publisher(kind, target), []

        def forward(message):
            fault = chance.choice([*faults, *[None] * 8])
            past.append(message)
            if fault:
                faults[fault] += 1
            if fault == "late":
                publisher.publish(chance.choice(past))
            if fault == "foreign" and answers:  # the first world heard is the one followed
                leftover = deserialize_message(serialize_message(message), kind)
                leftover.session ^= 1
                publisher.publish(leftover)
            for _ in range({"lost": 0, "doubled": 2}.get(fault, 1)):
                publisher.publish(message)

        rig.node.create_subscription(kind, source, forward, STREAM)

    relay(Observation, "sent", "observation")
    relay(Action, "action", "delivered")
    remap = ["observation:=sent", "action:=delivered"]
    rig.start("simulator", remap, scenario=patrol, retry_period=0.01)
    learner = rig.start("learner", scenario=patrol, moves=800, out="sim", evaluate=False)
    rig.until(learner.ended)

    trained = accrl("train", patrol, "--moves", 800, "--out", "train", "--json")
    assert min(faults.values()) > 50
    assert summary(rig.folder / "sim")["episodes"] == trained["episodes"]
    policies = {(rig.folder / run / "policy.json").read_text() for run in ("sim", "train")}
    assert len(policies) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("order", "awaited"),
    [
        (
            ["learner", "monitor", "simulator"],
            "a simulator or robot to publish on /one/observation",
        ),
        (["simulator", "monitor", "learner"], "a learner to answer on /one/action"),
    ],
)
def test_nodes_start_in_any_order_in_a_namespace_and_say_what_they_await(
    rig, patrol, order, awaited
):
    statuses = rig.listen(MissionStatus, "one/mission_status", LATCHED)
    own = {"learner": {"episodes": 30, "out": "out", "evaluate": False}}
    nodes = {}
    for name in order:
        nodes[name] = rig.start(name, ["__ns:=/one"], scenario=patrol, **own.get(name, {}))
        if name == "monitor":
            rig.until(lambda: f"waiting for {awaited}" in nodes[order[0]].output)
            rig.until(lambda: rig.node.count_publishers("/one/mission_status"))
    rig.until(nodes["learner"].ended)
    rig.until(lambda: statuses and statuses[-1].episode == 31)
    assert nodes["learner"].process.returncode == 0
    nodes["simulator"].interrupt()
    nodes["monitor"].interrupt()


@pytest.mark.slow
def test_the_loop_goes_on_after_either_node_is_killed_and_started_again(rig, patrol):
    observations = rig.listen(Observation, "observation")

    def more_moves():
        heard = len(observations)
        rig.until(lambda: len({(seen.session, seen.id) for seen in observations[heard:]}) > 60)

    simulator = rig.start("simulator", scenario=patrol, rate=100)
    learner = rig.start("learner", scenario=patrol, evaluate=False)
    more_moves()
    learner.process.kill()
    learner = rig.start("learner", scenario=patrol, out="out", evaluate=False)
    more_moves()
    simulator.process.kill()
    rig.start("simulator", scenario=patrol, rate=100)
    more_moves()
    learner.interrupt()
    assert len({seen.session for seen in observations}) == 2
    assert summary(rig.folder / "out")["moves"] > 60


def test_the_learner_learns_only_from_the_outcome_of_its_own_action(rig, patrol):
    learner = rig.start("learner", scenario=patrol, out="out", evaluate=False)
    world, actions = rig.publisher(Observation, "observation"), rig.listen(Action, "action")

    def observation(number, step, action_id=0, session=1, cell=1):
        fields = {"session": session, "step": step, "action_id": action_id, "cell": cell}
        return Observation(id=number, offered=[Action.IDLE], **fields)

    def answer(message):
        def answers():
            key = (message.session, message.id)
            return [one for one in actions if (one.session, one.observation_id) == key]

        rig.until(answers, meanwhile=lambda: world.publish(message))
        return answers()[0]

    assert answer(observation(7, step=3)).action == Action.RESET  # an episode that it did not begin
    first = answer(observation(8, step=0))
    for _ in range(2):
        world.publish(observation(9, 1, first.id, cell=99))  # off the grid
    second = answer(observation(9, 1, first.id))  # the one move to learn from
    assert first.action == second.action == Action.IDLE
    assert answer(observation(10, 2, second.id + 5)).action == Action.RESET  # another's action
    third = answer(observation(11, step=0))
    world.publish(observation(10, 2, third.id))  # from before the reset
    assert answer(observation(13, 2, third.id)).action == Action.RESET  # after a gap
    fourth = answer(observation(14, step=0))
    assert answer(observation(15, 1, fourth.id, session=2)).action == Action.RESET

    learner.interrupt()
    assert summary(rig.folder / "out")["moves"] == 1
    assert learner.output.count("dropping observations") == 1


def test_the_simulator_carries_out_each_answer_once(rig, scenario_file):
    path = scenario_file(mission="F a", world={"layout": "...a", "slip": "none"}, start=[0])
    simulator = rig.start("simulator", scenario=path, rate=10, retry_period=0.05)
    seen, learner = rig.listen(Observation, "observation"), rig.publisher(Action, "action")
    rig.until(lambda: len(seen) > 1 and learner.get_subscription_count())
    assert {(one.id, one.step, one.cell) for one in seen} == {(1, 0, 0)}

    def action(answering, number, move=Action.RIGHT, session=seen[0].session):
        return Action(session=session, observation_id=answering, id=number, action=move)

    for number in (1, 2, 3):
        batch = [
            action(number, 90, session=0),
            action(number + 5, 91),
            action(number, 92, Action.UP),
            action(number, 10 + number),
        ]
        rig.until(
            lambda: seen[-1].id > number,  # noqa: B023
            meanwhile=lambda: list(map(learner.publish, batch)),  # noqa: B023
        )
    moves = sorted({(one.id, one.action_id, one.step, one.cell, *one.labels) for one in seen})
    assert moves[1:] == [(2, 11, 1, 1), (3, 12, 2, 2), (4, 13, 3, 3, "a")]
    assert simulator.output.count("not offered") == 1


def test_the_monitor_judges_from_observations_alone(rig, patrol):
    rig.start("monitor", scenario=patrol)
    world = rig.publisher(Observation, "observation")
    statuses = rig.listen(
        MissionStatus, "mission_status", QoSProfile(depth=100, durability=LATCHED.durability)
    )
    rig.until(lambda: statuses, meanwhile=lambda: world.publish(Observation(id=1, step=4)))

    number = 1
    for episode, cells in enumerate([".ab.ab", ".ax", "a?b", "."], 1):
        for step, name in enumerate(cells):
            number += 1
            for _ in range(0 if name == "?" else 2):
                world.publish(Observation(id=number, episode=episode, step=step, labels=[name]))
    rig.until(lambda: statuses[-1].episode == 4)

    assert [(one.episode, one.verdict, one.distance, one.laps) for one in statuses] == [
        (0, "unknown", -1, 0),
        *[(1, "pending", distance, laps) for distance, laps in [(2, 0), (1, 0), (0, 1)]],
        *[(1, "pending", distance, laps) for distance, laps in [(2, 1), (1, 1), (0, 2)]],
        *[(2, "pending", 2, 0), (2, "pending", 1, 0), (2, "violated", -1, 0)],
        *[(3, "pending", 1, 0), (3, "unknown", -1, 0)],
        (4, "pending", 2, 0),
    ]
    assert (statuses[-1].episodes, statuses[-1].successes, statuses[-1].success_rate) == (2, 1, 0.5)


@pytest.mark.slow
def test_the_papers_variants_work_by_parameter(rig, accrl, patrol):
    variants = {
        "explore": "line-search",
        "translation": "ldba",
        "freeze_after": 5,
        "rate_decay": 0.7,
    }
    options = [
        word for name, value in variants.items() for word in (f"--{name.replace('_', '-')}", value)
    ]
    rig.start("simulator", scenario=patrol)
    learner = rig.start("learner", scenario=patrol, moves=1500, horizon=10, out="sim", **variants)
    accrl("train", patrol, "--moves", 1500, "--horizon", 10, *options, "--out", "train", "--json")
    rig.until(learner.ended)
    assert len({(rig.folder / run / "policy.json").read_text() for run in ("sim", "train")}) == 1


def test_a_bad_parameter_is_named(rig):
    learner = rig.start("learner", moves="many")
    rig.until(learner.ended)
    assert learner.process.returncode == 2
    assert learner.output == "learner: error: the parameter 'moves' must be a whole number\n"


def busy_sim(rig, scenario, processes):
    statuses = rig.listen(MissionStatus, "mission_status", LATCHED)
    sim = rig.run(
        "accrl_ros", "sim", scenario, "--moves", 10**9, "--out", "out", "--processes", processes
    )
    rig.until(lambda: statuses and statuses[-1].episodes > 5)
    pid = sim.process.pid
    return sim, [int(n) for n in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


@pytest.mark.slow
@pytest.mark.parametrize("processes", [1, 3])
def test_ctrl_c_saves_the_policy_and_leaves_no_process(rig, patrol, processes):
    sim, children = busy_sim(rig, patrol, processes)
    sim.interrupt()
    assert "Stopped early" in sim.output
    assert Policy.load(rig.folder / "out/policy.json").mission == "GFa & GFb & G!x"
    assert len(children) == processes - 1
    assert not any(Path(f"/proc/{child}").exists() for child in children)


@pytest.mark.slow
def test_if_a_node_dies_sim_saves_the_policy_and_fails(rig, patrol):
    sim, children = busy_sim(rig, patrol, 3)
    os.kill(children[0], signal.SIGKILL)
    rig.until(sim.ended)
    assert sim.process.returncode == 1
    assert "the simulator ended early" in sim.output
    assert summary(rig.folder / "out")["moves"] > 0


u8, u32, u64 = (st.integers(0, 2**bits - 1) for bits in (8, 32, 64))
names = st.text(st.characters(codec="utf-8", min_codepoint=1))
cell_infos = st.builds(
    wire.CellInfo, u32, st.lists(names).map(tuple), st.binary().map(tuple), st.booleans()
)


@given(st.builds(wire.ObservationMsg, u64, u64, u64, u32, u32, u8, cell_infos, u64))
def test_observations_on_the_wire_are_what_rclpy_reads_and_writes(observed):
    fields = {**observed._asdict(), **observed.at._asdict()}
    del fields["at"]
    message = Observation(**fields | {"labels": list(observed.at.labels)})
    assert deserialize_message(wire.write_observation(observed), Observation) == message
    assert wire.read_observation(serialize_message(message)) == observed


@given(st.builds(wire.ActionMsg, u64, u64, u64, u8))
def test_actions_on_the_wire_are_what_rclpy_reads_and_writes_in_either_byte_order(chosen):
    message = Action(**chosen._asdict())
    assert deserialize_message(wire.write_action(chosen), Action) == message
    assert wire.read_action(serialize_message(message)) == chosen
    assert wire.read_action(bytes(4) + struct.pack(">QQQB", *chosen)) == chosen


def test_the_messages_name_the_worlds_actions():
    diagonals = ["UP_LEFT", "UP_RIGHT", "DOWN_LEFT", "DOWN_RIGHT"]
    for name in ["LEFT", "RIGHT", "UP", "DOWN", "IDLE", *diagonals]:
        assert getattr(Action, name) == getattr(actions, name)
