"""An action server that loses no request and no answer in a burst.

By default each side of a service keeps only its ten latest messages. The server can keep more
requests. It cannot make a client keep more answers, so it gives the client time to read each one.
"""

import time
from typing import Any

from rclpy.action import ActionServer
from rclpy.qos import QoSProfile

_REQUESTS = QoSProfile(depth=10_000)

# Seconds.
_BETWEEN_ANSWERS = 0.02
_RESULT_TIMEOUT = 900  # A client can fetch a result for so long. Kilted's default is 10.


class PacedActionServer(ActionServer):
    """Takes the arguments of an `ActionServer`."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self._next_answer_at = 0.0
        super().__init__(
            *arguments,
            goal_service_qos_profile=_REQUESTS,
            result_service_qos_profile=_REQUESTS,
            cancel_service_qos_profile=_REQUESTS,
            result_timeout=_RESULT_TIMEOUT,
            **options,
        )

    async def execute(self, taken_data: Any) -> None:
        """The executor calls this with each request. A request for a result is answered later."""
        if "goal" in taken_data or "cancel" in taken_data:
            self._pace()
        await super().execute(taken_data)

    def _send_result_response(self, *arguments: Any) -> None:
        """rclpy has no public hook for this."""
        self._pace()
        super()._send_result_response(*arguments)

    def _pace(self) -> None:
        """Wait until the next answer may be sent, which outside a burst is at once."""
        time.sleep(max(self._next_answer_at - time.monotonic(), 0.0))
        self._next_answer_at = time.monotonic() + _BETWEEN_ANSWERS
