"""Doing the task that the navigator has come to rest for."""

import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from accrl_ros.robot.freshness import Span
from accrl_ros.robot.navigator import Navigator
from accrl_ros.ros.adapters.flags import Flags
from accrl_ros.ros.adapters.services import create_trigger
from accrl_ros.ros.adapters.task_calls import (
    SUCCESS,
    ActionCall,
    Call,
    ServiceCall,
    Wait,
    timeout_of,
)
from accrl_ros.ros.node import BaseNode
from accrl_ros.scenario.schema import TaskSection
from accrl_ros.util.errors import InputError

_FLAG = "task"
_DONE = "done"
_LOOK_PERIOD = 0.05  # seconds


class _Called(NamedTuple):
    """The call of a task, with the action that asked for it."""

    action_id: int
    name: str

    @property
    def text(self) -> str:
        return f"{self.action_id} {self.name}"

    @classmethod
    def read(cls, text: str) -> "_Called":
        """On a full disk a flag has no text of its own."""
        number, _, name = text.partition(" ")
        return cls(int(number), name) if number.isdecimal() else cls(0, "that was last called")


class Tasks:
    """Holds the robot while a call may still be running. In a rehearsal nothing is called.

    A flag is set during each call, so that a restarted node knows of the call too.

    Attributes:
        done: the id of the action that asked for the latest call that succeeded.
    """

    def __init__(
        self,
        node: BaseNode,
        navigator: Navigator,
        given: Mapping[str, TaskSection],
        flags: Flags,
        action_id: Callable[[], int],
    ) -> None:
        self._given = given
        self._action_id = action_id
        self._started_at = time.monotonic()
        self._log = node.get_logger()
        self._navigator = navigator
        self._flags = flags
        self._resume_name = node.resolve_service_name("resume")
        self._done_name = node.resolve_service_name("task_done")
        self._calls: dict[str, Call] = {}
        self._current: Call | None = None
        self._flagged: _Called | None = None
        self._looked_up: set[str] | None = None
        self._from_before: _Called | None = None
        self.done = _Called.read(flags.read(_DONE) or "").action_id
        is_rehearsal = node.config.simulate
        self._how = " (simulated)" if is_rehearsal else ""
        for name, one in given.items():
            if is_rehearsal:
                self._calls[name] = Wait(one, one.chance)
            else:
                self._calls[name] = call_for(node, name, one, partial(self._set_flag, name))
        node.every(_LOOK_PERIOD, self.save)
        create_trigger(node, "task_done", self._take_as_done)

    @property
    def is_settled(self) -> bool:
        return not any(call.is_running for call in self._calls.values())

    @property
    def is_known(self) -> bool:
        """`done` takes in all calls so far."""
        return self._flagged is None and self._left_running() is None

    def why_held(self) -> str | None:
        advice = (
            f"once it has ended, call {self._done_name} if it has succeeded, "
            f"and otherwise {self._resume_name}"
        )
        if left := self._left_running():
            words = f"the task {left.name} may still be running from before the restart"
            return words if self._is_repeatable(left) else f"{words}; {advice}"
        for name, call in self._calls.items():
            if call.is_overdue:
                return f"the task {name} has not ended in time, and may still be running; {advice}"
            if call.is_running and (call.is_withdrawn or self._navigator.task is None):
                return f"the task {name} is still running"
        return None

    def go_on(self, span: Span) -> None:
        """Begin or go on with the navigator's task."""
        assert self._navigator.task is not None
        name = self._navigator.task.name
        is_new = self._current is None
        self._current = self._calls[name]
        if (outcome := self._current.go_on(Span() if is_new else span)) is None:
            return
        self._current = None
        self.save()
        if outcome == SUCCESS:
            self._log.info(f"the task {name} is done{self._how}")
        else:
            self._log.warning(f"the task {name} failed: {outcome}")
        self._navigator.end_task(outcome == SUCCESS)

    def interrupt(self) -> None:
        if self._current:
            self._current.interrupt()

    def cancel(self) -> None:
        if self._current:
            self._current.cancel()
            self._current = None

    def give_up(self, has_succeeded: bool = False) -> bool:
        """Take a person's word that an unanswered call has ended. Return whether there was one."""
        overdue = [call for call in self._calls.values() if call.is_overdue]
        left = self._left_running()
        for call in overdue:
            call.give_up(has_succeeded)
        if left:
            self._from_before = None
            self._clear_flag(left, has_succeeded)
        return bool(overdue or left)

    def save(self) -> None:
        """Clear the flag once no call is running. A repeatable one may just run out of time."""
        if (flagged := self._flagged) and self.is_settled:
            self._flagged = None
            self._clear_flag(flagged, self._calls[flagged.name].has_succeeded)
        left = self._from_before
        waited = time.monotonic() - self._started_at
        if left and self._is_repeatable(left) and waited > timeout_of(self._given[left.name]):
            self.give_up()

    def _take_as_done(self) -> str:
        if not self.give_up(has_succeeded=True):
            raise InputError("the robot is in doubt about no task")
        return "the task counts as done, and the robot may go on"

    def _is_repeatable(self, called: _Called) -> bool:
        return called.name in self._given and self._given[called.name].repeatable

    def _set_flag(self, name: str) -> None:
        self._flagged = _Called(self._action_id(), name)
        self._flags.write(_FLAG, self._flagged.text)

    def _clear_flag(self, called: _Called, has_succeeded: bool) -> None:
        if has_succeeded:
            self.done = called.action_id
            self._flags.write(_DONE, called.text)
        self._flags.write(_FLAG, None)

    def _left_running(self) -> _Called | None:
        """The flag is read anew when its keys change, as they do once the base is discovered."""
        keys = self._flags.keys
        if keys != self._looked_up and not self._flagged:
            self._looked_up = keys
            text = self._flags.read(_FLAG)
            if text and not (self.done and _Called.read(text).action_id == self.done):
                self._from_before = _Called.read(text)
        return self._from_before


def call_for(
    node: BaseNode, name: str, given: TaskSection, before_sending: Callable[[], None]
) -> Call:
    try:
        if given.service:
            return ServiceCall(node, given.service, given, before_sending)
        if given.action:
            return ActionCall(node, given.action, given, before_sending)
        if given.wait is None:
            raise InputError("on a robot it needs a service, an action or a wait")
    except InputError as error:
        raise InputError(f"the task '{name}': {error}") from None
    return Wait(given, chance=1.0)
