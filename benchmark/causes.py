"""Where the paper's learner loses its probability on 50 × 50: before the tour is done, or after."""

import statistics

import numpy as np
from gap import RANDOM_START, SEEDS, THEIR_REWARDS, THEIR_WORLD, spec_of

from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.scenario.loading import scenario_of
from accrl_ros.training.sources import simulated
from accrl_ros.world.moves import IDLE

ROWS = [
    ("ours", "biased2"),
    ("ours", "biased3"),
    ("the authors'", "biased2"),
    ("the authors'", "epsilon"),
]
CHANGES = {"ours": ({}, {}), "the authors'": (THEIR_WORLD, RANDOM_START | THEIR_REWARDS)}


def satisfactions(name: str, whose: str, explore: str, seed: int) -> tuple[float, float]:
    """As learned, and if the robot stood still once it has reached an accepting state."""
    scenario = scenario_of(spec_of(name, *CHANGES[whose], seed))
    learner = scenario.new_learner(scenario.settings.but(explore=explore))
    simulated(scenario, learner).run()
    evaluator = Evaluator(scenario)
    as_learned = evaluator.satisfaction(learner.policy())
    learner.arrays.values[scenario.automaton.accepting, :, IDLE] = np.inf
    return as_learned, evaluator.satisfaction(learner.policy())


def main() -> None:
    print("| scenario | settings | explore | satisfaction | reaches acceptance |")
    print("|---" * 5 + "|")
    for name in ("case1-50", "case2-50"):
        for whose, explore in ROWS:
            runs = [satisfactions(name, whose, explore, seed) for seed in range(SEEDS)]
            means = (f"{statistics.fmean(column):.2f} |" for column in zip(*runs, strict=True))
            print(f"| {name} | {whose} | {explore} |", *means, flush=True)


if __name__ == "__main__":
    main()
