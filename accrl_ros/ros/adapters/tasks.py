"""Doing the task that the navigator has come to rest for."""

from collections.abc import Mapping

from accrl_ros.robot.freshness import Span
from accrl_ros.robot.navigator import Navigator
from accrl_ros.ros.adapters.task_calls import SUCCESS, ActionCall, Call, ServiceCall, Wait
from accrl_ros.ros.node import BaseNode
from accrl_ros.scenario.schema import TaskSection
from accrl_ros.util.errors import InputError


class Tasks:
    """In a rehearsal nothing is called."""

    def __init__(
        self,
        node: BaseNode,
        navigator: Navigator,
        given: Mapping[str, TaskSection],
        is_rehearsal: bool,
    ) -> None:
        self._log, self._navigator = node.get_logger(), navigator
        self._calls: dict[str, Call] = {}
        self._running: Call | None = None
        self._how = " (simulated)" * is_rehearsal
        for name, one in given.items():
            try:
                self._calls[name] = Wait(one, one.chance) if is_rehearsal else _call_for(node, one)
            except InputError as error:
                raise InputError(f"the task '{name}': {error}") from None

    @property
    def is_settled(self) -> bool:
        return all(call.is_settled for call in self._calls.values())

    def go_on(self, span: Span) -> None:
        """Begin or go on with the navigator's task."""
        assert self._navigator.task is not None
        name, is_new = self._navigator.task.name, self._running is None
        self._running = self._calls[name]
        if (outcome := self._running.go_on(Span() if is_new else span)) is None:
            return
        self._running = None
        if outcome == SUCCESS:
            self._log.info(f"the task {name} is done{self._how}")
        else:
            self._log.warning(f"the task {name} failed: {outcome}")
        self._navigator.end_task(outcome == SUCCESS)

    def interrupt(self) -> None:
        if self._running:
            self._running.interrupt()

    def cancel(self) -> None:
        if self._running:
            self._running.cancel()
            self._running = None


def _call_for(node: BaseNode, given: TaskSection) -> Call:
    if given.service:
        return ServiceCall(node, given.service, given)
    if given.action:
        return ActionCall(node, given.action, given)
    if given.wait is None:
        raise InputError("on a robot it needs a service, an action or a wait")
    return Wait(given, chance=1.0)
