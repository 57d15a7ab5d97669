"""`accrl sim` beside a bare rclpy ping-pong, in turns, as medians of three rounds.

The ping-pong bounces a message of two integers between two nodes, with the same QoS. It runs on
the executor that accrl uses, which is the fastest, and on rclpy's default one.
"""

import statistics
import subprocess
import sys
import time

import rclpy
from builtin_interfaces.msg import Time
from common import moves_a_second
from rclpy.executors import SingleThreadedExecutor
from rclpy.experimental import EventsExecutor
from rclpy.node import Node
from rclpy.task import Future

from accrl_ros.ros.node import STREAM

EXECUTORS = {"events": EventsExecutor, "default": SingleThreadedExecutor}
MOVES = 30_000
SECONDS = 4.0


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
    done, started = Future(), time.perf_counter()
    ping.create_timer(SECONDS, lambda: done.set_result(None))
    executor.spin_until_future_complete(done, timeout_sec=60)
    print(ping.returns / (time.perf_counter() - started))


def ping_pong(executor: str, together: bool) -> float:
    command = [sys.executable, __file__, executor]
    if together:
        return float(subprocess.check_output([*command, "ping", "pong"], timeout=60))
    with subprocess.Popen([*command, "pong"]) as pong:
        try:
            return float(subprocess.check_output([*command, "ping"], timeout=60))
        finally:
            pong.kill()


def main() -> None:
    print("| processes | accrl, moves/s | ping-pong/s | ratio | on the default executor | ratio |")
    print("|---|---|---|---|---|---|")
    for processes in (1, 3):
        rounds = [
            (
                moves_a_second("sim", "--moves", MOVES, "--processes", processes),
                *(ping_pong(executor, processes == 1) for executor in EXECUTORS),
            )
            for _ in range(3)
        ]
        row = f"| {processes} | {round(statistics.median(r[0] for r in rounds), -2):,.0f} |"
        for peer in (1, 2):
            row += f" {round(statistics.median(r[peer] for r in rounds), -2):,.0f} |"
            row += f" {statistics.median(r[0] / r[peer] for r in rounds):.2f} |"
        print(row, flush=True)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        play(sys.argv[1], sys.argv[2:])
    else:
        main()
