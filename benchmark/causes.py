"""Where the paper's learner loses its probability on 50 × 50: before the tour is done, or after."""

import statistics

import numpy as np

from accrl_ros.analysis.figures import Evaluator
from accrl_ros.analysis.trainer import Trainer
from accrl_ros.scenario.loading import load_scenario
from accrl_ros.world.moves import IDLE

SEEDS, EPISODES = 3, 100_000


def satisfactions(name: str, explore: str, seed: int) -> tuple[float, float]:
    """As learned, and if the robot stood still once it has reached an accepting state."""
    scenario = load_scenario(name)
    settings = scenario.settings.but(explore=explore, seed=seed, episodes=EPISODES)
    learner, evaluator = scenario.new_learner(settings), Evaluator(scenario)
    Trainer(scenario, learner).run()
    as_learned = evaluator.satisfaction(learner.policy())
    learner.agent.values[scenario.automaton.accepting, :, IDLE] = np.inf
    return as_learned, evaluator.satisfaction(learner.policy())


def main() -> None:
    print("| scenario | explore | satisfaction | reaches acceptance |\n" + "|---" * 4 + "|")
    for name in ("case1-50", "case2-50"):
        for explore in ("biased2", "biased3"):
            runs = [satisfactions(name, explore, seed) for seed in range(SEEDS)]
            means = (f"{statistics.fmean(column):.2f} |" for column in zip(*runs, strict=True))
            print(f"| {name} | {explore} |", *means, flush=True)


if __name__ == "__main__":
    main()
