"""The Nav2 driver against servers of Nav2's actions. They move the base, and plan nothing."""

import itertools
import json
import math

import pytest

pytest.importorskip("rclpy", reason="ROS is not installed")
pytest.importorskip("nav2_msgs", reason="nav2_msgs is not installed")

from accrl.msg import Action
from counterparts import STEP, Base, Script, diagnosis
from nav2_msgs.action import FollowPath, NavigateToPose
from nav2_msgs.msg import SpeedLimit
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.task import Future
from std_srvs.srv import Trigger

HALL = {"mission": "F g & G !x", "world": {"layout": "xxxx.g\n......", "slip": "none"}}


class Server:
    """A new goal aborts the last, as in Nav2. `answer` is what it does with each."""

    def __init__(self, rig, base, kind=FollowPath, name="follow_path", tolerance=0.02):
        self._base, self._kind, self._tolerance = base, kind, tolerance
        self.goals, self.ends, self.answer, self.speed = [], [], "follow", 2.0
        self._way, self._end = [], None
        self._server = ActionServer(
            rig.node,
            kind,
            name,
            self._execute,
            goal_callback=self._take,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )
        rig.node.create_timer(STEP, self._step)

    def _take(self, _):
        return GoalResponse.REJECT if self.answer == "reject" else GoalResponse.ACCEPT

    async def _execute(self, handle):
        self._finish("abort")
        poses = handle.request.path.poses if self._kind is FollowPath else [handle.request.pose]
        self.goals.append([(one.pose.position.x, one.pose.position.y) for one in poses])
        self._way, self._handle = list(self.goals[-1]), handle
        self._end = end = Future()
        getattr(handle, await end)()
        return self._kind.Result()

    def _finish(self, how):
        if self._end and not self._end.done():
            self.ends.append(how)
            self._end.set_result(how)

    def _step(self):
        base, way = self._base, self._way
        if not self._end or self._end.done():
            return
        if self._handle.is_cancel_requested or self.answer == "abort":
            self._finish("abort" if self.answer == "abort" else "canceled")
        elif base.pose.distance(way[-1]) <= self._tolerance:
            self._finish("succeed")
        else:
            while len(way) > 1 and base.pose.distance(way[0]) < 0.1:
                del way[0]
            share = min(self.speed * STEP / base.pose.distance(way[0]), 1.0)
            base.x, base.y = (a + share * (b - a) for a, b in zip(base.pose, way[0], strict=False))


@pytest.mark.parametrize(
    "kind", [(FollowPath, "follow_path"), (NavigateToPose, "navigate_to_pose")]
)
def test_a_run_goes_to_nav2_in_whole_stretches_at_the_top_speed(rig, command, scenario_file, kind):
    path, base = scenario_file(**HALL), Base(rig, takes=None)
    command("train", path, "--moves", 500, "--out", "sim")
    server, limits = Server(rig, base, *kind), rig.listen(SpeedLimit, "speed_limit", 10)
    options = (
        "--policy",
        "sim",
        "--driver",
        "nav2",
        "--max-speed",
        2,
        "--scan-topic",
        "",
        "--json",
    )
    program = rig.run("accrl_ros", "robot", path, *options)
    rig.until(lambda: program.ended() and limits and limits[-1].speed_limit == 0)
    report = json.loads(program.output.splitlines()[-1])
    assert (report["completed"], report["run_moves"]) == (1, 5)
    assert len(server.goals) <= 3
    assert server.goals[-1][-1] == (5.5, 1.5)
    assert (limits[0].speed_limit, limits[0].percentage) == (2, False)
    assert all(math.dist(*pair) < 0.051 for pair in itertools.pairwise(server.goals[-1]))


def test_a_pause_cancels_an_abort_ends_the_move_and_a_rejection_is_named(rig, scenario_file):
    base, says = Base(rig, takes=None), diagnosis(rig)
    server, learner = Server(rig, base), Script(rig, Action.RIGHT)
    server.answer, server.speed = "reject", 0.01
    rig.start(
        "robot", scenario=scenario_file(**HALL), driver="nav2", scan_topic="", obstacle_wait=60.0
    )
    rig.until(lambda: "Nav2 rejects goals on follow_path" in says())
    server.answer = "follow"
    rig.until(lambda: server.goals)
    rig.call(Trigger, "pause")
    rig.until(lambda: server.ends == ["canceled"])
    assert learner.cells == [6]
    server.answer = "abort"
    rig.call(Trigger, "resume")
    rig.until(lambda: learner.cells == [6, 6])


@pytest.mark.parametrize(("side", "arrives"), [(0.5, True), (0.25, False)])
def test_a_wide_tolerance_is_named_and_made_up_for_if_it_can_be(rig, scenario_file, side, arrives):
    base, says = Base(rig, at=(side / 2, side / 2, 0.0), takes=None), diagnosis(rig)
    Server(rig, base, tolerance=0.25).speed = 0.5
    learner, path = (
        Script(rig, Action.RIGHT),
        scenario_file(**HALL | {"world": HALL["world"] | {"cell_size": side}}),
    )
    node = rig.start("robot", scenario=path, driver="nav2", scan_topic="")
    rig.until(lambda: learner.cells == [6, 7] or "resume" in says())
    assert (learner.cells == [6, 7]) == arrives
    assert "set its xy_goal_tolerance under" in node.output
