"""How far the planning learner gets, in new worlds, through `accrl_ros.learn`."""

import math
import statistics
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import gymnasium
import worlds

from accrl_ros.agents.settings import Settings
from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.scenario.loading import Scenario
from accrl_ros.training.sources import simulated

SEEDS = range(100, 110)  # the learner was developed on seeds below 100
PAPERS_BUDGETS = [first * 10**power for power in range(3, 7) for first in (1, 3)] + [10**7]
SLOW_RATE = {"learner": "paper", "rate_decay": 0.6}


class Work(NamedTuple):
    name: str
    world: Callable[[int], Scenario]
    moves: int
    target: float
    discovered: bool = False


def cases(size: str, suffix: str, *rest: object) -> list[Work]:
    return [
        Work(f"Case {numeral}, {size}", partial(worlds.case, f"{name}{suffix}"), *rest)
        for numeral, name in (("I", "case1"), ("II", "case2"))
    ]


WORKS = [
    *cases("10×10", "", 5_000, 0.95),
    *cases("10×10", "", 20_000, 0.98),
    *cases("20×20", "-20", 5_000, 0.95),
    *cases("50×50", "-50", 5_000, 0.98),
    *cases("10×10, labels discovered", "", 10_000, 0.90, True),
    Work("Case III, 10×10, `slip: side`", partial(worlds.case, "case3", slip="side"), 20_000, 0.95),
    Work("wind", worlds.windy, 5_000, 0.95),
    Work("absorbing states", worlds.absorbing_states, 50_000, 0.95),
    Work("twelve rooms", worlds.rooms, 75_000, 0.95),
    Work("`FrozenLake-v1`", worlds.frozen_lake, 20_000, 0.99),
]


def measure(work: Work, seed: int) -> tuple[float, ...]:
    scenario = work.world(seed)
    evaluator = Evaluator(scenario)
    optimum = evaluator.optimum()[0].probability
    env = gymnasium.make("FrozenLake-v1") if work.world is worlds.frozen_lake else None
    told = {"moves": work.moves, "seed": seed} | ({"labels": None} if work.discovered else {})
    ours, papers, slowed = (
        worlds.trial(scenario, env, **learner, **told)
        for learner in ({"learner": "planning"}, {"learner": "paper"}, SLOW_RATE)
    )
    labels = "discovered" if work.discovered else "given"
    settings = scenario.settings.but(learner="paper", seed=seed, labels=labels, moves=10**9)

    def moves_needed(settings: Settings) -> float:
        loop = simulated(scenario, scenario.new_learner(settings))
        for moves in PAPERS_BUDGETS:
            loop.run(moves)
            reached = evaluator.satisfaction(loop.agent.policy())
            if reached >= min(ours.satisfaction, work.target * optimum):
                return moves
        return math.inf

    shares = (run.satisfaction / optimum for run in (ours, papers, slowed))
    needed = moves_needed(settings), moves_needed(settings.but(**SLOW_RATE))
    return *shares, ours.violations, papers.violations, *needed


def in_words(needed: tuple[float, ...]) -> str:
    moves = statistics.median_high(needed)
    return "over 10 million" if moves == math.inf else f"{moves:,}"


def main() -> None:
    print(
        "| work | moves | target | median | worst | violations "
        "| `paper`: median | violations | moves to the target "
        "| with `rate_decay: 0.6`: median | moves to the target |"
    )
    print("|---" * 11 + "|")
    with ProcessPoolExecutor() as pool:
        results = [pool.map(partial(measure, work), SEEDS) for work in WORKS]
        for work, rows in zip(WORKS, results, strict=True):
            ours, papers, slowed, violations, papers_violations, *needed = zip(*rows, strict=True)
            cells = [
                work.name,
                f"{work.moves:,}",
                f"{work.target:.2f}",
                f"**{statistics.median(ours):.3f}**",
                f"{min(ours):.3f}",
                f"{statistics.median(violations):,.0f}",
                f"{statistics.median(papers):.2f}",
                f"{statistics.median(papers_violations):,.0f}",
                in_words(needed[0]),
                f"{statistics.median(slowed):.2f}",
                in_words(needed[1]),
            ]
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
