"""Whether a goal's first `probability` matches how often goals succeed, where moves slip."""

from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise

import numpy as np
import worlds
from held_out import FAMILIES
from true_goals import carry_out

from accrl_ros.scenario.loading import Scenario
from accrl_ros.training.sources import simulated

SEEDS, GOALS, MOVES = range(300, 320), 20, 2000
EDGES = (0, 0.5, 0.7, 0.85, 0.95, 0.99, 1.001)


def with_signals_and_tasks(seed: int) -> Scenario:
    random = np.random.default_rng(seed)
    horn, works = random.uniform(0.05, 0.3), random.uniform(0.3, 0.9)
    return worlds.written(
        mission="F(photo & F d) & G(forklift -> !l) & G !x",
        world={"layout": "d..l...\n...l.x.\n.x.l..s", "seed": seed},
        signals={
            "horn": {"turns_on": horn, "turns_off": 1},
            "forklift": {"after": "horn", "turns_on": 1, "turns_off": 0.4},
        },
        tasks={"photo": {"at": "s", "chance": works, "tries": 2}},
    )


WORLDS = {name: FAMILIES[name].world for name in ("clutter", "wild slips", "worn robot", "patrol")}
WORLDS["signals and a task"] = with_signals_and_tasks


def measure(name: str, seed: int) -> list[tuple[float, bool]]:
    scenario = WORLDS[name](seed)
    learner = scenario.new_learner(scenario.settings.but(moves=MOVES, seed=seed))
    simulated(scenario, learner).run()
    goals = (carry_out(scenario, learner, 1000 * seed + number) for number in range(GOALS))
    return [(said[0].probability, run.has_succeeded) for run, said in goals if run.result.moves]


def row(name: str, goals: np.ndarray) -> str:
    return f"| {name} | {len(goals):,} | {goals[:, 0].mean():.3f} | {goals[:, 1].mean():.3f} |"


def main() -> None:
    print("| goals | how many | mean `probability` | succeeded |\n|---|---|---|---|")
    every = np.empty((0, 2))
    with ProcessPoolExecutor() as pool:
        for name in WORLDS:
            goals = np.array(
                [one for run in pool.map(measure, [name] * len(SEEDS), SEEDS) for one in run]
            )
            print(row(name, goals), flush=True)
            every = np.vstack([every, goals])
    for low, high in pairwise(EDGES):
        within = every[(low <= every[:, 0]) & (every[:, 0] < high)]
        print(row(f"all, with a `probability` of {low:g} to {min(high, 1):g}", within))


if __name__ == "__main__":
    main()
