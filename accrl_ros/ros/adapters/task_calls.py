"""One try of a task: a service, an action, a wait, or in a rehearsal a pretence of any of them."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rclpy.task import Future

from accrl_ros.robot.durations import seconds_of
from accrl_ros.robot.freshness import Span
from accrl_ros.ros.adapters.interfaces import filled, required
from accrl_ros.ros.node import BaseNode
from accrl_ros.scenario.schema import TaskSection
from accrl_ros.util.errors import InputError

# Seconds.
_SERVICE_TIMEOUT = 10.0
_ACTION_TIMEOUT = 120.0
_TIME_TO_CANCEL = 5.0
_LAST_ANSWER = 1.0  # An answer may arrive so long after the news that its server has gone.
_LOOK_PERIOD = 0.25

SUCCESS = ""
"""In place of the reason why a try failed."""


def timeout_of(given: TaskSection) -> float:
    return given.timeout or (_ACTION_TIMEOUT if given.action else _SERVICE_TIMEOUT)


class Call(ABC):
    """`go_on` until it has an outcome, or `cancel`. Either way the next `go_on` is a new try.

    A new try must not begin while the call `is_running`.

    Attributes:
        is_withdrawn: the latest call is no longer wanted.
    """

    is_withdrawn = False

    @abstractmethod
    def go_on(self, span: Span) -> str | None:
        """Let this time pass. Returns SUCCESS or why it failed; None while it is under way."""

    @abstractmethod
    def cancel(self) -> None: ...

    def interrupt(self) -> None:
        """The robot is paused or stopped, and will go on later."""
        self.cancel()

    def give_up(self, has_succeeded: bool) -> None:
        """Count the call as ended, though its server has not said so."""
        self.cancel()

    def why_unready(self) -> str | None:
        """Say why a try would not begin now."""
        return None

    @property
    def has_succeeded(self) -> bool:
        """A server has said so of the latest call, though perhaps after it was withdrawn."""
        return False

    @property
    def is_running(self) -> bool:
        """A server was called, and may still be at work."""
        return False

    @property
    def is_overdue(self) -> bool:
        """The call is running, and should have ended by now."""
        return False


class Wait(Call):
    def __init__(self, given: TaskSection, chance: float) -> None:
        self._seconds = seconds_of(given)
        self._chance = chance
        self._waited = 0.0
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
    """A try lasts until its server has answered, so a late answer counts.

    Without a given type, it takes its server's. It keeps a client ready from then on.
    """

    kind: str

    def __init__(
        self, node: BaseNode, name: str, given: TaskSection, before_sending: Callable[[], None]
    ) -> None:
        self._node = node
        self._given = given
        self._before_sending = before_sending
        self._timeout = timeout_of(given)
        self._name = node.resolved(name)
        self._client: Any = None
        self._error: str | None = None
        self._waited = Span()
        self._is_sent = False  # This is about the present try.
        self._ended: Any = None  # This future gets the outcome of the latest call.
        self._overdue_at = math.inf
        self._server_seen_at = -math.inf
        if given.type:
            self._connect(required(given.type, self.kind))
        node.every(_LOOK_PERIOD, self._look)

    @property
    def is_running(self) -> bool:
        return self._ended is not None and not self._ended.done()

    @property
    def has_succeeded(self) -> bool:
        return self._ended is not None and self._ended.done() and self._ended.result() == SUCCESS

    @property
    def is_overdue(self) -> bool:
        return self.is_running and time.monotonic() >= self._overdue_at

    def why_unready(self) -> str | None:
        if self._client and self._is_ready():
            return None
        return self._error or f"{self._name} has no server; start one, or correct the name"

    def go_on(self, span: Span) -> str | None:
        self._waited = self._waited.plus(span)
        if self._is_sent and not self.is_running:
            outcome: str = self._ended.result()
            self._is_sent = False
            is_late = min(self._waited) > self._timeout
            if outcome == SUCCESS or not self.is_withdrawn:
                return self._end_try(outcome)
            if is_late:
                return self._end_try(f"after more than {self._timeout:g} s, {outcome}")
            self._waited = Span()  # It was only interrupted, so it is sent again.
        if self._is_sent:
            if min(self._waited) > self._timeout:
                self._withdraw()
            return None
        if self._client and self._is_ready():
            self._begin()
            return None
        if self._error:
            return self._end_try(self._error)
        if min(self._waited) > self._timeout:
            return self._end_try(f"{self._name} has had no server within {self._timeout:g} s")
        return None

    def cancel(self) -> None:
        self._withdraw()
        self._is_sent = False
        self._waited = Span()

    def give_up(self, has_succeeded: bool) -> None:
        _end(self._ended, SUCCESS if has_succeeded else f"{self._name} did not answer")

    def _begin(self) -> None:
        self._before_sending()
        self._is_sent = True
        self.is_withdrawn = False
        self._overdue_at = math.inf
        self._server_seen_at = time.monotonic()
        self._ended = Future()
        self._send(self._ended)

    def _end_try(self, outcome: str) -> str:
        self._waited = Span()
        return outcome

    def _withdraw(self) -> None:
        if self.is_running and not self.is_withdrawn:
            self.is_withdrawn = True
            self._overdue_at = min(self._overdue_at, time.monotonic() + self._ask_to_end())

    def _look(self) -> None:
        if self.is_running:
            self._watch_the_server()
        if self._client is None and (found := self._type_on_the_graph()):
            try:
                self._connect(required(found, self.kind))
                self._error = None
            except InputError as error:
                self._error = f"{self._name} cannot be called: {error}"
                self._node.warn_once(self._error)

    def _watch_the_server(self) -> None:
        if self._is_ready():
            self._server_seen_at = time.monotonic()
        elif time.monotonic() > self._server_seen_at + _LAST_ANSWER:
            self._overdue_at = -math.inf  # Only a person can tell whether it has done its work.
            if self._given.repeatable:
                _end(self._ended, f"the server of {self._name} has gone")

    def _type_on_the_graph(self) -> str | None:
        service = self._name if self.kind == "srv" else f"{self._name}/_action/send_goal"
        kinds = dict(self._node.get_service_names_and_types()).get(service)
        return str(kinds[0].removesuffix("_SendGoal")) if kinds else None

    @abstractmethod
    def _connect(self, kind: Any) -> None: ...

    @abstractmethod
    def _is_ready(self) -> bool: ...

    @abstractmethod
    def _send(self, ended: Any) -> None:
        """Call the server, and give the outcome to this future when it comes."""

    @abstractmethod
    def _ask_to_end(self) -> float:
        """Tell the server to stop, if it can be told. Return the seconds that it may yet take."""


class ServiceCall(_Remote):
    kind = "srv"

    def interrupt(self) -> None:
        """A service cannot be taken back, so its answer still counts."""

    def _connect(self, kind: Any) -> None:
        self._request = filled(kind.Request, self._given.request, "request")
        self._client = self._node.create_client(kind, self._name)

    def _is_ready(self) -> bool:
        return bool(self._client.service_is_ready())

    def _send(self, ended: Any) -> None:
        def on_answer(answer: Any) -> None:
            _end(ended, _outcome_of(answer.result()))

        self._client.call_async(self._request).add_done_callback(on_answer)

    def _ask_to_end(self) -> float:
        return self._timeout - min(self._waited)


class ActionCall(_Remote):
    kind = "action"

    def interrupt(self) -> None:
        """The goal is sent again afterwards, unless it has succeeded after all."""
        self._withdraw()

    def _connect(self, kind: Any) -> None:
        self._goal = filled(kind.Goal, self._given.request, "request")
        self._client = ActionClient(self._node, kind, self._name)

    def _is_ready(self) -> bool:
        return bool(self._client.server_is_ready())

    def _send(self, ended: Any) -> None:
        def on_answer(answer: Any) -> None:
            if answer.result().accepted:
                answer.result().get_result_async().add_done_callback(on_result)
            else:
                _end(ended, f"{self._name} rejected the goal")

        def on_result(result: Any) -> None:
            _end(ended, self._outcome(result.result()))

        self._answer = self._client.send_goal_async(self._goal)
        self._answer.add_done_callback(on_answer)

    def _outcome(self, response: Any) -> str:
        if response.status == GoalStatus.STATUS_SUCCEEDED:
            return _outcome_of(response.result)
        how = "cancelled" if response.status == GoalStatus.STATUS_CANCELED else "aborted"
        return f"{self._name} was {how}{_words_in(response.result)}"

    def _ask_to_end(self) -> float:
        """A goal can be cancelled only once it is accepted."""

        def cancel(answer: Any) -> None:
            if answer.result().accepted:
                answer.result().cancel_goal_async()

        if self._answer.done():
            cancel(self._answer)
        else:
            self._answer.add_done_callback(cancel)
        return _TIME_TO_CANCEL


def _end(call: Any, outcome: str) -> None:
    """An answer may still come after a person has given up on the call."""
    if not call.done():
        call.set_result(outcome)


def _outcome_of(answer: Any) -> str:
    """One that has no field `success` has succeeded."""
    return SUCCESS if getattr(answer, "success", True) else f"it answered false{_words_in(answer)}"


def _words_in(answer: Any) -> str:
    words = getattr(answer, "message", "") or getattr(answer, "error_msg", "")
    return f": {words}" if words else ""
