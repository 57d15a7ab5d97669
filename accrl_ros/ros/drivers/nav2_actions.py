"""Nav2's actions and its speed limit, where `nav2_msgs` is installed."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient

from accrl_ros.ros.node import LATCHED, BaseNode

FOLLOW_PATH = "follow_path"
NAVIGATE = "navigate_to_pose"


class Result(Enum):
    UNKNOWN = auto()
    """No goal was sent, or it is not yet accepted, or it was cancelled."""
    REJECTED = auto()
    UNDER_WAY = auto()
    SUCCEEDED = auto()
    ABORTED = auto()


_ENDS = {GoalStatus.STATUS_SUCCEEDED: Result.SUCCEEDED, GoalStatus.STATUS_ABORTED: Result.ABORTED}


class Nav2Actions:
    """Uses only the fields that all releases of Nav2 have. `result` is of the latest goal."""

    def __init__(self, node: BaseNode, names: Sequence[str]) -> None:
        self._node = node
        self.result = Result.UNKNOWN
        self._clients: dict[str, Any] = {}
        self._goals = 0
        try:
            from nav2_msgs.action import FollowPath, NavigateToPose
            from nav2_msgs.msg import SpeedLimit
        except ImportError:
            return
        self._kinds = {FOLLOW_PATH: FollowPath, NAVIGATE: NavigateToPose}
        self._clients = {name: ActionClient(node, self._kinds[name], name) for name in names}
        self._limits = node.create_publisher(SpeedLimit, "speed_limit", LATCHED)

    def ready(self) -> str | None:
        """The first action that has a server."""
        return next((name for name, one in self._clients.items() if one.server_is_ready()), None)

    def limit_speed(self, metres_a_second: float) -> None:
        """0 lifts the limit."""
        if self._clients:
            self._limits.publish(self._limits.msg_type(speed_limit=metres_a_second))

    def send(self, name: str, poses: list[Any]) -> None:
        """A new goal takes the place of the last, which Nav2 then reports as aborted."""
        goal = self._kinds[name].Goal()
        if name == FOLLOW_PATH:
            goal.path.header = poses[0].header
            goal.path.poses = poses
        else:
            goal.pose = poses[-1]
        self._goals = (number := self._goals + 1)
        self.result = Result.UNKNOWN

        def on_answer(future: Any) -> None:
            if number == self._goals:
                self.result = Result.UNDER_WAY if future.result().accepted else Result.REJECTED
            if future.result().accepted:
                future.result().get_result_async().add_done_callback(on_result)

        def on_result(future: Any) -> None:
            if number == self._goals:
                self.result = _ENDS.get(future.result().status, Result.UNKNOWN)
                if self.result is Result.ABORTED:
                    why = getattr(future.result().result, "error_msg", "") or "see its log"
                    self._node.get_logger().warning(f"Nav2 aborted {name}: {why}")

        self._clients[name].send_goal_async(goal).add_done_callback(on_answer)
