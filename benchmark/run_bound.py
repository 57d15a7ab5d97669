"""How often the planning learner's run bound holds, and how near the truth it comes."""

import statistics
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import worlds
from held_out import FAMILIES
from true_runs import lap_chances

from accrl_ros.scenario.loading import Scenario

SEEDS = range(200, 300)  # the bound was developed on seeds below 200
HORIZON = 500


def held_out(family: str, seed: int) -> Scenario:
    return FAMILIES[family].world(seed)


case1, case3 = partial(worlds.case, "case1"), partial(worlds.case, "case3")

WORKS = [
    ("Case III", case3, {"moves": 5_000}),
    ("patrol", partial(held_out, "patrol"), {"moves": 5_000}),
    ("icy patrol", partial(held_out, "icy patrol"), {"moves": 5_000}),
    ("Case III", case3, {"moves": 5_000, "run_target": 0.9}),
    ("Case I", case1, {"moves": 2_000}),
    ("Case I, `horizon` 30", case1, {"moves": 2_000, "horizon": 30}),
    ("conveyors", partial(held_out, "conveyors"), {"moves": 2_000}),
]


def measure(world: Callable[[int], Scenario], told: dict[str, Any], seed: int) -> tuple:
    run = worlds.trial(scenario := world(seed), seed=seed, **told)
    truth = min(lap_chances(scenario, run.policy, told.get("horizon", HORIZON)))
    return truth, truth - run.policy.run_bound, run.moves


def main() -> None:
    print(
        "| world | moves | the truth: median | the bound holds in | and is within 0.1 in "
        "| truth less bound: median | largest | smallest |"
    )
    print("|---" * 8 + "|")
    with ProcessPoolExecutor() as pool:
        for name, world, told in WORKS:
            truths, gaps, moves = zip(*pool.map(partial(measure, world, told), SEEDS), strict=True)
            until = f", to `run_target` {told['run_target']}" if "run_target" in told else ""
            print(
                f"| {name} | {statistics.median(moves):,.0f}{until} "
                f"| {statistics.median(truths):.3f} | {sum(gap >= 0 for gap in gaps)} "
                f"| {sum(0 <= gap <= 0.1 for gap in gaps)} | {statistics.median(gaps):.3f} "
                f"| {max(gaps):.3f} | {min(gaps):.3f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
