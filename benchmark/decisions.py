"""How long the planning learner takes over a move, and its memory, as the map grows."""

import math
import multiprocessing
import resource
import time
from typing import Any

import buildings
import numpy as np
import worlds
import yaml

from accrl_ros.scenario.spec import SHIPPED
from accrl_ros.training.sources import simulated


def case2(side: int) -> dict[str, Any]:
    """Case II on a square, with the regions in the rows and columns that they have on 50 × 50."""
    keys = yaml.safe_load((SHIPPED / "case2-50.yaml").read_text(encoding="utf-8"))
    keys["world"]["grid"], keys["learner"] = [side, side], "planning"
    for region in keys["regions"].values():
        region["cells"] = [cell // 50 * side + cell % 50 for cell in region["cells"]]
    return keys


def measure(keys: dict[str, Any], budget: int) -> list[float]:
    scenario = worlds.written(**keys)
    started = time.perf_counter()
    learner = scenario.new_learner(scenario.settings.but(moves=budget))
    loop, times = simulated(scenario, learner), []
    first = time.perf_counter() - started
    for moves in range(1, budget + 1):
        started = time.perf_counter()
        loop.run(moves)
        times.append(1000 * (time.perf_counter() - started))
    started = time.perf_counter()
    learner.final_policy()
    last = time.perf_counter() - started
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return [np.mean(times), *np.percentile(times, [99, 100]), megabytes, first, last]


def main() -> None:
    print(
        "| map | moves | mean ms | 99th percentile | longest | peak MB | start-up s "
        "| last plan and bounds s |"
    )
    print("|---" * 8 + "|")
    for name, keys, budget in [
        ("depot", buildings.depot(), 20_000),
        ("warehouse", buildings.warehouse(16_000, 100), 20_000),
        ("`case2-50`", case2(50), 5_000),
        ("`case2-50`, ten times the cells", case2(math.ceil(50 * math.sqrt(10))), 5_000),
    ]:
        with multiprocessing.get_context("spawn").Pool(1) as fresh:
            mean, *rest = fresh.apply(measure, [keys, budget])
        row = f"| {name} | {budget:,} | {mean:.1f} |"
        print(row, *(f"{figure:.0f} |" for figure in rest), flush=True)


if __name__ == "__main__":
    main()
