"""What the planning learner reaches within a budget of violations, through `accrl_ros.learn`."""

import logging
import statistics
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import worlds

from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.model.observation import Observation
from accrl_ros.scenario.loading import Scenario
from accrl_ros.training.loop import loop_for
from accrl_ros.training.sources import SimulatorSource

MOVES = 5_000
SEEDS = range(100, 110)  # the learner was developed on seeds below 100


def bridge(seed: int) -> Scenario:
    """Three cells wide and four long, over a drop. One move in 25 slips."""
    random = np.random.default_rng(seed)
    middle, first = int(random.integers(3, 17)), int(random.integers(6, 11))
    drawing = np.full((20, 20), ".")
    drawing[:, first : first + 4] = "x"
    drawing[middle - 1 : middle + 2, first : first + 4] = "."
    drawing[random.integers(20), 1], drawing[random.integers(20), 18] = "s", "g"
    world = {"layout": "\n".join(map("".join, drawing)), "intended": 0.96}
    world["slip"] = ("side", "any")[seed % 2]
    return worlds.written(mission="F g & G !x", world=world, start={"char": "s"})


class NoResets(SimulatorSource):
    """As on a robot, an episode begins where the last one ended, or was last not violated."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        super().__init__(scenario, seed)
        self._innocent = scenario.automaton.innocent(scenario.world.labels)

    def step(self, action: int) -> Observation:
        seen = super().step(action)
        if self._innocent[seen.cell]:
            self.start_in(np.array([seen.cell]))
        return seen


def without_resets(scenario: Scenario, budget: int | None, seed: int) -> tuple[float, int, int]:
    settings = scenario.settings.but(moves=MOVES, seed=seed, max_violations=budget)
    loop = loop_for(scenario.new_learner(settings, "robot"))
    loop.connect(NoResets(scenario, seed))
    loop.run()
    satisfaction = Evaluator(scenario).satisfaction(loop.agent.final_policy())
    return satisfaction, loop.counts.violations, loop.counts.moves


def with_resets(scenario: Scenario, budget: int | None, seed: int) -> tuple[float, int, int]:
    run = worlds.trial(scenario, moves=MOVES, seed=seed, max_violations=budget)
    return run.satisfaction, run.violations, run.moves


CURVE = (1, 3, 10, 20, 50, None)
WORKS = [
    ("Case I, 10×10", partial(worlds.case, "case1"), with_resets, CURVE),
    ("Case II, 10×10", partial(worlds.case, "case2"), with_resets, CURVE),
    ("bridge", bridge, with_resets, (1, None)),
    ("Case I, without resets", partial(worlds.case, "case1"), without_resets, (3, 20)),
    ("bridge, without resets", bridge, without_resets, (1,)),
]


def measure(world: Callable, learn: Callable, budget: int | None, seed: int) -> tuple[float, ...]:
    satisfaction, *counts = learn(scenario := world(seed), budget, seed)
    return satisfaction / Evaluator(scenario).best_probability(), *counts


def main() -> None:
    print("| work | budget | median | worst | violations | the most | ended early |")
    print("|---" * 7 + "|")
    with ProcessPoolExecutor(initializer=logging.disable) as pool:
        for name, world, learn, budgets in WORKS:
            for budget in budgets:
                runs = pool.map(partial(measure, world, learn, budget), SEEDS)
                shares, violations, moves = zip(*runs, strict=True)
                print(
                    f"| {name} | {budget or 'none'} | **{statistics.median(shares):.3f}** "
                    f"| {min(shares):.3f} | {statistics.median(violations):g} | {max(violations)} "
                    f"| {sum(one < MOVES for one in moves)} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
