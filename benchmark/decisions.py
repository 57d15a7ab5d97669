"""How long the planning learner takes over a move, and its memory, as the map grows."""

import math
import multiprocessing
import resource
import time

import numpy as np
import worlds
import yaml

from accrl_ros.analysis.stepper import Stepper
from accrl_ros.scenario.site import SHIPPED

MOVES = 5_000


def measure(side: int) -> list[float]:
    """Case II on a square, with the regions in the rows and columns that they have on 50 × 50."""
    keys = yaml.safe_load((SHIPPED / "case2-50.yaml").read_text(encoding="utf-8"))
    keys["world"]["grid"], keys["learner"] = [side, side], "planning"
    for region in keys["regions"].values():
        region["cells"] = [cell // 50 * side + cell % 50 for cell in region["cells"]]
    scenario = worlds.written(**keys)
    started = time.perf_counter()
    learner = scenario.new_learner(scenario.settings.but(moves=MOVES))
    stepper, times = Stepper(scenario, learner), []
    first = time.perf_counter() - started
    for moves in range(1, MOVES + 1):
        started = time.perf_counter()
        stepper.run(moves)
        times.append(1000 * (time.perf_counter() - started))
    started = time.perf_counter()
    learner.final_policy()
    last = time.perf_counter() - started
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return [np.mean(times), *np.percentile(times, [99, 100]), megabytes, first, last]


def main() -> None:
    print("| cells | mean ms | 99th percentile | longest | peak MB | start-up s | last plan s |")
    print("|---" * 7 + "|")
    for side in (50, math.ceil(50 * math.sqrt(10))):
        with multiprocessing.get_context("spawn").Pool(1) as fresh:
            mean, *rest = fresh.apply(measure, [side])
        print(f"| {side**2:,} | {mean:.1f} |", *(f"{figure:.0f} |" for figure in rest), flush=True)


if __name__ == "__main__":
    main()
