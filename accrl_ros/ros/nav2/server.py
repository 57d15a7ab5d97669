"""Following one of Nav2's nodes: whether it is active, and its parameters."""

import math
import time
from collections.abc import Callable, Collection
from typing import Any

from lifecycle_msgs.msg import State
from lifecycle_msgs.srv import GetAvailableTransitions
from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.parameter import parameter_value_to_python

from accrl_ros.ros.node import BaseNode

# Seconds.
_PERIOD = 1.0
_SILENCE = 4.0


class Server:
    """Asks once a second, since a node declares its plugins' parameters only as it starts up.

    It leaves the service `get_state` to Nav2's lifecycle manager. With a second client the manager
    sometimes loses an answer, and then it aborts the whole bringup.

    Attributes:
        parameters: those whose names end in a `wanted` word; None until the node has answered.
    """

    def __init__(
        self, node: BaseNode, name: str, wanted: Collection[str], on_change: Callable[[], None]
    ) -> None:
        self.name = name
        self._wanted = wanted
        self._on_change = on_change
        self.parameters: dict[str, Any] | None = None
        self._state: Any = None
        self._answered_at = -math.inf
        self._states = node.create_client(
            GetAvailableTransitions, f"{name}/get_available_transitions"
        )
        self._names = node.create_client(ListParameters, f"{name}/list_parameters")
        self._values = node.create_client(GetParameters, f"{name}/get_parameters")
        self._requests: dict[Any, Any] = {}
        node.every(_PERIOD, self._ask_for_the_state)

    def trouble(self) -> str | None:
        if self.parameters is None:
            return f"Nav2's {self.name} has not yet given its parameters; see its log"
        if time.monotonic() > self._answered_at + _SILENCE:
            return f"Nav2's {self.name} does not answer; see its log"
        if self._state and self._state.id != State.PRIMARY_STATE_ACTIVE:
            return f"Nav2's {self.name} is {self._state.label}; start Nav2 up, or see its log"
        return None

    def _ask_for_the_state(self) -> None:
        """The state comes first, so that the parameters of an active node are all there."""
        if self._states.service_is_ready():
            self._ask(self._states, lambda answer: self._ask_for_names(_state_in(answer)))
        else:
            self._ask_for_names(None)

    def _ask_for_names(self, state: Any) -> None:
        self._ask(self._names, lambda answer: self._ask_for_values(state, answer.result.names))

    def _ask_for_values(self, state: Any, declared: list[str]) -> None:
        names = [name for name in declared if name.rpartition(".")[2] in self._wanted]

        def take(answer: Any) -> None:
            if len(answer.values) == len(names):
                values = map(parameter_value_to_python, answer.values)
                before = self.parameters
                self.parameters = dict(zip(names, values, strict=True))
                self._state = state
                self._answered_at = time.monotonic()
                if self.parameters != before:
                    self._on_change()

        self._ask(self._values, take, names=names)

    def _ask(self, client: Any, on_answer: Callable[[Any], None], **fields: Any) -> None:
        """A request takes the place of an earlier one that has had no answer."""
        if not client.service_is_ready():
            return
        earlier = self._requests.get(client)
        if earlier is not None and not earlier.done():
            client.remove_pending_request(earlier)
        request = client.call_async(client.srv_type.Request(**fields))
        request.add_done_callback(lambda done: on_answer(done.result()))
        self._requests[client] = request


def _state_in(answer: Any) -> Any:
    """Return the state from which the transitions lead. Only a finalized node has none."""
    if answer.available_transitions:
        return answer.available_transitions[0].start_state
    return State(id=State.PRIMARY_STATE_FINALIZED, label="finalized")
