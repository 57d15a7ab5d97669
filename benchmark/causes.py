"""Two causes of the distance from the paper's figures on 50 × 50: idling, and ties."""

import statistics

import numpy as np

from accrl_ros.analysis.figures import Evaluator
from accrl_ros.analysis.trainer import Trainer
from accrl_ros.scenario.loading import load_scenario
from accrl_ros.world.moves import IDLE

SEEDS, EPISODES = 3, 100_000


def satisfactions(name: str, explore: str, seed: int, first_value: float) -> tuple[float, float]:
    """As learned, and with idling struck from the policy until the mission is done."""
    scenario = load_scenario(name)
    settings = scenario.settings.but(explore=explore, seed=seed, episodes=EPISODES)
    learner, evaluator = scenario.new_learner(settings), Evaluator(scenario)
    learner.agent.values[:] = first_value
    Trainer(scenario, learner).run()
    as_learned = evaluator.satisfaction(learner.policy())
    learner.agent.values[~scenario.automaton.accepting, :, IDLE] = -np.inf
    return as_learned, evaluator.satisfaction(learner.policy())


def main() -> None:
    print("| scenario | explore | ties | as learned | without idling |\n" + "|---" * 5 + "|")
    # Only a tie at exactly 0 is drawn, so from just below 0 the first action wins.
    rows = [("biased2", "drawn", 0.0), ("epsilon", "first action", -1e-100)]
    for name in ("case1-50", "case2-50"):
        for explore, ties, first_value in rows:
            runs = [satisfactions(name, explore, seed, first_value) for seed in range(SEEDS)]
            means = (f"{statistics.fmean(column):.2f} |" for column in zip(*runs, strict=True))
            print(f"| {name} | {explore} | {ties} |", *means, flush=True)


if __name__ == "__main__":
    main()
