"""What explains the distance from the paper's figures on 50 × 50: one change at a time."""

import statistics
import tempfile
from pathlib import Path

import yaml

from accrl_ros.evaluation.bench.trial import Trial
from accrl_ros.evaluation.bench.workers import local_workers
from accrl_ros.scenario.spec import SHIPPED, load_spec

SEEDS, EPISODES = 3, 100_000
COLUMNS = [
    (case, explore) for case in ("case1-50", "case2-50") for explore in ("biased2", "biased3")
]
RANDOM_START = {"start_state": "random"}
THEIR_REWARDS = {"rewards": {"deadlock": -10, "other": -0.1}}
THEIR_WORLD = {"intended": 0.7, "actions": "nine"}
CHANGES = {  # to the world, and to the learning
    "none": ({}, {}),
    "`start_state: random`": ({}, RANDOM_START),
    "the authors' rewards": ({}, THEIR_REWARDS),
    "the authors' world": (THEIR_WORLD, {}),
    "those three together": (THEIR_WORLD, RANDOM_START | THEIR_REWARDS),
    "`rate_decay: 0.6`": ({}, {"rate_decay": 0.6}),
    "that, and `start_state: random`": ({}, {"rate_decay": 0.6} | RANDOM_START),
    "other draws of the world": ({"seed": None}, {}),
    "`horizon: 150`": ({}, {"horizon": 150}),
    "`horizon: 1000`": ({}, {"horizon": 1000}),
}


def spec_of(case: str, world: dict, learning: dict, seed: int):
    keys = yaml.safe_load((SHIPPED / f"{case}.yaml").read_text())
    keys["world"] |= {key: seed + 1 if value is None else value for key, value in world.items()}
    keys["learning"] = {**learning, "episodes": EPISODES, "seed": seed}
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "lab.yaml").write_text(yaml.safe_dump(keys))
        return load_spec(Path(scratch, "lab.yaml"))


def main() -> None:
    print("| change |", *(f"{case}, {explore} |" for case, explore in COLUMNS))
    print("|---" * (1 + len(COLUMNS)) + "|")
    with local_workers(None) as workers:
        for name, (world, learning) in CHANGES.items():
            columns = []
            for case, explore in COLUMNS:
                changes = (world, learning | {"explore": explore})
                specs = [spec_of(case, *changes, seed) for seed in range(SEEDS)]
                columns.append([workers.submit(spec, Trial(spec.settings)) for spec in specs])
            cells = []
            for runs in columns:
                ends = [run.result().points[-1].satisfaction for run in runs]
                cells.append(f"{statistics.fmean(ends):.2f} ({min(ends):.2f} to {max(ends):.2f}) |")
            print(f"| {name} |", *cells, flush=True)


if __name__ == "__main__":
    main()
