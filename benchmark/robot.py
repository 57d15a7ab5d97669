"""The example robot in four buildings, judged from the simulator's ground truth."""

import sys
from pathlib import Path

import numpy as np

from benchmark.table import Bench, Rows, table
from testbed import shut_doors
from testbed.floors import BUILDINGS, Building
from testbed.referee import TRIALS, drive

RUNS = 4
OF_RUNS = "completed | by accrl's count | with a contact | time: median | worst | stops"


def judged(building: Building, trial: str, policy: str | None, seed: int) -> tuple[float, ...]:
    run = drive(building, TRIALS[trial], seed, policy=policy)
    is_complete = run.arrival is not None
    is_counted = run.report.get("completed") == 1
    if run.contacts or not (is_complete and is_counted):
        truth = f"{run.violations} violations, {run.contacts} steps in contact"
        print(f"{trial}, seed {seed}, {truth}:\n{run.log[-1000:]}", file=sys.stderr)
    return is_complete, is_counted, run.contacts > 0, run.times_the_least, run.stops


def figures_of(runs: list[tuple[float, ...]]) -> list[object]:
    completed, counted, touched, times, stops = zip(*runs, strict=True)
    worst = max(filter(np.isfinite, times), default=np.inf)
    counts = [f"{sum(completed)} of {len(runs)}", sum(counted), sum(touched)]
    return [*counts, f"{np.median(times):.2f}", f"{worst:.2f}", f"{np.median(stops):g}"]


@table(f"building | the robot | {OF_RUNS}")
def robot(bench: Bench) -> Rows:
    for name in BUILDINGS:
        building = Building(name, bench.scratch / name)
        seeds = bench.seeds(0, 2)
        for trial in TRIALS:
            yield name, trial, *figures_of(bench.each(seeds, judged, building, trial, None))


def learned(building: Building, moves: int, out: Path) -> dict:
    """Return the report of learning on the robot, among three people."""
    options = ("--moves", moves, "--out", out, "--runs", 0)
    return drive(building, TRIALS["three people"], 100, options, is_timed=False).report


@table(f"building | learning moves | violations | lower bound | run bound | {OF_RUNS}")
def robot_learning(bench: Bench) -> Rows:
    moves = 50 if bench.is_quick else 500
    names = ("office", "TurtleBot3 world")
    buildings = [Building(name, bench.scratch / name) for name in names]
    learning = [
        bench.pool.submit(learned, one, moves, one.file.parent / "own") for one in buildings
    ]
    for name, building, future in zip(names, buildings, learning, strict=True):
        report = future.result()
        bounds = (f"{report[bound]:.2f}" for bound in ("lower_bound", "run_bound"))
        runs = bench.each(bench.seeds(0, RUNS), judged, building, "three people", report["policy"])
        yield name, moves, report["violations"], *bounds, *figures_of(runs)


@table("doors | completed | with a contact | time: median | worst | seconds: median | worst")
def robot_doors(bench: Bench) -> Rows:
    shut_doors.buildings_in(bench.scratch)  # This trains them, so that no two workers do.
    for schedule in shut_doors.SCHEDULES:
        runs = bench.each(bench.seeds(0, 2), shut_doors.judged, bench.scratch, schedule)
        completed, touched, times, seconds = zip(*runs, strict=True)
        yield (
            schedule,
            f"{sum(completed)} of {len(runs)}",
            sum(touched),
            f"{np.median(times):.2f}",
            f"{max(times):.2f}",
            f"{np.median(seconds):.0f}",
            f"{max(seconds):.0f}",
        )
