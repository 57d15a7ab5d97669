"""The robot node's side of the brake, which stops the base if the robot node is killed.

A new publisher can take seconds to be discovered. So the brake runs all the time, with its
publisher matched. The two processes share a socket, which the kernel closes when one of them dies.
"""

import contextlib
import socket
import subprocess
import sys

from accrl_ros.ros.drivers.driver import Driver
from accrl_ros.ros.isolation import remapping
from accrl_ros.ros.node import BaseNode
from accrl_ros.ros.node_command import node_command

YES = b"1"
NO = b"0"
"""The robot node tells whether it has the base, and the brake whether the base hears it."""

_LOOK_PERIOD = 0.05  # seconds


class BrakeProcess:
    """Starts the brake, and holds the robot while the brake could not stop it."""

    def __init__(self, node: BaseNode, driver: Driver) -> None:
        self._driver = driver
        self._is_armed = False
        self._is_heard = False
        self._socket, brakes_end = socket.socketpair()
        self._socket.setblocking(False)
        self._process: subprocess.Popen[bytes] | None = None
        with brakes_end:
            if node.config.simulate:  # The example base ends with the robot node.
                return
            # In a session of its own, it outlives a signal to the whole process group.
            self._process = subprocess.Popen(
                _command(node, driver), stdin=brakes_end.fileno(), start_new_session=True
            )
        node.every(_LOOK_PERIOD, self._look)

    def why_held(self) -> str | None:
        if self._process is None:
            return None
        if self._process.poll() is not None:
            return "the brake has ended, so nothing would stop the base in a crash; restart accrl"
        if not (self._is_armed and self._is_heard):
            return "the base has not yet discovered the brake"
        return None

    def dismiss(self) -> None:
        """End the brake without a word to the base, which the robot node has stopped itself."""
        if self._process is not None:
            self._process.kill()
            self._process.wait()
        self._socket.close()

    def _look(self) -> None:
        # There may be nothing to read, or the brake may have ended.
        with contextlib.suppress(BlockingIOError, ConnectionError):
            if self._is_armed != self._driver.is_enabled:
                self._socket.send(YES if self._driver.is_enabled else NO)
                self._is_armed = self._driver.is_enabled
            self._is_heard = self._socket.recv(1024).endswith(YES)


def _command(node: BaseNode, driver: Driver) -> list[str]:
    """The brake gets the robot node's arguments, and whatever was set for that node by name."""
    parameters = node.config.given(["driver", "command_topic", "stamped"])
    parameters["use_sim_time"] = node.get_parameter("use_sim_time").value
    parameters["standby"] = True
    rules = [
        ("__node", "brake"),
        ("__ns", node.get_namespace()),
        (driver.topic.name_before_remapping, driver.topic.name),
    ]
    return node_command("brake", parameters, [*remapping(rules), "--", *sys.argv[2:]])
