"""How far the paper's learner gets: satisfaction over optimum, as the median of ten seeds."""

import statistics
from typing import get_args

from accrl_ros.analysis.figures import Evaluator
from accrl_ros.analysis.trainer import Trainer
from accrl_ros.learning.settings import Explore
from accrl_ros.scenario.loading import load_scenario

BUDGETS = (10_000, 100_000, 2_000_000)


def main() -> None:
    print("| scenario | optimum | explore |", *(f"{moves:,} moves |" for moves in BUDGETS))
    print("|---" * (3 + len(BUDGETS)) + "|")
    for name in ("case1", "case2", "case1-20", "office"):
        scenario = load_scenario(name)
        evaluator = Evaluator(scenario)
        optimum = evaluator.optimum()[0].probability
        for explore in get_args(Explore):
            shares: dict[int, list[float]] = {moves: [] for moves in BUDGETS}
            for seed in range(10):
                settings = scenario.settings.but(
                    learner="paper", explore=explore, seed=seed, moves=BUDGETS[-1]
                )
                learner = scenario.new_learner(settings)
                trainer = Trainer(scenario, learner)
                for moves in BUDGETS:
                    trainer.run(moves)
                    shares[moves].append(evaluator.satisfaction(learner.policy()) / optimum)
            medians = (f"{statistics.median(share):.2f} |" for share in shares.values())
            print(f"| {name} | {optimum:.3f} | {explore} |", *medians, flush=True)


if __name__ == "__main__":
    main()
