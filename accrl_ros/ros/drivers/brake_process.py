"""The robot node's side of the brake, which stops the base if the robot node dies or hangs.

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

DRIVING = b"d"
STOPPED = b"s"
"""The robot node sends one of these as a heartbeat."""

_NOBODY = b"0"
_BASE = b"1"
_NAV2 = b"2"

_LOOK_PERIOD = 0.05  # seconds


def hearing_of(driver: Driver) -> bytes:
    """Say who hears a driver. The brake sends this whenever it changes."""
    if not driver.is_heard:
        return _NOBODY
    return _NAV2 if driver.commands.go_through_nav2 else _BASE


class BrakeProcess:
    """Starts the brake once there is a base, and holds the robot until the brake is ready.

    A rehearsal needs none, since its base ends with the robot node.
    """

    def __init__(self, node: BaseNode, driver: Driver) -> None:
        self._node = node
        self._driver = driver
        self._process: subprocess.Popen[bytes] | None = None
        self._hearing = _NOBODY
        if not node.config.simulate:
            node.every(_LOOK_PERIOD, self._look)

    def why_held(self) -> str | None:
        if self._node.config.simulate:
            return None
        if self._process is not None and self._process.poll() is not None:
            return "the brake has ended, so nothing would stop the base in a crash; restart accrl"
        if self._hearing != hearing_of(self._driver):
            return "the base has not yet discovered the brake"
        return None

    def send_heartbeat(self) -> None:
        """Call this right after each command, and often while there is none."""
        if self._process is not None:
            with contextlib.suppress(BlockingIOError, ConnectionError):
                self._socket.send(STOPPED if self._driver.is_stopped else DRIVING)

    def dismiss(self) -> None:
        """End the brake without a word to the base, which the robot node has stopped itself."""
        if self._process is not None:
            self._process.kill()
            self._process.wait()
            self._socket.close()

    def _look(self) -> None:
        if self._process is not None:
            with contextlib.suppress(BlockingIOError, ConnectionError):
                self._hearing = self._socket.recv(1024)[-1:]
        elif self._driver.is_heard:
            self._start()

    def _start(self) -> None:
        self._socket, brakes_end = socket.socketpair()
        self._socket.setblocking(False)
        command = _command(self._node, self._driver)
        with brakes_end:
            # In a session of its own, it outlives a signal to the whole process group.
            self._process = subprocess.Popen(
                command, stdin=brakes_end.fileno(), start_new_session=True
            )


def _command(node: BaseNode, driver: Driver) -> list[str]:
    """The brake gets the robot node's arguments, and whatever was set for that node by name."""
    parameters = node.config.given(["driver", "command_topic", "stamped"])
    parameters["use_sim_time"] = node.get_parameter("use_sim_time").value
    parameters["standby"] = True
    base = driver.commands.base
    rules = [
        ("__node", "brake"),
        ("__ns", node.get_namespace()),
        (base.name_before_remapping, base.name),
    ]
    return node_command("brake", parameters, [*remapping(rules), "--", *sys.argv[2:]])
