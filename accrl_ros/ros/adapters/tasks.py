"""Doing the task that the navigator has come to rest for."""

from collections.abc import Callable, Mapping
from functools import partial

from accrl_ros.robot.freshness import Span
from accrl_ros.robot.navigator import Navigator
from accrl_ros.ros.adapters.flags import Flags
from accrl_ros.ros.adapters.task_calls import SUCCESS, ActionCall, Call, ServiceCall, Wait
from accrl_ros.ros.node import BaseNode
from accrl_ros.scenario.schema import TaskSection
from accrl_ros.util.errors import InputError

_FLAG = "task"
_LOOK_PERIOD = 0.05  # seconds


class Tasks:
    """Holds the robot while a call may still be running. In a rehearsal nothing is called.

    A flag is set during each call, so that a restarted node knows of the call too.
    """

    def __init__(
        self, node: BaseNode, navigator: Navigator, given: Mapping[str, TaskSection], flags: Flags
    ) -> None:
        self._log = node.get_logger()
        self._navigator = navigator
        self._flags = flags
        self._resume_name = node.resolve_service_name("resume")
        self._calls: dict[str, Call] = {}
        self._current: Call | None = None
        self._is_flagged = False
        self._looked_up: set[str] | None = None
        self._is_from_before = False
        is_rehearsal = node.config.simulate
        self._how = " (simulated)" if is_rehearsal else ""
        for name, one in given.items():
            if is_rehearsal:
                self._calls[name] = Wait(one, one.chance)
            else:
                self._calls[name] = call_for(node, name, one, partial(self._set_flag, name))
        node.every(_LOOK_PERIOD, self.save)

    @property
    def is_settled(self) -> bool:
        return not any(call.is_running for call in self._calls.values())

    def why_held(self) -> str | None:
        advice = f"once it has ended, call {self._resume_name}"
        if self._was_left_running():
            return f"a task may still be running from before the restart; {advice}"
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

    def give_up(self) -> bool:
        """Take a person's word that an unanswered call has ended. Return whether there was one."""
        overdue = [call for call in self._calls.values() if call.is_overdue]
        if not (overdue or self._was_left_running()):
            return False
        for call in overdue:
            call.give_up()
        self._is_from_before = False
        self._flags.write(_FLAG, None)
        return True

    def save(self) -> None:
        """Clear the flag once no call is running."""
        if self._is_flagged and self.is_settled:
            self._is_flagged = False
            self._flags.write(_FLAG, None)

    def _set_flag(self, name: str) -> None:
        self._is_flagged = True
        self._flags.write(_FLAG, name)

    def _was_left_running(self) -> bool:
        """The flag is read anew when its keys change, as they do once the base is discovered."""
        keys = self._flags.keys
        if keys != self._looked_up and not self._is_flagged:
            self._looked_up = keys
            self._is_from_before |= self._flags.read(_FLAG) is not None
        return self._is_from_before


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
