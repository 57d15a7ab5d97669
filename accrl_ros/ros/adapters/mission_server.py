"""The action server `run_mission`: it hands goals to the dispatcher, and answers their clients."""

from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any

from accrl.action import RunMission
from rclpy.action import CancelResponse
from rclpy.task import Future

from accrl_ros.goals.dispatcher import Dispatcher
from accrl_ros.goals.goal import Feedback, Goal, Result
from accrl_ros.ros.adapters.action_server import PacedActionServer
from accrl_ros.ros.adapters.rehearsals import BOTH, REAL, own_action, running_in, why_ambiguous
from accrl_ros.ros.adapters.services import create_trigger
from accrl_ros.ros.isolation import REHEARSAL, rehearsed_namespace
from accrl_ros.ros.node import RUN_MISSION, BaseNode
from accrl_ros.util.errors import InputError
from accrl_ros.util.wording import counted

_CANCELLED = "a client has asked for that"


class MissionServer:
    """Accepts every goal, since only a result can say why one is not carried out.

    `goal_for` makes a goal of a request, or raises InputError.

    Attributes:
        refusal: why it aborts all new goals for now.
    """

    def __init__(
        self, node: BaseNode, dispatcher: Dispatcher, goal_for: Callable[[Any], Goal]
    ) -> None:
        self._node = node
        self._dispatcher = dispatcher
        self._goal_for = goal_for
        self._clients: list[tuple[Goal, Any, Future]] = []
        self._unanswered = 0
        self.refusal: str | None = None

        self._namespace = rehearsed_namespace(node.get_namespace())
        shared_name = str(PurePosixPath(self._namespace, RUN_MISSION))
        own_name = own_action(self._namespace, REHEARSAL if node.config.simulate else REAL)
        self._serve(own_name, self._accept)
        self._serve(shared_name, self._accept_unless_ambiguous)
        create_trigger(node, "cancel_goals", self._cancel_all)
        node.get_logger().info(f"waiting for goals on {node.resolved(shared_name)} and {own_name}")

    @property
    def has_answered_all(self) -> bool:
        return not self._unanswered

    def tell(self, goal: Goal, feedback: Feedback) -> None:
        for own, handle, _ in self._clients:
            if own is goal:
                handle.publish_feedback(RunMission.Feedback(**feedback._asdict()))

    def answer(self, goal: Goal, result: Result) -> None:
        """A goal from before a restart has no client any more."""
        for own, _, ended in self._clients:
            if own is goal:
                ended.set_result(result)
        self._clients = [client for client in self._clients if client[0] is not goal]

    def answer_all(self, message: str) -> None:
        for goal, _, _ in self._clients:
            self.answer(goal, Result(message, "pending" if goal.has_begun else "unknown"))

    def _serve(self, name: str, on_accepted: Callable[[Any], None]) -> None:
        PacedActionServer(
            self._node,
            RunMission,
            name,
            lambda handle: None,  # Each goal is given its own when it is accepted.
            handle_accepted_callback=on_accepted,
            cancel_callback=self._on_cancel,
        )

    def _accept(self, handle: Any, refusal: str | None = None) -> None:
        ended = Future()
        goal = Goal()
        try:
            if refusal := refusal or self.refusal:
                raise InputError(refusal)
            goal = self._goal_for(handle.request)
        except InputError as error:
            self._node.get_logger().warning(f"aborting a goal, since {error}")
            ended.set_result(Result(str(error)))
        else:
            self._clients.append((goal, handle, ended))
            self._dispatcher.queue.accept(goal)

        async def execute(handle: Any) -> Any:
            return self._conclude(handle, goal, await ended)

        self._unanswered += 1
        handle.execute(execute)

    def _accept_unless_ambiguous(self, handle: Any) -> None:
        is_ambiguous = running_in(self._node, self._namespace) == BOTH
        self._accept(handle, why_ambiguous(self._namespace) if is_ambiguous else None)

    def _conclude(self, handle: Any, goal: Goal, result: Result) -> Any:
        if result.has_succeeded:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        self._unanswered -= 1
        counts = {"laps": goal.laps_done, "moves": goal.moves, "left_out": list(goal.left_out)}
        return RunMission.Result(message=result.message, verdict=result.verdict, **counts)

    def _on_cancel(self, handle: Any) -> Any:
        for goal, own, _ in self._clients:
            if own is handle:
                self._dispatcher.cancel(goal, _CANCELLED)
        return CancelResponse.ACCEPT

    def _cancel_all(self) -> str:
        count = self._dispatcher.cancel_all("all goals were cancelled")
        return f"{counted(count, 'goal')} cancelled"
