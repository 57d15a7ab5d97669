"""A bare ping-pong of two integers between two rclpy nodes, with the same QoS as accrl's.

It runs on the executor that accrl uses, which is the fastest, or on rclpy's default one.
"""

import sys
import time

import rclpy
from builtin_interfaces.msg import Time
from rclpy.executors import SingleThreadedExecutor
from rclpy.experimental import EventsExecutor
from rclpy.node import Node
from rclpy.task import Future

from accrl_ros.ros.node import STREAM

EXECUTORS = {"events": EventsExecutor, "default": SingleThreadedExecutor}
SECONDS = 2.0


class Player(Node):
    """Answers each message with the next number."""

    def __init__(self, name: str, other: str) -> None:
        super().__init__(name)
        self.returns = 0
        self.publisher = self.create_publisher(Time, name, STREAM)
        self.create_subscription(Time, other, self.answer, STREAM)

    def answer(self, ball: Time) -> None:
        self.returns += 1
        self.publisher.publish(Time(sec=ball.sec + 1))


def play(executor_name: str, names: list[str]) -> None:
    """Run some of the two players. The one called ping serves, and prints round trips a second."""
    rclpy.init()
    executor = EXECUTORS[executor_name]()
    players = [Player(name, "pong" if name == "ping" else "ping") for name in names]
    for player in players:
        executor.add_node(player)
    if names[0] == "pong":
        executor.spin_until_future_complete(Future(), timeout_sec=60)
        return
    ping = players[0]
    while not (ping.publisher.get_subscription_count() and ping.count_publishers("pong")):
        time.sleep(0.1)
    time.sleep(0.5)
    ping.publisher.publish(Time())
    done = Future()
    started = time.perf_counter()
    ping.create_timer(SECONDS, lambda: done.set_result(None))
    executor.spin_until_future_complete(done, timeout_sec=60)
    print(ping.returns / (time.perf_counter() - started))


if __name__ == "__main__":
    play(sys.argv[1], sys.argv[2:])
