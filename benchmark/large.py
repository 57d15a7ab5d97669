"""The whole of `accrl train` beside the whole of `accrl evaluate`, on full-size maps."""

import statistics
import tempfile
from pathlib import Path
from typing import Any

import buildings
import yaml
from common import accrl, measured

SEEDS = range(100, 103)  # one for each round; the learner was developed on seeds below 100

MAPS = {
    "depot": lambda seed: buildings.depot(),
    "depot, ten times the cells": lambda seed: buildings.depot(cell_size=0.08),
    "warehouse": lambda seed: buildings.warehouse(16_000, seed),
    "warehouse, ten times the cells": lambda seed: buildings.warehouse(160_000, seed),
}


def measure(keys: dict[str, Any], seed: int) -> list[float]:
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "map.yaml")
        file.write_text(yaml.safe_dump(keys), encoding="utf-8")
        cells = accrl("check", file)["free_cells"]
        _, solving, _ = measured("evaluate", file)
        report, training, peak = measured("train", file, "--seed", seed)
    share = report["satisfaction"] / report["optimum"]
    gap = report["satisfaction"] - report["lower_bound"]
    return [cells, solving, training, training / solving, peak, share, gap]


def main() -> None:
    for command in ("evaluate", "train"):  # so that nothing is left to compile
        accrl(command, "office")
    print(
        "| map | free cells | `evaluate`, s | `train`, s | ratio | `train`, MB "
        "| share of the optimum, worst | truth less bound, worst |"
    )
    print("|---" * 8 + "|")
    rounds = [[measure(keys(seed), seed) for keys in MAPS.values()] for seed in SEEDS]
    for name, rows in zip(MAPS, zip(*rounds, strict=True), strict=True):
        *figures, shares, gaps = zip(*rows, strict=True)
        cells, solving, training, ratio, peak = map(statistics.median, figures)
        print(
            f"| {name} | {cells:,} | {solving:.1f} | {training:.1f} | {ratio:.1f} | {peak:.0f} "
            f"| {min(shares):.3f} | {max(gaps, key=abs):.3f} |"
        )


if __name__ == "__main__":
    main()
