"""A million moves over ROS, while each node in turn is killed and started again.

A witness counts the moves that the world reports. The learner keeps checkpoints, and at the end it
may have no move more often than the world made it.
"""

import json
import signal
import subprocess
import tempfile
import time
from collections import Counter
from pathlib import Path

import rclpy
from accrl.msg import Observation

from accrl_ros.ros.adapters.wire import read_observation
from accrl_ros.ros.node import BACKLOG
from accrl_ros.ros.node_command import node_command

NODES = ("simulator", "monitor", "learner")
PATIENCE = 150  # seconds without a move


class Soak:
    def __init__(self, node, folder: Path, moves: int) -> None:
        self.made, self.count, self._cells = Counter(), 0, {}
        self._folder, self._running = folder, {}
        self._parameters = {
            "simulator": {"subscribers": 3},
            "monitor": {},
            "learner": {"moves": moves, "robot": True, "runs": 0, "out": str(folder)},
        }
        self._parameters["learner"] |= {"learner": "paper", "max_violations": 1_000_000}
        self.missed = 0
        self._witness = node.create_subscription(
            Observation, "observation", self._hear, BACKLOG, raw=True
        )

    def catch_up(self) -> None:
        """In batches, which takes less from the nodes than an executor would."""
        time.sleep(0.1)
        while taken := self._witness.handle.take_message(Observation, True):
            self._hear(taken[0])

    def start(self, name: str) -> None:
        """After `kill -9`, if it is running."""
        self.kill(name)
        command = node_command(name, self._parameters[name], [])
        with (self._folder / f"{name}.log").open("a") as log:
            self._running[name] = subprocess.Popen(
                command, cwd=self._folder, stdout=log, stderr=log
            )

    def kill(self, *names: str) -> None:
        for name in self._running.keys() & set(names):
            self._running[name].send_signal(signal.SIGKILL)
            self._running[name].wait()

    def is_over(self) -> bool:
        return self._running["learner"].poll() is not None

    def megabytes(self, name: str) -> float:
        return int(Path(f"/proc/{self._running[name].pid}/statm").read_text().split()[1]) / 256

    def learned(self) -> Counter:
        moves = json.loads((self._folder / "checkpoint.json").read_text())["learned"]["moves"]
        return Counter({tuple(move[:3]): move[3] for move in moves})

    def _hear(self, raw: bytes) -> None:
        seen = read_observation(raw)
        number, cell = self._cells.get(seen.session, (0, None))
        if seen.id > number:
            self._cells[seen.session] = (seen.id, seen.at.cell)
            self.missed += seen.id - number - 1
            if seen.step and seen.id == number + 1:
                self.made[cell, seen.action, seen.at.cell] += 1
                self.count += 1


def main(moves: int = 1_000_000) -> None:
    rclpy.init()
    node = rclpy.create_node("witness")
    with tempfile.TemporaryDirectory() as folder:
        soak = Soak(node, Path(folder), moves)

        def until(share: float) -> None:
            count, since = soak.count, time.monotonic()
            while soak.count < share * moves and not soak.is_over():
                soak.catch_up()
                if soak.count > count:
                    count, since = soak.count, time.monotonic()
                elif time.monotonic() > since + PATIENCE:
                    raise TimeoutError

        try:
            for name in NODES:
                soak.start(name)
            for turn, name in enumerate(NODES * 2, 1):
                until(turn / 30)
                soak.start(name)
            until(0.3)
            early = {name: soak.megabytes(name) for name in NODES}
            until(0.99)
            late = {name: soak.megabytes(name) for name in NODES}
            until(2)
        finally:
            soak.kill(*NODES)
        soak.catch_up()
        learned = soak.learned()
    print(f"Made {soak.count:,}, learned {learned.total():,}, ", end="")
    print(f"of which {(learned - soak.made).total()} more often than they were made.")
    print(f"The witness missed {soak.missed} observations.")
    print("| node | MB at 30% | at 99% |\n|---|---|---|")
    for name in NODES:
        print(f"| {name} | {early[name]:.1f} | {late[name]:.1f} |")


if __name__ == "__main__":
    main()
