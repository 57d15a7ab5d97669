"""The nodes that choose a robot's actions: their budget, their diagnostics, and a full disk."""

import json
import resource

import pytest
from accrl.msg import Action, Observation
from counterparts import Base, diagnosis, stays_stopped
from diagnostic_msgs.msg import DiagnosticArray
from goals import Client
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from accrl_ros.agents.settings import Settings

QUICK = ("--max-speed", 4, "--max-turn", 12, "--holonomic", "--scan-topic", "")
ROOM = {
    "mission": "F g & G !x",
    "world": {"layout": "....\n.x.g", "slip": "none"},
    "start": [0],
}


class Faller:
    """Plays a robot whose every move ends in x."""

    def __init__(self, rig):
        self._rig = rig
        self._world = rig.publisher(Observation, "observation")
        self._actions = rig.listen(Action, "action")
        self._number = 0

    def fall(self):
        self._tell(step=0, cell=0, labels=[])
        self._tell(step=1, cell=5, labels=["x"])

    def _tell(self, **fields):
        self._number += 1
        actions = self._actions
        cause = actions[-1].id if actions else 0
        message = Observation(id=self._number, action_id=cause, offered=[Action.RIGHT], **fields)
        self._rig.until(
            lambda: actions and actions[-1].observation_id == self._number,
            meanwhile=lambda: self._world.publish(message),
        )


def values_on_diagnostics(rig, node):
    arrays = rig.listen(DiagnosticArray, "/diagnostics", 50)

    def latest():
        statuses = (status for array in reversed(arrays) for status in array.status)
        values = next((one.values for one in statuses if one.name == f"accrl: {node}"), [])
        return {one.key: one.value for one in values}

    return latest


def test_a_robot_has_a_budget_of_3_unless_one_is_given():
    assert Settings().violations_on_a_robot == 3
    assert Settings(max_violations=0).violations_on_a_robot == 0
    assert Settings(max_violations=1_000_000).violations_on_a_robot is None
    assert Settings(explore="biased2").with_violations(3).learner_name == "paper"


@pytest.mark.slow
@pytest.mark.parametrize("learner", ["planning", "paper"])
def test_learning_ends_at_3_violations_and_the_runs_count_their_own(rig, scenario_file, learner):
    given = {"scenario": scenario_file(**ROOM), "learner": learner, "robot": True, "out": "out"}
    node = rig.start("learner", runs=5, **given)
    shown = values_on_diagnostics(rig, "/learner")
    robot = Faller(rig)
    for _ in range(3 + 1):
        robot.fall()
    rig.until(lambda: (shown().get("learning_violations"), shown().get("violations")) == ("3", "1"))
    node.interrupt()
    summary = json.loads((rig.folder / "out/summary.json").read_text())
    assert (summary["max_violations"], summary["out_of_violations"]) == (3, True)
    assert "set max_violations to more than 3" in node.output


@pytest.mark.slow
def test_a_saved_policy_shows_its_mission_and_stays_in_its_folder(rig, command, scenario_file):
    job = scenario_file(**ROOM)
    trained = command("train", job, "--moves", 100, "--out", "out")
    node = rig.start("performer", scenario=job, policy=trained["policy"], runs=2, out="out")
    shown = values_on_diagnostics(rig, "/performer")
    Faller(rig).fall()
    rig.until(lambda: shown() == {"mission": trained["mission"], "violations": "1"})
    node.process.terminate()
    rig.until(node.ended)
    assert (rig.folder / trained["policy"]).exists()
    assert (rig.folder / "out/earlier-1/report.html").exists()


@pytest.mark.slow
def test_a_robot_that_cannot_save_pauses_until_it_can(rig, scenario_file):
    base = Base(rig)
    robot_says = diagnosis(rig)
    shown = values_on_diagnostics(rig, "/learner")
    learner_says = diagnosis(rig, "/learner")
    job = scenario_file(mission="F g", world=ROOM["world"])
    program = rig.run("accrl_ros", "robot", job, *QUICK, "--out", "out")
    rig.until(lambda: int(shown().get("saved_moves", 0)) > 0)

    limit = resource.prlimit(program.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(program.process.pid, resource.RLIMIT_FSIZE, (10, limit[1]))
    rig.until(lambda: "paused" in robot_says() and "cannot write the checkpoint" in learner_says())
    assert stays_stopped(rig, base)
    moves = shown()["moves"]
    rig.call(Trigger, "resume")
    assert stays_stopped(rig, base)
    rig.until(lambda: "paused" in robot_says())
    assert shown()["moves"] == moves

    resource.prlimit(program.process.pid, resource.RLIMIT_FSIZE, limit)
    rig.until(lambda: shown()["saved_moves"] == moves and learner_says() == "learning")
    rig.call(Trigger, "resume")
    rig.until(lambda: int(shown()["saved_moves"]) > int(moves))
    program.interrupt()


@pytest.mark.slow
def test_diagnostics_show_the_mission_of_a_goal(rig, scenario_file):
    Base(rig)
    shown = values_on_diagnostics(rig, "/learner")
    signals = {"h": {"topic": "hazard", "default": False}}
    job = scenario_file(mission="F g", world={"layout": "...g"}, signals=signals)
    rig.run("accrl_ros", "robot", job, *QUICK, "--serve", "--moves", 0)
    hazard = rig.publisher(Bool, "hazard")
    Client(rig).send("G F g & G !h")
    rig.until(lambda: "G!h" in shown().get("mission", ""))
    assert shown()["violations"] == "0"
    rig.until(lambda: shown()["violations"] == "1", lambda: hazard.publish(Bool(data=True)))
    assert "G!h" in shown()["mission"]
