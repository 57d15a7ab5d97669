"""The nodes over ROS: the speed of their loop, and a long run in which each one is killed."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import rclpy

from benchmark import ping_pong
from benchmark.table import Bench, Rows, table
from testbed.commands import moves_a_second
from testbed.soak import NODES, Soak

PATIENCE = 150  # seconds without a move


def round_trips_a_second(executor: str, processes: int) -> float:
    command = [sys.executable, "-m", ping_pong.__name__, executor]
    if processes == 1:
        return float(subprocess.check_output([*command, "ping", "pong"], timeout=60))
    with subprocess.Popen([*command, "pong"]) as pong:
        try:
            return float(subprocess.check_output([*command, "ping"], timeout=60))
        finally:
            pong.kill()


@table("processes | accrl, moves/s | ping-pong/s | ratio | on the default executor | ratio")
def ros_loop(bench: Bench) -> Rows:
    for processes in (1, 3):
        ours = []
        peers: dict[str, list[float]] = {executor: [] for executor in ping_pong.EXECUTORS}
        for _ in bench.seeds(0, 3):
            ours.append(moves_a_second("sim", "--moves", 15_000, "--processes", processes))
            for executor, speeds in peers.items():
                speeds.append(round_trips_a_second(executor, processes))
        row = [processes, f"{round(statistics.median(ours), -2):,.0f}"]
        for speeds in peers.values():
            row.append(f"{round(statistics.median(speeds), -2):,.0f}")
            row.append(f"{np.median(np.divide(ours, speeds)):.2f}")
        yield row


def soaked(folder: Path, moves: int) -> list[tuple[str, str]]:
    rclpy.init()
    soak = Soak(rclpy.create_node("witness"), folder, moves)

    def until(share: float) -> None:
        deadline = time.monotonic() + PATIENCE
        while soak.count < share * moves and not soak.is_over():
            count = soak.count
            soak.catch_up()
            if soak.count > count:
                deadline = time.monotonic() + PATIENCE
            elif time.monotonic() > deadline:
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
    return [
        ("moves that the simulator made", f"{soak.count:,}"),
        ("observations that the witness missed", f"{soak.missed:,}"),
        ("moves learned", f"{learned.total():,}"),
        ("of those, more often than they were made", f"{(learned - soak.made).total():,}"),
        *(
            (f"the {name}'s MB after 30% and 99%", f"{early[name]:.1f}, {late[name]:.1f}")
            for name in NODES
        ),
    ]


@table("what | how many")
def soak(bench: Bench) -> Rows:
    moves = 20_000 if bench.is_quick else 200_000
    return bench.pool.submit(soaked, bench.scratch, moves).result()
