"""The robot neither drives nor calls a task again while an earlier call may still be running."""

import signal

import pytest

pytest.importorskip("rclpy", reason="ROS is not installed")

from accrl.action import RunMission
from counterparts import Base, diagnosis, stays_stopped
from goals import CANCELED, SUCCEEDED, Client
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_srvs.srv import Trigger

pytestmark = pytest.mark.slow

ROOM = """\
mission: F b
world:
  slip: none
  layout: a . b
tasks:
  photo: {at: a, service: take_photo, timeout: 0.3}
  scan: {at: [a, b], service: take_photo, timeout: 100}
  lift: {at: [a, b], action: arm}
"""


class SlowServers:
    """A service and an action, which both run until `finish`, even when they are cancelled."""

    def __init__(self, rig):
        self.calls = []
        self.cancels = 0
        group = ReentrantCallbackGroup()
        self.service = rig.node.create_service(
            Trigger, "take_photo", self._serve, callback_group=group
        )
        ActionServer(rig.node, RunMission, "arm", self._execute, cancel_callback=self._cancel)

    def finish(self, has_succeeded=True):
        self.calls[-1].set_result(has_succeeded)

    async def _work(self):
        self.calls.append(Future())
        return await self.calls[-1]

    async def _serve(self, _, response):
        response.success = await self._work()
        return response

    def _cancel(self, _):
        self.cancels += 1
        return CancelResponse.ACCEPT

    async def _execute(self, handle):
        if await self._work():
            handle.succeed()
        else:
            handle.canceled()
        return RunMission.Result()


@pytest.fixture
def base(rig):
    return Base(rig)


@pytest.fixture
def robot(rig, scenario_file):
    room = scenario_file(ROOM)
    rig.start("learner", scenario=room, serve=True, moves=0)
    return lambda: rig.start("robot", scenario=room, max_speed=4.0, holonomic=True, scan_topic="")


def test_a_service_is_called_once_however_long_it_takes(rig, base, robot):
    servers = SlowServers(rig)
    says = diagnosis(rig)
    robot()
    client = Client(rig)

    # An answer that comes after the timeout counts.
    goal = client.send("F(photo & F b)")
    rig.until(lambda: "the task photo has not ended in time" in says())
    rig.call(Trigger, "pause")
    assert "but the task photo" in rig.call(Trigger, "resume").message
    assert stays_stopped(rig, base)
    servers.finish()
    assert goal.end()[0] == SUCCEEDED
    assert len(servers.calls) == 1

    # The next goal waits for the call of the one that it has replaced.
    client.send("F scan")
    rig.until(lambda: len(servers.calls) == 2)
    goal = client.send("F(a & F photo)")
    rig.until(lambda: "the task scan is still running" in says())
    assert stays_stopped(rig, base)
    servers.finish()

    # A person can give up on a call, and must say what a server has done that has gone.
    rig.until(lambda: "the task photo has not ended in time" in says())
    assert "no longer waits" in rig.call(Trigger, "resume").message
    rig.until(lambda: len(servers.calls) == 4)
    rig.node.destroy_service(servers.service)
    rig.until(lambda: "call /task_done if it has succeeded" in says())
    rig.until(lambda: rig.call(Trigger, "task_done").success)
    assert goal.end()[0] == SUCCEEDED
    assert len(servers.calls) == 4


def test_an_action_is_waited_for_after_a_cancel_and_after_a_restart(rig, base, robot):
    servers = SlowServers(rig)
    says = diagnosis(rig)
    node = robot()
    client = Client(rig)

    # One that succeeds in spite of a pause is not sent again.
    goal = client.send("F(lift & F b)")
    rig.until(lambda: servers.calls)
    rig.call(Trigger, "pause")
    rig.until(lambda: servers.cancels == 1)
    rig.call(Trigger, "resume")
    assert stays_stopped(rig, base)
    servers.finish()
    assert goal.end()[0] == SUCCEEDED
    assert len(servers.calls) == 1

    goal = client.send("F lift")
    rig.until(lambda: len(servers.calls) == 2)
    goal.handle.cancel_goal_async()
    assert goal.end()[0] == CANCELED
    client.send("F(a & F lift)")
    rig.until(lambda: "the task lift" in says())
    assert stays_stopped(rig, base)
    servers.finish(has_succeeded=False)

    rig.until(lambda: len(servers.calls) == 3)
    node.process.send_signal(signal.SIGKILL)
    robot()
    rig.until(lambda: "may still be running from before the restart" in says())
    goal = client.send("F b")
    assert stays_stopped(rig, base)
    rig.call(Trigger, "resume")
    assert goal.end()[0] == SUCCEEDED
