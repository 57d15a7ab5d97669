"""The goals that others give to Nav2, as from RViz. They drive the same base."""

from typing import Any

from action_msgs.msg import GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal

from accrl_ros.ros.node import LATCHED, BaseNode

_ACTIONS = ("navigate_to_pose", "navigate_through_poses")
_UNDER_WAY = (GoalStatus.STATUS_ACCEPTED, GoalStatus.STATUS_EXECUTING, GoalStatus.STATUS_CANCELING)
_REPEAT_PERIOD = 2.0  # seconds


class Canceller:
    """Cancels all the goals of an action, whoever sent them. It needs no nav2_msgs."""

    def __init__(self, node: BaseNode, action: str) -> None:
        self._client = node.create_client(CancelGoal, f"{action}/_action/cancel_goal")

    @property
    def is_heard(self) -> bool:
        return bool(self._client.service_is_ready())

    def cancel(self) -> None:
        """A request without an id or a time means all goals. Its answer does not matter."""
        if self.is_heard:
            self._client.remove_pending_request(self._client.call_async(CancelGoal.Request()))


class _Action(Canceller):
    def __init__(self, node: BaseNode, name: str) -> None:
        super().__init__(node, name)
        self.name = name
        self._has_a_goal = False
        node.create_subscription(GoalStatusArray, f"{name}/_action/status", self._hear, LATCHED)

    @property
    def is_busy(self) -> bool:
        """The last word of a server that has gone does not count."""
        return self._has_a_goal and self.is_heard

    def _hear(self, message: Any) -> None:
        self._has_a_goal = any(goal.status in _UNDER_WAY for goal in message.status_list)


class OtherGoals:
    def __init__(self, node: BaseNode) -> None:
        self._log = node.get_logger()
        self._actions = [_Action(node, name) for name in _ACTIONS]

    def why_held(self) -> str | None:
        for action in self._actions:
            if action.is_busy:
                return f"Nav2 is carrying out a goal on {action.name}; cancel that, or let it end"
        return None

    def cancel(self) -> None:
        for action in self._actions:
            if action.is_busy:
                action.cancel()
                words = f"cancelling Nav2's goal on {action.name}, since accrl drives this base"
                self._log.warning(words, throttle_duration_sec=_REPEAT_PERIOD)
