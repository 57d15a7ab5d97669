"""Learning over ROS, while each node in turn is killed and started again.

A witness counts the moves that the world reports. The learner keeps checkpoints, and at the end it
may have no move more often than the world made it.
"""

import json
import signal
import subprocess
import time
from collections import Counter
from pathlib import Path

from accrl.msg import Observation

from accrl_ros.ros.adapters.wire import read_observation
from accrl_ros.ros.node import BACKLOG
from accrl_ros.ros.node_command import node_command

NODES = ("simulator", "monitor", "learner")


class Soak:
    def __init__(self, node, folder: Path, moves: int) -> None:
        self.made = Counter()
        self.count = 0
        self._cells = {}
        self._folder = folder
        self._running = {}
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
