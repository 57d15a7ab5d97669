"""How often the planning learner's lower bound holds, and how near the truth it comes."""

import statistics
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import worlds

from accrl_ros.scenario.loading import Scenario

case1, case2 = partial(worlds.case, "case1"), partial(worlds.case, "case2")

WORKS = [
    ("Case I", case1, 100, {"moves": 2_000}),
    ("wind", worlds.windy, 100, {"moves": 5_000}),
    ("Case I", case1, 20, {"moves": 20_000}),
    ("Case II", case2, 10, {"moves": 20_000}),
    ("wind", worlds.windy, 100, {"moves": 300}),
    ("Case I", case1, 100, {"moves": 20_000, "target": 0.75}),
]


def measure(world: Callable[[int], Scenario], told: dict[str, Any], seed: int) -> tuple[float, int]:
    run = worlds.trial(world(seed), seed=seed, **told)
    return run.satisfaction - run.policy.lower_bound, run.moves


def main() -> None:
    print("| world | moves | the bound holds in | truth less bound: median | largest |")
    print("|---" * 5 + "|")
    with ProcessPoolExecutor() as pool:
        for name, world, runs, told in WORKS:
            results = pool.map(partial(measure, world, told), range(100, 100 + runs))
            gaps, moves = zip(*results, strict=True)
            until = f", to `target` {told['target']}" if "target" in told else ""
            print(
                f"| {name} | {statistics.median(moves):,.0f}{until} "
                f"| {sum(gap >= 0 for gap in gaps)} of {runs} "
                f"| {statistics.median(gaps):.3f} | {max(gaps):.3f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
