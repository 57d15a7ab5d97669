"""How long the planning learner takes over a move, and its memory."""

import time
from pathlib import Path
from typing import Any

import numpy as np

from accrl_ros.training.sources import simulated
from benchmark.paper import shipped
from benchmark.table import Bench, Rows, new_pool, table
from testbed import buildings, worlds


def measure(keys: dict[str, Any], budget: int) -> list[float]:
    scenario = worlds.written(**keys)
    started = time.perf_counter()
    learner = scenario.new_learner(scenario.settings.but(moves=budget))
    loop = simulated(scenario, learner)
    times = []
    first = time.perf_counter() - started
    for moves in range(1, budget + 1):
        started = time.perf_counter()
        loop.run(moves)
        times.append(1000 * (time.perf_counter() - started))
    started = time.perf_counter()
    learner.final_policy()
    last = time.perf_counter() - started
    status = Path("/proc/self/status").read_text()
    megabytes = int(status.partition("VmHWM:")[2].split()[0]) / 1024
    return [np.mean(times), *np.percentile(times, [99, 100]), megabytes, first, last]


@table(
    "map | moves | mean ms | 99th percentile | longest | peak MB | start-up s"
    " | last plan and bounds s"
)
def decisions(bench: Bench) -> Rows:
    for name, keys, budget in (
        ("depot", buildings.depot(), 20_000),
        ("warehouse", buildings.warehouse(16_000, 100), 20_000),
        ("`case2-50`", shipped("case2-50") | {"learner": "planning"}, 5_000),
    ):
        moves = 200 if bench.is_quick else budget
        with new_pool() as fresh:  # A new process has the peak memory of this map alone.
            mean, *rest = fresh.submit(measure, keys, moves).result()
        yield name, f"{moves:,}", f"{mean:.1f}", *(f"{figure:.0f}" for figure in rest)
