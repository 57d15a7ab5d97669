"""The time and memory of whole commands, on large inputs."""

import math
import resource
import subprocess
import time
from collections.abc import Iterator
from typing import Any

from benchmark.table import Bench, Rows, table
from testbed import buildings
from testbed.bagging import pose, transform, write_bag
from testbed.commands import accrl, command_for, measured, scenario_file

SEED = 100  # The learner was developed on the seeds below this.


@table(
    "map | free cells | `evaluate`, s | `train`, s | ratio | `train`, MB"
    " | share of the optimum | truth less bound"
)
def full_size_maps(bench: Bench) -> Rows:
    maps = [
        ("depot", buildings.depot()),
        ("warehouse", buildings.warehouse(16_000, SEED)),
        ("warehouse, ten times the cells", buildings.warehouse(160_000, SEED)),
    ]
    for name, keys in maps[:1] if bench.is_quick else maps:
        file = scenario_file(bench.scratch, keys)
        cells = accrl("check", file)["free_cells"]
        solving = measured("evaluate", file)
        training = measured("train", file, "--seed", SEED)
        report = training.report
        yield (
            name,
            f"{cells:,}",
            f"{solving.seconds:.1f}",
            f"{training.seconds:.1f}",
            f"{training.seconds / solving.seconds:.1f}",
            f"{training.megabytes:.0f}",
            f"{report['satisfaction'] / report['optimum']:.3f}",
            f"{report['satisfaction'] - report['lower_bound']:.3f}",
        )


RATE = 30  # poses and transforms a second
ROUND = {
    "mission": "G F a & G F b",
    "world": {"grid": [20, 20], "cell_size": 0.5},
    "regions": {"a": {"rect": [0, 4, 2, 6]}, "b": {"rect": [8, 4, 10, 6]}},
}


def circling(seconds: int) -> Iterator[tuple[str, float, Any]]:
    for tick in range(seconds * RATE):
        moment = tick / RATE
        x = 4 * math.cos(moment / 20)
        y = 4 * math.sin(moment / 20)
        yield "/tf", moment, transform(moment, "map", "odom", 5, 5)
        yield "/odom", moment, pose(moment, x, y, "odom", "geometry_msgs/PoseWithCovarianceStamped")


@table("bag | minutes | seconds | times real time | peak MB")
def bags(bench: Bench) -> Rows:
    file = scenario_file(bench.scratch, ROUND)
    for storage, minutes in (("MCAP", 10), ("MCAP", 100), ("sqlite3", 10)):
        folder = bench.scratch / f"{storage}{minutes}"
        bag = write_bag(folder, circling(60 * minutes), storage.upper())
        _, seconds, megabytes = measured("replay", bag, "--scenario", file)
        speed = 60 * minutes / seconds
        yield storage, minutes, f"{seconds:.1f}", f"{speed:.0f}", f"{megabytes:.0f}"


MOST_BYTES = 4 * 2**30


def scenario(mission: str, regions: int = 1, grid: str = "50, 50") -> str:
    cells = ", ".join(f"r{n}: [{61 * n + 7}]" for n in range(regions))
    return f"mission: {mission}\nworld: {{grid: [{grid}]}}\nregions: {{x: [3], {cells}}}\n"


def each(operator: str, regions: int) -> str:
    return scenario(" & ".join([*(f"{operator} r{n}" for n in range(regions)), "G !x"]), regions)


ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))
LARGE_INPUTS = {
    "a patrol of twelve regions with a keep-out": each("G F", 12),
    "a tour of ten goals with a keep-out": each("F", 10),
    "a million cells": scenario("F r0 & G !x", grid="1000, 1000"),
    "40 goals": each("F", 40),
    "a patrol of 40 regions": each("G F", 40),
    "a grid of a million squared": scenario("F r0", grid="1000000, 1000000"),
    "50,000 nested brackets": scenario("(" * 50_000 + "r0" + ")" * 50_000),
    "aliases that double 60 times": scenario("F r0") + ALIASES,
}


def cap_the_memory() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))


@table("input | outcome | seconds")
def limits(bench: Bench) -> Rows:
    file = bench.scratch / "lab.yaml"
    for name, text in LARGE_INPUTS.items():
        file.write_text(text)
        started = time.perf_counter()
        done = subprocess.run(
            command_for("check", file), capture_output=True, text=True, preexec_fn=cap_the_memory
        )
        outcome = {0: "passes", 2: "refused"}.get(done.returncode, done.stderr[-200:])
        yield name, outcome, f"{time.perf_counter() - started:.1f}"
