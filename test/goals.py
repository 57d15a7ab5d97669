"""A client of `run_mission`, and servers for tasks, on the rig's node."""

from accrl.action import RunMission
from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient, ActionServer, CancelResponse
from rclpy.task import Future
from std_srvs.srv import Trigger

SUCCEEDED, ABORTED = GoalStatus.STATUS_SUCCEEDED, GoalStatus.STATUS_ABORTED
CANCELED = GoalStatus.STATUS_CANCELED


class Client:
    def __init__(self, rig):
        self._rig, self._client = rig, ActionClient(rig.node, RunMission, "run_mission")
        rig.until(self._client.server_is_ready)
        rig.parameters("learner")  # by when the server has discovered this node too

    def send(self, mission="", **more):
        return Goal(self._rig, self._client, RunMission.Goal(mission=mission, **more))


class Goal:
    def __init__(self, rig, client, request):
        self._rig, self.feedback = rig, []
        answer = client.send_goal_async(request, lambda one: self.feedback.append(one.feedback))
        rig.until(answer.done)
        self.handle = answer.result()
        assert self.handle.accepted
        self._ended = self.handle.get_result_async()

    def end(self):
        """Waits. Returns the status and the result."""
        self._rig.until(self._ended.done)
        return self._ended.result().status, self._ended.result().result


class Camera:
    """Gives the `answers` in turn, and then succeeds. It notes how the base stood at each call."""

    def __init__(self, rig, base, *answers):
        self.answers, self.calls, self._base = list(answers), [], base
        rig.node.create_service(Trigger, "take_photo", self._serve)

    def _serve(self, _, response):
        self.calls.append((self._base.pose, self._base.is_moving))
        response.success = self.answers.pop(0) if self.answers else True
        response.message = "the lens is covered"
        return response


class Arm:
    """An action that runs until `finish`. Its type is ours only because that is installed."""

    def __init__(self, rig):
        self.goals, self.cancels, self._ends = [], 0, []
        ActionServer(rig.node, RunMission, "arm", self._execute, cancel_callback=self._cancel)

    def finish(self):
        self._ends.pop().set_result(None)

    def _cancel(self, _):
        self.cancels += 1
        self.finish()
        return CancelResponse.ACCEPT

    async def _execute(self, handle):
        self.goals.append(handle.request)
        self._ends.append(end := Future())
        await end
        handle.canceled() if handle.is_cancel_requested else handle.succeed()
        return RunMission.Result()
