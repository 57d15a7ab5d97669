"""`accrl robot` as a whole."""

import json
import os
import signal
import time
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="ROS is not installed")

from accrl.msg import Action, Changes, MissionStatus, Observation
from counterparts import Base, diagnosis
from released import assert_has_fields
from std_srvs.srv import Trigger

from accrl_ros import Policy
from accrl_ros.ros.node import LATCHED
from accrl_ros.world.moves import RIGHT
from testbed.worlds import TWO_STOPS

ROOM = """\
mission: F(a & F b) & G !x
world:
  layout: |
    a . x .
    . . . b
"""
TWO_DOORS = """\
mission: F g
world:
  slip: none
  layout: |
    s . . . g
    . . # . .
    . . . . .
start: {char: s}
"""
QUICK = ("--max-speed", 4, "--max-turn", 12, "--holonomic", "--scan-topic", "")


@pytest.fixture
def room(scenario_file):
    return scenario_file(ROOM)


@pytest.fixture
def trained(command, room):
    return command("train", room, "--moves", 500, "--out", "sim")


def stored(rig, name):
    file = rig.folder / name
    return json.loads(file.read_text()) if file.exists() else {"moves": 0}


def report_of(rig, program):
    rig.until(program.ended)
    assert program.process.returncode == 0, program.output
    return json.loads(program.output.splitlines()[-1])


def children_of(program):
    pid = program.process.pid
    return [int(n) for n in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


@pytest.mark.slow
def test_on_ir_sim_it_learns_and_completes_two_stops_in_the_turtlebot3_world(
    accrl, scenario_file, shared_data
):
    world = {"map": str(shared_data / "maps/turtlebot3_world/map.yaml")}
    path = scenario_file(**TWO_STOPS, world=world)
    report = accrl("robot", path, "--simulate", "--moves", 100, "--runs", 2, "--json")
    assert (report["moves"], report["runs"], report["completed"]) == (100, 2, 2)
    assert report["run_moves"] >= 3 * 13  # the stops are 13 cells apart


@pytest.mark.slow
def test_after_kill_9_the_base_stops_and_the_same_command_resumes(rig, room):
    base, file = Base(rig), "runs/scenario-robot/checkpoint.json"
    command = ("accrl_ros", "robot", room, *QUICK, "--moves", 14, "--runs", 0, "--json")
    first = rig.run(*command)
    rig.until(lambda: stored(rig, file)["moves"] >= 4 and base.is_moving)
    first.process.kill()
    rig.until(lambda: not base.is_moving and not rig.node.count_publishers("/cmd_vel"))
    before = stored(rig, file)

    second = rig.run(*command)
    assert report_of(rig, second)["moves"] == 14
    assert f"after {before['moves']} moves" in second.output
    model = stored(rig, "runs/scenario-robot/model.json")
    assert sum(move[2] for cell in model["visited"] for move in cell["moves"]) == 14


@pytest.mark.slow
def test_the_brake_waits_for_a_base_that_is_discovered_late(rig):
    base, brake = Base(rig, takes=None), rig.start("brake")
    base.velocity = (0.2, 0.0, 0.0)
    rig.until(lambda: rig.node.count_publishers("/cmd_vel"))
    late = time.monotonic() + 4
    rig.until(lambda: time.monotonic() > late)
    base.listen()
    rig.until(lambda: brake.ended() and not base.is_moving)
    assert "no base" not in brake.output


@pytest.mark.slow
def test_the_brake_says_so_when_no_base_takes_its_stop(rig):
    brake = rig.start("brake")
    rig.until(brake.ended)
    assert "no base took the stop on /cmd_vel" in brake.output


@pytest.mark.slow
def test_save_and_reset_lose_nothing_and_the_brake_acts_if_the_robot_node_is_killed(rig, room):
    base, says = Base(rig), diagnosis(rig, "/learner")
    seen = rig.listen(Observation, "observation")
    program = rig.run("accrl_ros", "robot", room, *QUICK, "--out", "out")
    rig.until(lambda: seen and seen[-1].id > 4 and says() == "learning")
    rival = rig.start("learner", ["__ns:=/rival"], scenario=room, robot=True, out="out")
    rig.call(Trigger, "pause")
    assert rig.call(Trigger, "save").success
    assert stored(rig, "out/policy.json")["format"] == "accrl-policy"
    moves = stored(rig, "out/checkpoint.json")["moves"]
    assert rig.call(Trigger, "reset").success
    assert stored(rig, "out/checkpoint-1.json")["moves"] >= moves > 0
    assert stored(rig, "out/checkpoint.json")["moves"] == 0
    rig.until(rival.ended)
    assert "another learner is using the folder out" in rival.output

    rig.call(Trigger, "resume")
    rig.until(lambda: stored(rig, "out/checkpoint.json")["moves"] and base.is_moving)
    os.kill(*children_of(program), signal.SIGKILL)
    rig.until(program.ended)
    rig.until(lambda: not base.is_moving)
    assert program.process.returncode == 1
    assert "the robot node ended early" in program.output


class BaseAtADoor(Base):
    """It has no laser, and bounces off cell 2 of TWO_DOORS."""

    def _step(self):
        super()._step()
        if 2 < self.x < 3 and self.y > 2:
            self.x = 1.8


@pytest.mark.slow
def test_a_run_meets_a_shut_door_and_goes_round_and_the_robot_keeps_that(
    rig, command, scenario_file
):
    rooms = scenario_file(TWO_DOORS)
    model = rig.folder / command("train", rooms, "--moves", 2000, "--out", "sim")["model"]
    model.write_text(json.dumps(json.loads(model.read_text()) | {"source": "robot"}))
    BaseAtADoor(rig, at=(0.5, 2.5, 0.0))
    changes = rig.listen(Changes, "changes", LATCHED)
    options = ("--model", model, "--moves", 0, "--blocked-timeout", 0.3, "--json")
    program = rig.run("accrl_ros", "robot", rooms, *QUICK, *options)
    report = report_of(rig, program)
    assert (report["moves"], report["completed"]) == (0, 1)
    assert [(one["kind"], one["target"]) for one in report["changes"]] == [("blocked", 2)]
    assert "into cell 2 at (2.5, 2.5) is now blocked" in program.output
    assert (list(changes[-1].kinds), list(changes[-1].targets)) == ([Changes.BLOCKED], [2])
    assert stored(rig, report["checkpoint"])["learned"] == stored(rig, report["model"])
    assert Policy.load(rig.folder / report["policy"]).step(0, 1, ())[1] != RIGHT


@pytest.mark.slow
def test_it_trains_in_simulation_and_finishes_on_the_robot_and_records_that(
    rig, command, room, trained
):
    Base(rig)
    options = ("--model", trained["model"], "--moves", 5, "--record", "--json")
    report = report_of(rig, rig.run("accrl_ros", "robot", room, *QUICK, *options))
    assert (report["moves"], report["runs"], report["completed"]) == (5, 1, 1)
    assert_has_fields("robot", report)
    assert report["lower_bound"] is None  # simulated moves prove nothing of the robot
    assert "The robot&#x27;s last run" in (rig.folder / report["report"]).read_text()

    again = command("replay", report["bag"], "--scenario", room, "--model", trained["model"])
    assert stored(rig, again["model"]) == stored(rig, report["model"])
    by_poses = command(
        "replay", report["bag"], "--scenario", room, "--pose-topic", "odom", "--no-learn"
    )
    assert_has_fields("replay of poses", by_poses)
    assert by_poses["visits"][-1] == again["visits"][-1] == "b"


@pytest.mark.slow
def test_two_robots_run_a_policy_in_two_namespaces_with_neither_spot_nor_numba(
    rig, room, trained, monkeypatch
):
    for name in ("spot", "numba", "llvmlite", "gymnasium", "matplotlib"):
        (rig.folder / f"{name}.py").write_text("raise ImportError('it is not installed')")
    monkeypatch.setenv("PYTHONPATH", str(rig.folder), prepend=os.pathsep)
    runs = {}
    for name, x in (("/one", 0.5), ("/two", 3.5)):
        options = ("--policy", "sim", "--json", "--ros-args", "-r", f"__ns:={name}")
        runs[name] = (
            Base(rig, at=(x, 0.5, 0.0), namespace=name),
            rig.listen(MissionStatus, f"{name}/mission_status", LATCHED),
            rig.run("accrl_ros", "robot", room, *QUICK, *options),
        )
    moves = []
    for base, statuses, program in runs.values():
        report = report_of(rig, program)
        assert_has_fields("robot --policy", report)
        cells = [(int(x), int(y)) for x, y in base.path]
        assert (report["completed"], statuses[-1].verdict) == (1, "holding")
        assert ((0, 1) in cells, cells[-1], base.is_moving) == (True, (3, 0), False)
        assert (rig.folder / report["report"]).exists()
        moves.append(report["run_moves"])
    assert moves[0] < moves[1]


@pytest.mark.slow
def test_a_run_that_fails_exits_with_1_and_a_second_accrl_with_2(rig, room, trained):
    base = Base(rig)
    command = ("accrl_ros", "robot", room, "--policy", "sim", "--scan-topic", "", "--json")
    first = rig.run(*command, "--max-speed", 0.01)
    rig.until(lambda: base.is_moving)
    second = rig.run(*command, "--out", "second")
    rig.until(second.ended)
    assert second.process.returncode == 2
    assert "another accrl" in second.output
    assert not list(rig.folder.glob("second/*"))

    base.x = 2.5
    base.y = 1.5
    rig.until(first.ended)
    assert first.process.returncode == 1
    report = json.loads(first.output.splitlines()[-1])
    assert (report["runs"], report["completed"]) == (1, 0)


@pytest.mark.parametrize("learner", ["planning", "paper"])
def test_a_crossed_cell_counts_for_the_learner_and_the_monitor(rig, room, learner):
    node = rig.start("learner", scenario=room, learner=learner, robot=True, out="out")
    rig.start("monitor", scenario=room)
    world, actions = rig.publisher(Observation, "observation"), rig.listen(Action, "action")
    statuses = rig.listen(MissionStatus, "mission_status", LATCHED)
    rig.until(lambda: world.get_subscription_count() == 2 and rig.node.count_publishers("/action"))

    def tell(number, step, cell, labels="", offered=(Action.IDLE,)):
        cause = actions[-1].id if actions else 0
        fields = {"step": step, "cell": cell, "labels": list(labels), "offered": offered}
        message = Observation(id=number, action_id=cause, **fields)
        rig.until(
            lambda: statuses and actions and actions[-1].observation_id == number,
            meanwhile=lambda: world.publish(message),
        )
        return actions[-1]

    first = tell(1, 0, 4)
    assert tell(2, 1, 0, "a", offered=()).id == first.id
    assert tell(3, 1, 1).id != first.id
    rig.until(lambda: statuses[-1].distance == 1)
    assert tell(4, 2, 2, "x", offered=()).action == Action.RESET
    assert tell(5, 2, 3).action == Action.RESET
    rig.until(lambda: statuses[-1].verdict == "violated")
    node.interrupt()
    summary = stored(rig, "out/summary.json")
    assert (summary["moves"], summary["violations"]) == (2, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--max-speed", "-1"], "max_speed: should be greater than 0"),
        (["--max-turn", "nan"], "max_turn: should be a finite number"),
        (["--policy", "gone.json"], "cannot read the policy gone.json"),
        (["--policy", "gone.json", "--moves", "5"], "no use for --moves"),
        (
            ["--policy", Path(__file__).parents[1] / "data/policy-version-1.json"],
            "the policy is for",
        ),
    ],
)
def test_bad_input_is_named(accrl, room, options, message):
    assert message in accrl("robot", room, *options, status=2).stderr
