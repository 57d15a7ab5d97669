"""The node of `accrl send`: one goal to `run_mission`, and its result."""

import time
from collections.abc import Mapping
from typing import Any

from accrl.action import RunMission
from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient

from accrl_ros.ros.adapters.rehearsals import BOTH, REAL, own_action, running_in, why_ambiguous
from accrl_ros.ros.isolation import REHEARSAL, rehearsal_namespace
from accrl_ros.ros.node import RUN_MISSION, BaseNode
from accrl_ros.ros.parameters import NoParameters
from accrl_ros.ros.spinning import ros, spin
from accrl_ros.util.errors import CutShort, InputError
from accrl_ros.util.progress import phase
from accrl_ros.util.stopping import Stop
from accrl_ros.util.wording import Report, counted, rounded

# Seconds.
_DISCOVERY = 1.0  # for a rehearsal to show itself, which a robot on another computer cannot see
_PATIENCE = 10.0  # without a server, and without a learner that may become one
_MATCHING = 0.3  # for the server to discover this client too
_CANCELLING = 3.0

_STATUSES = {GoalStatus.STATUS_SUCCEEDED: "succeeded", GoalStatus.STATUS_CANCELED: "canceled"}


class ClientNode(BaseNode):
    """Sends its goal `to` the real robot or the rehearsal, or if that is empty to the only one.

    `first` and `latest` are feedback. `result` is a future, once the goal is accepted.
    """

    def __init__(self, goal: Any, to: str, stop: Stop) -> None:
        super().__init__("send", None, NoParameters)
        self._goal = goal
        self._to = to
        self._stop = stop
        self._name = own_action(self.get_namespace(), to) if to else self.resolved(RUN_MISSION)
        self._client = ActionClient(self, RunMission, self._name)
        self._candidates = set[str]()
        self.ambiguity = why_ambiguous(self.get_namespace())
        self._servers = set[bytes]()
        self._answer: Any = None
        self._is_cancelled = False
        self.result: Any = None
        self.first: Any = None
        self.latest: Any = None
        self._started_at = time.monotonic()
        self._seen_at = self._started_at
        self._missed_at = self._started_at

    def awaited(self) -> str | None:
        return None

    def progress(self) -> str:
        if not (feedback := self.latest):
            return (
                "waiting for the robot" if self._answer else f"waiting for a server on {self._name}"
            )
        laps = f", {counted(feedback.laps, 'lap')}" if feedback.laps else ""
        return (
            f"{feedback.verdict}{laps}, probability {rounded(feedback.probability)}, "
            f"{feedback.expected_seconds:.0f} s to go"
        )

    def has_ended(self) -> bool:
        """Also takes the next step."""
        now = time.monotonic()
        if self._answer is None and not self._to:
            # A rehearsal that has ended still counts, since the goal may be meant for it.
            self._candidates |= running_in(self, self.get_namespace())
            if self._candidates == BOTH:
                return True
        is_ready = self._client.server_is_ready() and self._is_the_same_server()
        is_coming = self._has_a_learner()
        if is_ready or (is_coming and not self._answer):
            self._seen_at = now
        if not is_ready:
            self._missed_at = now
        if self._answer is None:
            has_waited = now > max(self._started_at + _DISCOVERY, self._missed_at + _MATCHING)
            if has_waited and not self._stop.requested:
                self._answer = self._client.send_goal_async(self._goal, self._on_feedback)
        elif self._answer.done():
            self.result = self.result or self._answer.result().get_result_async()
            if self._stop.requested and not self._is_cancelled:
                self._is_cancelled = bool(self._answer.result().cancel_goal_async())
        is_left = self._stop.requested and (not self._answer or self._stop.waited > _CANCELLING)
        return (
            bool(self.result and self.result.done()) or is_left or now > self._seen_at + _PATIENCE
        )

    def why_no_result(self) -> Exception:
        if self._candidates == BOTH:
            return InputError(self.ambiguity)
        if self._stop.requested:
            return CutShort("the cancel was not confirmed" if self._answer else "no goal was sent")
        if self._answer:
            return ConnectionError(
                f"the server on {self._name} has gone; a real robot goes on with the goal when it "
                "starts again, and `accrl log` tells how that ends"
            )
        return ConnectionError(f"nothing serves {self._name}; start `accrl robot SCENARIO --serve`")

    def _is_the_same_server(self) -> bool:
        """One that has started since the goal was sent will never answer it."""
        ends = self.get_publishers_info_by_topic(f"{self._name}/_action/feedback")
        servers = {bytes(one.endpoint_gid) for one in ends}
        if self._answer is None:
            self._servers = servers
        return not self._servers or not self._servers.isdisjoint(servers)

    def _has_a_learner(self) -> bool:
        namespace = self.get_namespace()
        spaces = {REAL: namespace, REHEARSAL: rehearsal_namespace(namespace)}
        wanted = [spaces[self._to]] if self._to else spaces.values()
        nodes = self.get_node_names_and_namespaces()
        return any(("learner", space) in nodes for space in wanted)

    def _on_feedback(self, message: Any) -> None:
        self.first = self.first or message.feedback
        self.latest = message.feedback


def send(mission: str, terms: Mapping[str, Any], to: str, ros_args: list[str]) -> Report:
    """Ctrl-C cancels the goal. The probability and the seconds are the first that were given."""
    goal = RunMission.Goal(mission=mission, **terms)
    with ros(ros_args):
        node = ClientNode(goal, to, Stop(drives=True))
        with phase("Running the mission", node.progress):
            spin([node], until=node.has_ended)
    if not (node.result and node.result.done()):
        raise node.why_no_result()
    ended = node.result.result()
    if ended.result.message == node.ambiguity:  # The server knew of one not yet discovered here.
        raise InputError(node.ambiguity)
    report: Report = {"status": _STATUSES.get(ended.status, "aborted")}
    report |= {
        name: getattr(ended.result, name) for name in ("verdict", "laps", "moves", "message")
    }
    report["left_out"] = list(ended.result.left_out)
    return report | {
        name: getattr(node.first, name, None)
        for name in ("probability", "expected_seconds", "likely_seconds")
    }
