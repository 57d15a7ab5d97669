"""Starting ROS, and spinning nodes until their work is done."""

import logging
import math
import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

import rclpy
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from accrl_ros.ros.node import BaseNode
from accrl_ros.ros.transport import profile_environment
from accrl_ros.util.errors import InputError
from accrl_ros.util.stopping import Stop

try:
    from rclpy.experimental import EventsExecutor as Executor  # several times faster
except ImportError:
    from rclpy.executors import SingleThreadedExecutor as Executor

AnyNode = TypeVar("AnyNode", bound=BaseNode)

# Seconds.
_LOOK_PERIOD = 0.05
_WINDING_DOWN = 0.5


@contextmanager
def ros(arguments: list[str] | None = None) -> Iterator[None]:
    """ROS without its signal handlers, which would shut it down in the middle of a callback."""
    os.environ.update(profile_environment())
    try:
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS did not start: {error}") from None
    try:
        yield
    finally:
        rclpy.try_shutdown()


def spin(nodes: Sequence[BaseNode], until: Callable[[], bool]) -> None:
    """Spin the nodes on this thread, asking `until` now and then, and destroy them."""
    executor = Executor()
    done = Future()
    deadline = math.inf

    def look() -> None:
        nonlocal deadline
        if not done.done() and (deadline < math.inf or until()):
            deadline = min(deadline, time.monotonic() + _WINDING_DOWN)
            ready = [node.wind_down() for node in nodes]
            if all(ready) or time.monotonic() > deadline:
                done.set_result(None)

    nodes[0].every(_LOOK_PERIOD, look)
    for node in nodes:
        executor.add_node(node)
    try:
        # The PyPI build of EventsExecutor dispatches nothing without a time-out, and ignores the
        # time-out while messages keep coming. So it gets both a time-out and a future.
        while not done.done():
            executor.spin_until_future_complete(done, timeout_sec=3600)
    finally:
        executor.shutdown()
        for node in nodes:
            node.destroy_node()


def run_node(make: Callable[[], AnyNode], quiet: bool = True, drives: bool = False) -> AnyNode:
    """In a process of its own. A `quiet` node leaves warnings about the scenario to the learner."""
    logging.disable(logging.WARNING if quiet else logging.NOTSET)
    with ros():
        node = make()
        stop = Stop(drives)
        spin([node], until=lambda: node.finished or stop.requested)
    return node
