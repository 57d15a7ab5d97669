"""One try of a task: a service, an action, a wait, or in a rehearsal a pretence of any of them."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient

from accrl_ros.robot.durations import seconds_of
from accrl_ros.robot.freshness import Span
from accrl_ros.ros.adapters.interfaces import filled, required
from accrl_ros.ros.node import BaseNode
from accrl_ros.scenario.schema import TaskSection
from accrl_ros.util.errors import InputError

# Seconds.
_SERVICE_TIMEOUT, _ACTION_TIMEOUT = 10.0, 120.0
_LOOK_PERIOD = 0.25

SUCCESS = ""
"""In place of the reason why a try failed."""


class Call(ABC):
    """`go_on` until it has an outcome, or `cancel`. Either way the next `go_on` is a new try."""

    @abstractmethod
    def go_on(self, span: Span) -> str | None:
        """Let this time pass. Returns SUCCESS or why it failed; None while it is under way."""

    @abstractmethod
    def cancel(self) -> None: ...

    def interrupt(self) -> None:
        """The robot is paused or stopped, and will go on later."""
        self.cancel()

    @property
    def is_settled(self) -> bool:
        """Nothing that was cancelled may still be running."""
        return True


class Wait(Call):
    def __init__(self, given: TaskSection, chance: float) -> None:
        self._seconds, self._chance, self._waited = seconds_of(given), chance, 0.0
        self._random = np.random.default_rng(0)

    def go_on(self, span: Span) -> str | None:
        self._waited += span.robot
        if self._waited < self._seconds:
            return None
        self.cancel()
        return SUCCESS if self._random.random() < self._chance else "as simulated"

    def cancel(self) -> None:
        self._waited = 0.0


class _Remote(Call):
    """Without a given type, it takes its server's. It keeps a client ready from then on."""

    kind: str

    def __init__(self, node: BaseNode, name: str, given: TaskSection, timeout: float) -> None:
        self._node, self._given, self._timeout = node, given, given.timeout or timeout
        self._name = node.resolved(name)
        self._client: Any = None
        self._error: str | None = None
        self._is_sent, self._waited = False, 0.0
        if given.type:
            self._connect(required(given.type, self.kind))
        node.every(_LOOK_PERIOD, self._look)

    def go_on(self, span: Span) -> str | None:
        self._waited += min(span)
        if not self._is_sent and self._client and self._is_ready():
            self._is_sent = True
            self._send()
        outcome = self._outcome() if self._is_sent else self._error
        if outcome is None and self._waited > self._timeout:
            lack = "has not finished" if self._is_sent else "has had no server"
            outcome = f"{self._name} {lack} within {self._timeout:g} s"
        if outcome is not None:
            self.cancel()
        return outcome

    def cancel(self) -> None:
        if self._is_sent:
            self._withdraw()
        self._is_sent, self._waited = False, 0.0

    def _look(self) -> None:
        if self._client is None and (found := self._type_on_the_graph()):
            try:
                self._connect(required(found, self.kind))
                self._error = None
            except InputError as error:
                self._error = f"{self._name} cannot be called: {error}"
                self._node.warn_once(self._error)

    def _type_on_the_graph(self) -> str | None:
        service = self._name if self.kind == "srv" else f"{self._name}/_action/send_goal"
        kinds = dict(self._node.get_service_names_and_types()).get(service)
        return str(kinds[0].removesuffix("_SendGoal")) if kinds else None

    @abstractmethod
    def _connect(self, kind: Any) -> None: ...

    @abstractmethod
    def _is_ready(self) -> bool: ...

    @abstractmethod
    def _send(self) -> None: ...

    @abstractmethod
    def _outcome(self) -> str | None: ...

    @abstractmethod
    def _withdraw(self) -> None: ...


class ServiceCall(_Remote):
    kind = "srv"

    def __init__(self, node: BaseNode, name: str, given: TaskSection) -> None:
        super().__init__(node, name, given, _SERVICE_TIMEOUT)

    def interrupt(self) -> None:
        """A service cannot be taken back, so its answer still counts."""

    def _connect(self, kind: Any) -> None:
        self._request = filled(kind.Request, self._given.request, "request")
        self._client = self._node.create_client(kind, self._name)

    def _is_ready(self) -> bool:
        return bool(self._client.service_is_ready())

    def _send(self) -> None:
        self._answer = self._client.call_async(self._request)

    def _outcome(self) -> str | None:
        return _outcome_of(self._answer.result()) if self._answer.done() else None

    def _withdraw(self) -> None:
        self._client.remove_pending_request(self._answer)


class ActionCall(_Remote):
    kind = "action"

    def __init__(self, node: BaseNode, name: str, given: TaskSection) -> None:
        super().__init__(node, name, given, _ACTION_TIMEOUT)
        self._result: Any = None
        self._unsettled = 0

    @property
    def is_settled(self) -> bool:
        return not self._unsettled

    def _connect(self, kind: Any) -> None:
        self._goal = filled(kind.Goal, self._given.request, "request")
        self._client = ActionClient(self._node, kind, self._name)

    def _is_ready(self) -> bool:
        return bool(self._client.server_is_ready())

    def _send(self) -> None:
        self._answer, self._result = self._client.send_goal_async(self._goal), None

    def _outcome(self) -> str | None:
        if not self._answer.done():
            return None
        if not self._answer.result().accepted:
            return f"{self._name} rejected the goal"
        self._result = self._result or self._answer.result().get_result_async()
        if not self._result.done():
            return None
        ended = self._result.result()
        if ended.status == GoalStatus.STATUS_SUCCEEDED:
            return _outcome_of(ended.result)
        how = "cancelled" if ended.status == GoalStatus.STATUS_CANCELED else "aborted"
        return f"{self._name} was {how}{_words_in(ended.result)}"

    def _withdraw(self) -> None:
        """A goal can be cancelled only once it is accepted."""

        def settle(_: object = None) -> None:
            self._unsettled -= 1

        def cancel(answer: Any) -> None:
            if answer.result().accepted:
                answer.result().cancel_goal_async().add_done_callback(settle)
            else:
                settle()

        if not (self._result and self._result.done()):
            self._unsettled += 1
            if self._answer.done():
                cancel(self._answer)
            else:
                self._answer.add_done_callback(cancel)


def _outcome_of(answer: Any) -> str:
    """One that has no field `success` has succeeded."""
    return SUCCESS if getattr(answer, "success", True) else f"it answered false{_words_in(answer)}"


def _words_in(answer: Any) -> str:
    words = getattr(answer, "message", "") or getattr(answer, "error_msg", "")
    return f": {words}" if words else ""
