"""The planning learner and its lower bound, on families of worlds that it was not tuned on.

Arguments choose families by the first letters of their names.
"""

import logging
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from held_out import FAMILIES
from worlds import trial

from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.training.sources import simulated

SEEDS = range(4000, 4100)


def measure(name: str, seed: int) -> tuple[float, int, float]:
    """Return the satisfaction, the violations and the bound. A missing bound counts as 0."""
    warnings.simplefilter("ignore", UserWarning)  # such as of a region that was never found
    family = FAMILIES[name]
    scenario = family.world(seed)
    told = {"moves": family.moves, "seed": seed}
    if family.told is None:
        loop = simulated(scenario, scenario.new_learner(scenario.settings.but(**told)))
        loop.run()
        policy = loop.agent.final_policy()
        violations = loop.counts.violations
    else:
        learned = trial(scenario, **told, **family.told)
        policy = learned.policy
        violations = learned.violations
    evaluator = Evaluator(scenario)
    optimum = evaluator.best_probability()
    return evaluator.satisfaction(policy) / optimum, violations, (policy.lower_bound or 0) / optimum


def main() -> None:
    print("| family | satisfaction: median | mean | violations | the bound holds in | median gap |")
    print("|---" * 6 + "|")
    with ProcessPoolExecutor(initializer=logging.disable) as pool:
        for name in (one for one in FAMILIES if one.startswith(tuple(sys.argv[1:]) or "")):
            share, violations, bound = np.array(list(pool.map(partial(measure, name), SEEDS))).T
            print(
                f"| {name} | {np.median(share):.3f} | {share.mean():.3f} | {violations.mean():.0f} "
                f"| {(bound <= share).sum()} | {np.median(share - bound):.3f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
