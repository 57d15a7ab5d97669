"""A robot that works without a person, over ROS, judged from the base's and the servers' record."""

import json

import pytest

pytest.importorskip("rclpy", reason="ROS is not installed")

from counterparts import Base, diagnosis, stays_stopped
from goals import ABORTED, SUCCEEDED, Client
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from sensor_msgs.msg import BatteryState
from std_srvs.srv import Trigger
from test_docs import ROOT, blocks, commands, save

from accrl_ros.goals.journal import JOURNAL, entries_in
from accrl_ros.world.pose import wrapped

pytestmark = pytest.mark.slow

HALL = """\
mission: (!b U pick) & F(pick & F drop)
world:
  slip: none
  layout: |
    d . a . . . b
    . . . . . . .
tasks:
  pick: {at: a, service: pick}
  drop: {at: b, service: drop}
  photo: {at: b, service: photo, repeatable: true, timeout: 2}
"""
CHARGING = """\
rules: G(low -> F(dock & !low))
idle: F dock
regions: {dock: {rect: [0, 1, 2, 2], pose: [0.4, 1.6, 2.0]}}
signals:
  low: {topic: battery_state, field: percentage, below: 0.2}
"""
QUICK = ("--max-speed", 1.5, "--max-turn", 6, "--scan-topic", "", "--out", "out", "--json")


class Servers:
    """They answer at once, but for those that are `held`, which never do."""

    def __init__(self, rig):
        self.calls = []
        self.held = set()
        for name in ("pick", "drop", "photo"):
            group = ReentrantCallbackGroup()
            rig.node.create_service(Trigger, name, self._server(name), callback_group=group)

    def _server(self, name):
        async def serve(_, response):
            self.calls.append(name)
            if name in self.held:
                await Future()
            response.success = True
            return response

        return serve


def kill(rig, program):
    """Its robot node ends with it."""
    program.process.kill()
    rig.until(lambda: program.ended() and not rig.node.count_publishers("robot_status"))


def verdicts(rig):
    entries = entries_in(rig.folder / "out" / JOURNAL)
    return {one.run: one.succeeded for one in entries if one.event == "verdict"}


@pytest.mark.parametrize("how", [("--moves", 0, "--model"), ("--policy",)], ids=str)
def test_a_run_goes_on_from_its_stage_after_a_kill(rig, scenario_file, command, how):
    base = Base(rig)
    servers = Servers(rig)
    file = scenario_file(HALL)
    trained = command("train", file, "--moves", 1000, "--out", rig.folder / "trained")
    words = ("accrl_ros", "robot", file, *how, trained[how[-1].removeprefix("--")], *QUICK)
    program = rig.run(*words)
    rig.until(lambda: servers.calls and base.x > 3.5)
    kill(rig, program)
    program = rig.run(*words)
    rig.until(program.ended)
    assert servers.calls == ["pick", "drop"]
    assert program.process.returncode == 0, program.output
    assert verdicts(rig) == {1: True}


def test_goals_outlast_kills_and_a_person_is_asked_only_about_a_task_in_doubt(
    rig, scenario_file, command
):
    base = Base(rig)
    servers = Servers(rig)
    says = diagnosis(rig)
    file = scenario_file(HALL)
    words = ("accrl_ros", "robot", file, "--serve", "--moves", 0, "--record", *QUICK)
    servers.held = {"pick", "photo"}
    program = rig.run(*words)
    client = Client(rig)
    client.send()
    client.send("F photo", queue=True)
    sent = rig.run("accrl_ros", "send", "F d & G !a", "--priority", -1)
    rig.until(lambda: "F d & G !a" in (rig.folder / "out/goals.json").read_text())
    assert "did you mean" in client.send("F pik").end()[1].message
    rig.until(lambda: servers.calls)
    kill(rig, program)

    program = rig.run(*words)
    rig.until(lambda: "the task pick may still be running" in says())
    assert stays_stopped(rig, base)
    assert rig.call(Trigger, "task_done").success
    rig.until(lambda: "photo" in servers.calls)
    kill(rig, program)

    servers.held = set()
    program = rig.run(*words)
    rig.until(lambda: len(verdicts(rig)) == 4)
    rig.until(sent.ended)
    assert "has gone" in sent.output
    program.interrupt()
    assert servers.calls == ["pick", "drop", "photo", "photo"]
    assert verdicts(rig) == {1: True, 2: True, 3: True, 4: False}
    assert base.pose.distance((0.5, 1.5)) < 0.6

    replay = command("replay", rig.folder / "out", "--scenario", file, "--no-learn", "--run", 1)
    assert [run["verdict"] for run in replay["runs"]] == ["satisfied", "holding"]
    assert "G!a" in replay["runs"][1]["mission"]
    assert (replay["run"], replay["mission"]) == (1, "Fphoto")


def test_it_charges_at_its_pose_in_learning_in_a_goal_and_without_one(rig, scenario_file):
    base = Base(rig)
    servers = Servers(rig)
    battery = rig.publisher(BatteryState, "battery_state")
    level = [0.1]
    charges = []

    def tell_the_level():
        is_docked = base.pose.distance((0.4, 1.6)) < 0.15 and abs(wrapped(base.pose.yaw - 2)) < 0.2
        if level[0] < 0.2 and is_docked and not base.is_moving:
            level[0] = 0.9
            charges.append(list(servers.calls))
        battery.publish(BatteryState(percentage=level[0]))

    rig.node.create_timer(0.05, tell_the_level)
    file = scenario_file(HALL.replace("d . a", ". . a") + CHARGING)
    program = rig.run("accrl_ros", "robot", file, "--serve", "--moves", 8, *QUICK)
    rig.until(lambda: charges)
    assert "waiting for goals" not in program.output

    client = Client(rig)
    goal = client.send("F(pick & F drop)")
    rig.until(lambda: servers.calls)
    level[0] = 0.1
    assert goal.end()[0] == SUCCEEDED
    assert (charges, servers.calls) == ([[], ["pick"]], ["pick", "drop"])

    goal = client.send("G F a & G F b")
    rig.until(lambda: goal.feedback)
    assert rig.call(Trigger, "cancel_goals").message == "1 goal cancelled"
    assert goal.end()[0] == ABORTED
    level[0] = 0.1
    rig.until(lambda: len(charges) == 3)
    program.interrupt()
    assert json.loads(program.output.splitlines()[-1])["moves"] == 8


def test_a_saved_policys_run_ends_when_its_work_is_done_and_its_rules_ask_nothing(
    rig, scenario_file, command
):
    base = Base(rig)
    servers = Servers(rig)
    battery = rig.publisher(BatteryState, "battery_state")
    has_charged = []

    def tell_the_level():
        if base.x < 2 and base.y > 1 and servers.calls:
            has_charged.append(True)
        is_low = servers.calls and not has_charged
        battery.publish(BatteryState(percentage=0.1 if is_low else 0.9))

    rig.node.create_timer(0.05, tell_the_level)
    file = scenario_file(HALL.replace("d . a", ". . a") + CHARGING)
    trained = command("train", file, "--moves", 3000, "--out", rig.folder / "trained")
    program = rig.run("accrl_ros", "robot", file, "--policy", trained["policy"], *QUICK)
    rig.until(program.ended)
    assert program.process.returncode == 0, program.output
    assert has_charged
    assert servers.calls == ["pick", "drop"]


def test_the_manuals_page_can_be_followed(rig):
    page = ROOT / "docs/unattended.md"
    ((_, scenario),) = blocks(page, "yaml")
    save(scenario, rig.folder)
    server, *others = commands(page, "accrl ")
    rig.run("accrl_ros", *server)
    outputs = []
    for words in others:
        program = rig.run("accrl_ros", *words)
        rig.until(program.ended, patience=300)
        assert program.process.returncode == 0, program.output
        outputs.append(program.output)
    assert "but Fstairs is out of reach, since G!stairs" in outputs[1]
    assert "F(pick & F drop): succeeded" in outputs[2]
