"""Starting ROS, and spinning nodes until their work is done."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import rclpy
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from accrl_ros.errors import InputError
from accrl_ros.nodes.base import ScenarioNode

try:
    from rclpy.experimental import EventsExecutor as Executor  # several times faster
except ImportError:
    from rclpy.executors import SingleThreadedExecutor as Executor

_LOOK_PERIOD = 0.05  # seconds


@contextmanager
def ros(arguments: list[str] | None = None) -> Iterator[None]:
    """ROS without its signal handlers, which would shut it down in the middle of a callback."""
    try:
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS did not start: {error}") from None
    try:
        yield
    finally:
        rclpy.try_shutdown()


def spin(nodes: Sequence[ScenarioNode], until: Callable[[], bool]) -> None:
    """Spin the nodes on this thread, asking `until` now and then, and destroy them."""
    executor = Executor()
    for node in nodes:
        executor.add_node(node)
    try:
        # Always with a time-out: without one, the PyPI build of EventsExecutor never dispatches.
        while not until():
            executor.spin_until_future_complete(Future(), timeout_sec=_LOOK_PERIOD)
    finally:
        executor.shutdown()
        for node in nodes:
            node.destroy_node()
