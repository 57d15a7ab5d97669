"""The paper's learner: its speed, and what explains its distance from the paper's figures."""

import statistics
import time
from typing import Any

import numpy as np
import yaml

from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.scenario.spec import SHIPPED
from accrl_ros.training.sources import simulated
from accrl_ros.world.moves import IDLE
from benchmark.table import Bench, Rows, table
from testbed.commands import accrl, measured, moves_a_second, scenario_file
from testbed.worlds import written

Keys = dict[str, Any]


def shipped(name: str) -> Keys:
    return yaml.safe_load((SHIPPED / f"{name}.yaml").read_text(encoding="utf-8"))


def bare_loop(cells: int, moves: int = 200_000) -> float:
    """Return the moves a second of ε-greedy Q-learning with no automaton, model or slips."""
    random = np.random.default_rng(0)
    successor = random.integers(cells, size=(cells, 9))
    values = np.zeros((cells, 9))
    cell = 0
    started = time.perf_counter()
    for _ in range(moves):
        action = random.integers(9) if random.random() < 0.4 else values[cell].argmax()
        after = successor[cell, action]
        values[cell, action] += 0.1 * (1.0 + 0.99 * values[after].max() - values[cell, action])
        cell = after
    return moves / (time.perf_counter() - started)


@table("scenario | explore | moves | accrl, moves/s | bare loop, moves/s | ratio | target")
def training(bench: Bench) -> Rows:
    for scenario, cells, target in (("case1", 100, 36), ("case2-50", 2500, 18)):
        for explore in ("biased1", "epsilon"):
            command = ("train", scenario, "--explore", explore, "--moves", 5_000_000)
            rounds = [(moves_a_second(*command), bare_loop(cells)) for _ in bench.seeds(0, 3)]
            ours, bare = np.median(rounds, axis=0)
            ratio = statistics.median(fast / slow for fast, slow in rounds)
            speeds = (f"{ours / 1e6:.1f} million", f"{round(bare, -3):,.0f}")
            yield scenario, explore, f"{command[-1]:,}", *speeds, f"{ratio:.0f}", target


@table("scenario | cells | states | `evaluate`: s | MB | `train`: s | MB | moves/s")
def scale(bench: Bench) -> Rows:
    base = shipped("case1-50")
    more_states = {
        "mission": "F c99 & F c46 & F c90 & F c33 & F c7 & F c60 & G !obstacle",
        "regions": base["regions"] | {"c7": [7], "c60": [60]},
    }
    for name, keys in (
        ("case1-50", {}),
        ("ten times the cells", {"world": base["world"] | {"grid": [158, 158]}}),
        ("ten times the states", more_states),
    ):
        file = scenario_file(bench.scratch, base | keys)
        size = accrl("check", file)
        solving = measured("evaluate", file)
        learning = measured("train", file, "--moves", 20_000_000)
        speed = learning.report["moves"] / learning.report["learn_seconds"]
        yield (
            name,
            f"{size['free_cells']:,}",
            size["automaton_states"],
            f"{solving.seconds:.1f}",
            f"{solving.megabytes:.0f}",
            f"{learning.seconds:.1f}",
            f"{learning.megabytes:.0f}",
            f"{speed / 1e6:.1f} million",
        )


RANDOM_START = {"start_state": "random"}
THEIR_REWARDS = {"rewards": {"deadlock": -10, "other": -0.1}}
THEIR_WORLD = {"intended": 0.7, "actions": "nine"}
THEIR_THREE = (THEIR_WORLD, RANDOM_START | THEIR_REWARDS)
CHANGES = {  # Each has keys of the world, and keys of the learning.
    "none": ({}, {}),
    "`start_state: random`": ({}, RANDOM_START),
    "the authors' rewards": ({}, THEIR_REWARDS),
    "the authors' world": (THEIR_WORLD, {}),
    "those three together": THEIR_THREE,
    "`rate_decay: 0.6`": ({}, {"rate_decay": 0.6}),
    "other draws of the world": ({"seed": None}, {}),
    "`horizon: 150`": ({}, {"horizon": 150}),
}
CASES = ("case1-50", "case2-50")


def satisfactions(
    case: str, explore: str, world: Keys, learning: Keys, seed: int
) -> tuple[float, float]:
    """Return that of the policy, and that if the robot stood still in every accepting state."""
    keys = shipped(case)
    keys["world"] |= {key: seed + 1 if value is None else value for key, value in world.items()}
    keys["learning"] = {**learning, "explore": explore, "episodes": 100_000, "seed": seed}
    scenario = written(**keys)
    learner = scenario.new_learner(scenario.settings)
    simulated(scenario, learner).run()
    evaluator = Evaluator(scenario)
    as_learned = evaluator.satisfaction(learner.policy())
    learner.arrays.values[scenario.automaton.accepting, :, IDLE] = np.inf
    return as_learned, evaluator.satisfaction(learner.policy())


@table("change | case1-50 | case2-50")
def paper_changes(bench: Bench) -> Rows:
    seeds = bench.seeds(0, 3)
    for name, change in CHANGES.items():
        columns = [
            [bench.pool.submit(satisfactions, case, "biased2", *change, seed) for seed in seeds]
            for case in CASES
        ]
        row = [name]
        for runs in columns:
            ends = [run.result()[0] for run in runs]
            row.append(f"{statistics.fmean(ends):.2f} ({min(ends):.2f} to {max(ends):.2f})")
        yield row


@table(
    "settings | explore | case1-50: satisfaction | reaches acceptance"
    " | case2-50: satisfaction | reaches acceptance"
)
def paper_measures(bench: Bench) -> Rows:
    for name, change, explore in (
        ("ours", ({}, {}), "biased2"),
        ("the authors' three", THEIR_THREE, "biased2"),
        ("the authors' three", THEIR_THREE, "epsilon"),
    ):
        row = [name, explore]
        for case in CASES:
            runs = bench.each(bench.seeds(0, 3), satisfactions, case, explore, *change)
            row += (f"{mean:.2f}" for mean in np.mean(runs, axis=0))
        yield row
