"""How near the optimum the planning learner comes on the lane, in 3,000 moves."""

import statistics
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from lane import COLUMNS, MISSION, REGIONS, ROWS, Lane

import accrl_ros

SEEDS, MOVES = range(100, 120), 3000
WORKS = [
    ("no slips", {"slip": 0.0}, {}),
    ("a tenth of the moves slip", {}, {}),
    ("a fifth slip, and the horn is rare", {"slip": 0.2, "horn": 0.05}, {}),
    ("a tenth slip; no `labels` or `grid` is given", {}, {"labels": None, "grid": None}),
    ("a tenth slip; two more signals, of no use", {"others": 2}, {}),
    ("a tenth slip; `signals` is not given", {}, {"signals": (), "labels": None}),
]


def measure(world: dict, told: dict, seed: int) -> float:
    env = Lane(**world)
    given = {"labels": REGIONS, "grid": (ROWS, COLUMNS), "signals": env.signals} | told
    return env.satisfaction(accrl_ros.learn(env, MISSION, moves=MOVES, seed=seed, **given))


def main() -> None:
    print("| the lane | optimum | share of it: median | least | seeds at 0.97 or more |")
    print("|---" * 5 + "|")
    with ProcessPoolExecutor() as pool:
        for name, world, told in WORKS:
            optimum = Lane(**world).satisfaction(None)
            shares = [one / optimum for one in pool.map(partial(measure, world, told), SEEDS)]
            print(
                f"| {name} | {optimum:.3f} | {statistics.median(shares):.3f} | {min(shares):.3f} "
                f"| {sum(share >= 0.97 for share in shares)} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
