"""`accrl robot --serve` as a whole: goals, signals and tasks, on a base."""

import json
import signal

import pytest

pytest.importorskip("rclpy", reason="ROS is not installed")

from accrl.action import RunMission
from accrl.msg import MissionStatus, Observation
from counterparts import Base, diagnosis, stays_stopped
from goals import ABORTED, CANCELED, SUCCEEDED, Arm, Camera, Client
from rclpy.action import ActionClient
from released import assert_has_fields
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Bool
from std_srvs.srv import Trigger
from test_docs import ROOT, blocks, commands

from accrl_ros import InputError, Policy
from accrl_ros.ros.node import LATCHED

HALL = """\
mission: F(shelf & F dock) & G !stairs
world:
  layout: |
    d . l . s # v
    . . l x . # #
regions: {shelf: {char: s}, dock: {char: d}, stairs: {char: x}, lane: {char: l}, vault: {char: v}}
"""
TASKS = """\
tasks:
  photo: {at: shelf, service: take_photo, tries: 2}
  lift: {at: dock, action: arm, request: {mission: up, laps: 3, min_probability: "0,5"}}
  rest: {at: dock, wait: 0.2}
  ring: {at: dock, service: bell, type: std_srvs/Trigger, timeout: 0.2, tries: 1}
"""
SIGNALS = """\
signals:
  forklift: {topic: forklift_near}
  call: {topic: button, default: false}
  low: {topic: battery_state, field: percentage, below: 0.2, timeout: 1}
"""
QUICK = ("--max-speed", 4, "--max-turn", 12, "--holonomic", "--scan-topic", "")


@pytest.fixture
def base(rig):
    return Base(rig)


@pytest.fixture
def serve(rig, scenario_file):
    def start(text, *options, moves=0):
        words = ("robot", scenario_file(text), "--serve", "--moves", moves, "--out", "out")
        return rig.run("accrl_ros", *words, "--json", *(options or QUICK))

    return start


@pytest.mark.slow
def test_goals_are_planned_judged_and_answered_with_the_reason(rig, base, serve):
    statuses = rig.listen(MissionStatus, "mission_status", LATCHED)
    says, program, client = diagnosis(rig), serve(HALL), Client(rig)
    rig.until(lambda: says() == "waiting for a goal")
    refused = {
        "did you mean 'dock'": client.send("F dokc").end(),
        "no path can satisfy": client.send("F dock & G !dock").end(),
        "impossible from the cell at (0.5, 0.5)": client.send("F vault").end(),
        "impossible from": client.send("F shelf & G !lane").end(),
        "violated at once": client.send("dock").end(),
        "PRISM would read it as  F (shelf & dock)": client.send("F shelf & dock").end(),
        "under the min_probability of 1": client.send(min_probability=1.0).end(),
    }
    for reason, (status, result) in refused.items():
        assert (status, result.moves) == (ABORTED, 0)
        assert reason in result.message
    assert not any(map(any, base.commands))

    goal = client.send(min_probability=0.5)
    status, result = goal.end()
    assert (status, result.verdict) == (SUCCEEDED, "holding")
    assert result.message == "completed the mission"
    rig.until(lambda: len(goal.feedback) == result.moves + 1 and statuses[-1].verdict == "holding")
    first, *_, last = goal.feedback
    assert (first.verdict, 0.5 < first.probability < 1, last.probability) == ("pending", True, 1)
    assert first.expected_seconds > goal.feedback[-2].expected_seconds > last.expected_seconds == 0
    assert base.pose.distance((0.5, 1.5)) < 0.5
    assert max(x for x, _ in base.path) > 4

    status, result = client.send("G F dock & G F lane", laps=2).end()
    assert (status, result.verdict, result.laps) == (SUCCEEDED, "pending", 2)
    assert stays_stopped(rig, base)

    sent = rig.run("accrl_ros", "send", "F dokc")
    rig.until(sent.ended)
    assert sent.process.returncode == 1
    assert "Aborted after 0 moves: " in sent.output
    sent = rig.run("accrl_ros", "send", "F shelf", "--json")
    rig.until(sent.ended)
    assert_has_fields("send", answer := json.loads(sent.output.splitlines()[-1]))
    assert sent.process.returncode == 0
    assert (answer["status"], answer["verdict"]) == ("succeeded", "holding")  # G !stairs binds it

    goal = client.send("G F dock & G F shelf")
    rig.until(lambda: base.is_moving)
    program.process.send_signal(signal.SIGINT)
    assert goal.end()[0] == ABORTED
    assert "the learner is ending; it takes the goal up when" in goal.end()[1].message
    rig.until(program.ended)
    report = json.loads(program.output.splitlines()[-1])
    assert (report["moves"], report["runs"], report["completed"]) == (0, 11, 3)
    assert "stairs" in Policy.load(rig.folder / "out/policy.json").mission
    assert json.loads((rig.folder / "out/checkpoint.json").read_text())["timing"]


@pytest.mark.slow
def test_a_cancel_stops_a_new_goal_replaces_and_a_violation_aborts(rig, base, serve):
    serve(HALL, "--max-speed", 0.01, "--holonomic", "--scan-topic", "")
    client = Client(rig)
    first = client.send()
    rig.until(lambda: base.is_moving)
    second = client.send("F lane & G !dock")
    assert (first.end()[0], first.end()[1].message) == (ABORTED, "replaced by a new goal")
    rig.until(lambda: second.feedback and base.is_moving)
    second.handle.cancel_goal_async()
    assert second.end()[0] == CANCELED
    assert stays_stopped(rig, base)

    third = client.send("F lane & G !dock")
    rig.until(lambda: base.is_moving)
    base.shove(rig, y=1.0)
    status, result = third.end()
    assert (status, result.verdict) == (ABORTED, "violated")
    assert "dock at (0.5, 1.5)" in result.message
    assert stays_stopped(rig, base)

    sent = rig.run("accrl_ros", "send", "F shelf")
    rig.until(lambda: base.is_moving and "s to go" in sent.output)
    sent.process.send_signal(signal.SIGINT)
    rig.until(sent.ended)
    assert sent.process.returncode == 130
    assert "Canceled after" in sent.output
    assert stays_stopped(rig, base)


@pytest.mark.slow
def test_every_goal_of_a_burst_gets_an_answer(rig, base, serve):
    serve(HALL, *QUICK, "--scan-topic", "")
    client = ActionClient(rig.node, RunMission, "run_mission")
    rig.until(client.server_is_ready)
    rig.parameters("learner")  # by when the server has discovered this node too
    answers = [client.send_goal_async(RunMission.Goal(mission="F dock")) for _ in range(30)]
    rig.until(lambda: all(answer.done() for answer in answers), patience=20)
    results = [answer.result().get_result_async() for answer in answers]
    rig.until(lambda: all(result.done() for result in results), patience=20)
    assert results[0].result().result.message == "replaced by a new goal"
    assert results[-1].result().status == SUCCEEDED


@pytest.mark.slow
def test_tasks_are_done_at_rest_tried_again_and_cancelled_but_never_explored(rig, base, serve):
    camera, arm = Camera(rig, base, False, True, False, False), Arm(rig)
    seen = rig.listen(Observation, "observation")
    text = HALL.replace("F(shelf & F dock)", "F(photo & F lift)") + TASKS
    program, client = serve(text, moves=25), Client(rig)
    assert (camera.calls, arm.goals) == ([], [])

    status, result = client.send("F(photo & F rest) & G !stairs").end()
    assert (status, len(camera.calls)) == (SUCCEEDED, 2), result
    assert all(
        pose.distance((4.5, 1.5)) < 0.5 and not is_moving for pose, is_moving in camera.calls
    )
    assert len({one.id for one in seen if "photo" in one.labels}) == 1
    assert "the task photo failed: it answered false: the lens is covered" in program.output
    status, result = client.send("F ring").end()
    assert (status, result.message) == (ABORTED, "the task ring failed in 1 try")
    assert "/bell has had no server within 0.2 s" in program.output

    goal = client.send("F lift")
    rig.until(lambda: arm.goals)
    assert (arm.goals[0].mission, arm.goals[0].laps, arm.goals[0].min_probability) == ("up", 3, 0.5)
    rig.call(Trigger, "pause")
    rig.until(lambda: arm.cancels == 1)
    rig.call(Trigger, "resume")
    rig.until(lambda: len(arm.goals) == 2)
    goal.handle.cancel_goal_async()
    rig.until(lambda: arm.cancels == 2)
    goal = client.send("F lift")
    rig.until(lambda: len(arm.goals) == 3)
    arm.finish()
    assert goal.end()[0] == SUCCEEDED

    goal = client.send("F photo")
    assert (goal.end()[0], goal.end()[1].message) == (ABORTED, "the task photo failed in 2 tries")
    assert goal.feedback[0].probability < 0.95
    assert len(camera.calls) == 4

    client.send("F lift")
    rig.until(lambda: len(arm.goals) == 4)
    program.process.send_signal(signal.SIGINT)
    rig.until(lambda: program.ended() and arm.cancels == 3)
    tasks = json.loads(program.output.splitlines()[-1])["tasks"]
    tried = [(one["successes"], one["failures"]) for one in tasks.values()]
    assert tried == [(1, 3), (1, 0), (1, 0), (0, 1)]
    assert min(one["seconds"] for one in tasks.values()) >= 0.2


@pytest.mark.slow
def test_it_waits_for_signals_misses_no_pulse_gives_way_and_stops_at_silence(rig, base, serve):
    says, seen = diagnosis(rig), rig.listen(Observation, "observation")
    forklift = rig.node.create_publisher(Bool, "forklift_near", LATCHED)
    button, battery = rig.publisher(Bool, "button"), rig.publisher(BatteryState, "battery_state")
    level = [0.9]
    rig.node.create_timer(
        0.05, lambda: level and battery.publish(BatteryState(percentage=level[0]))
    )
    serve(HALL + SIGNALS, "--max-speed", 1, "--max-turn", 12, "--holonomic", "--scan-topic", "")
    client = Client(rig)
    goal = client.send("F(call & F shelf) & G(forklift -> !lane) & G(low -> F dock) & F G dock")
    rig.until(lambda: "forklift has had no message on /forklift_near" in says())
    forklift.publish(Bool(data=False))
    rig.until(lambda: goal.feedback and button.get_subscription_count())
    button.publish(Bool(data=True))
    button.publish(Bool(data=False))

    rig.until(lambda: base.x > 1.6 and any("call" in one.labels for one in seen))
    forklift.publish(Bool(data=True))
    rig.until(lambda: len({one.id for one in seen if "forklift" in one.labels}) > 2)
    assert max(x for x, _ in base.path) < 2.1
    level.clear()
    rig.until(lambda: "low has been silent on /battery_state for over 1 s" in says())
    forklift.publish(Bool(data=False))
    assert stays_stopped(rig, base)
    level.append(0.1)
    rig.until(lambda: "low" in seen[-1].labels)
    level[0] = 0.9
    assert goal.end()[0] == SUCCEEDED
    assert max(x for x, _ in base.path) > 4


@pytest.mark.slow
def test_nodes_that_are_started_alone_serve_and_a_reset_ends_the_goal(rig, base, scenario_file):
    arm, file = Arm(rig), scenario_file(HALL + TASKS)
    rig.start("robot", scenario=file, max_speed=4.0, holonomic=True, scan_topic="")
    rig.start("learner", scenario=file, serve=True, moves=0)
    goal = Client(rig).send("F lift")
    rig.until(lambda: arm.goals)
    rig.call(Trigger, "reset")
    assert (goal.end()[0], goal.end()[1].message) == (ABORTED, "the robot is learning afresh")
    rig.until(lambda: arm.cancels)
    assert Client(rig).send("F rest").end()[0] == SUCCEEDED


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("signals: {low: {}}", "the signal 'low' needs a topic"),
        ("signals: {low: {topic: b, type: sensor_msgs/BatteryState}}", "unknown field 'data'"),
        ("signals: {low: {topic: b, type: no_such/Type}}", "no_such/Type is not installed"),
        ("tasks: {photo: {at: shelf}}", "needs a service, an action or a wait"),
        (
            "tasks: {lamp: {at: dock, service: a, type: std_srvs/SetBool, request: {data: red}}}",
            "the task 'lamp': request.data: should be true or false, not 'red'",
        ),
    ],
)
def test_the_robot_node_refuses_what_it_could_never_read_or_call(scenario_file, more, cause):
    from accrl_ros.ros.nodes.robot import RobotNode
    from accrl_ros.ros.spinning import ros

    with ros([]), pytest.raises(InputError, match=cause):
        RobotNode({"scenario": str(scenario_file(HALL + more))})


def test_a_request_is_built_from_yaml_in_any_nested_type():
    from rcl_interfaces.srv import SetParameters

    from accrl_ros.ros.adapters.interfaces import filled

    value = {"type": "8", "double_array_value": ["1", "2.5"], "byte_array_value": ["7"]}
    request = filled(SetParameters.Request, {"parameters": [{"name": "a", "value": value}]}, "r")
    made = request.parameters[0].value
    assert (made.type, list(made.double_array_value)) == (8, [1, 2.5])
    assert list(made.byte_array_value) == [b"\7"]
    for wrong, cause in [({"type": "256"}, "does not fit uint8"), ({"tipe": "1"}, "mean 'type'")]:
        with pytest.raises(InputError, match=f"r.parameters.0.value.*{cause}"):
            filled(SetParameters.Request, {"parameters": [{"value": wrong}]}, "r")


@pytest.mark.slow
def test_the_inspection_example_takes_photos_and_charges_and_calls_nothing(rig, base):
    camera = Camera(rig, base)
    program = rig.run("accrl_ros", "robot", "inspection", "--simulate", "--moves", 100)
    for done in (
        "learning has ended",
        "pump_photo is done",
        "valve_photo is done",
        "charge is done",
    ):
        rig.until(lambda done=done: done in program.output or program.ended(), patience=600)
    assert "violated" not in program.output
    assert not program.ended()
    assert (camera.calls, base.commands) == ([], [])
    program.interrupt()


@pytest.mark.slow
def test_the_manuals_page_can_be_followed(rig):
    page = ROOT / "docs/goals.md"
    server, *goals = commands(page, "accrl ")
    rig.run("accrl_ros", *server)
    ((_, client),) = blocks(page, "python")
    (rig.folder / "client.py").write_text(client)
    for words in [*(["accrl_ros", *goal] for goal in goals), ["client"]]:
        program = rig.run(*words)
        rig.until(program.ended, patience=300)
        assert (program.process.returncode, "completed" in program.output) == (0, True), (
            program.output
        )
