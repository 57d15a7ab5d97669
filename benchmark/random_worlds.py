"""The planning learner on random worlds and missions, through `accrl_ros.learn`."""

import statistics
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import worlds

from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.scenario.loading import Scenario
from accrl_ros.util.errors import InputError

SIDE, HAZARDS, MOVES = 14, 1 / 12, 5_000
SEEDS = range(1000, 1100)  # the learner was tuned on seeds below 1000
LEAST_OPTIMUM = 0.2


def mission_of(goals: str, random: np.random.Generator) -> str:
    """The goals in order, in any order, or in any order with the last one last."""
    in_order = "".join(f"F({goal} & " for goal in goals[:-1]) + f"F {goals[-1]}"
    in_order += ")" * (len(goals) - 1)
    any_order = " & ".join(f"F {goal}" for goal in goals)
    with_a_last = " & ".join(f"F({goal} & F {goals[-1]})" for goal in goals[:-1])
    return f"{random.choice([in_order, any_order, with_a_last])} & G !x"


def random_world(seed: int) -> Scenario:
    """With the paper's slip, and starts anywhere. Drawn until its mission can be done."""
    random = np.random.default_rng(seed)
    while True:
        cells, goals = random.permutation(SIDE**2), "abcd"[: random.integers(3, 5)]
        drawing = np.full(SIDE**2, ".")
        drawing[cells[: round(HAZARDS * SIDE**2)]] = "x"
        drawing[cells[-len(goals) :]] = list(goals)
        world = {"layout": "\n".join(map("".join, drawing.reshape(SIDE, SIDE))), "seed": seed}
        world |= {"slip": "any"}
        try:
            scenario = worlds.written(mission=mission_of(goals, random), world=world)
        except InputError:
            continue
        if Evaluator(scenario).best_probability() > LEAST_OPTIMUM:
            return scenario


def measure(seed: int) -> tuple[float, int]:
    scenario = random_world(seed)
    run = worlds.trial(scenario, moves=MOVES, seed=seed)
    return run.satisfaction / Evaluator(scenario).best_probability(), run.violations


def main() -> None:
    with ProcessPoolExecutor() as pool:
        shares, violations = zip(*pool.map(measure, SEEDS), strict=True)
    print("| worlds | median | tenth worst | worst | violations |\n" + "|---" * 5 + "|")
    print(
        f"| {len(shares)} | {statistics.median(shares):.3f} | {sorted(shares)[9]:.3f} "
        f"| {min(shares):.3f} | {statistics.median(violations):.0f} |"
    )


if __name__ == "__main__":
    main()
