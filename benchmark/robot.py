"""The example robot in four buildings, judged from the simulator's ground truth.

Arguments choose buildings by the first letters of their names. `learning` is the second table,
and `bounds` the third.
"""

import json
import multiprocessing
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np
from floors import BUILDINGS, MAPS, Building
from referee import TRIALS, drive

from accrl_ros.world.moves import DIRECTIONS, IDLE

RUNS = int(os.environ.get("RUNS", "20"))
WORKERS = 2
LEARNING_MOVES = (200, 2000)
MOVES_FOR_BOUNDS, SEEDS_FOR_BOUNDS = 500, range(100, 104)

building_in = cache(Building)


def take_a_domain(domains) -> None:
    os.environ["ROS_DOMAIN_ID"] = str(domains.get())


def robot_pool(workers: int = WORKERS) -> ProcessPoolExecutor:
    """Each worker has a ROS domain of its own."""
    context = multiprocessing.get_context("spawn")
    domains, first = context.Queue(), int(os.environ.get("ROS_DOMAIN_ID", "0"))
    for number in range(workers):
        domains.put(first + number)
    return ProcessPoolExecutor(workers, context, take_a_domain, (domains,))


def judged(name: str, folder: Path, trial: str, seed: int, policy: str | None) -> dict:
    run = drive(building_in(name, folder), TRIALS[trial], seed, policy=policy)
    is_complete, is_counted = run.arrival is not None, run.report.get("completed") == 1
    if run.contacts or not (is_complete and is_counted):
        truth = f"{run.violations} violations, {run.contacts} steps in contact"
        print(f"{name}, {trial}, seed {seed}, {truth}:\n{run.log[-1000:]}", file=sys.stderr)
    figures = (is_complete, is_counted, is_complete == is_counted, run.contacts > 0)
    return {"figures": figures, "time": run.times_the_least, "stops": run.stops}


def columns(pool, name: str, folder: Path, trial: str, policy: str | None = None) -> str:
    futures = [pool.submit(judged, name, folder, trial, seed, policy) for seed in range(RUNS)]
    runs = [future.result() for future in futures]
    completed, counted, agreed, touched = np.sum([run["figures"] for run in runs], axis=0)
    times, stops = ([run[key] for run in runs] for key in ("time", "stops"))
    return (
        f"{completed} | {counted} | {agreed} | {touched} | {np.median(times):.2f} "
        f"| {max(filter(np.isfinite, times), default=np.inf):.2f} | {np.median(stops):g} |"
    )


def report_of(name: str, folder: Path, seed: int, *options: object) -> dict:
    """Of learning on the robot, among three people."""
    building, options = building_in(name, folder), (*options, "--runs", 0)
    return drive(building, TRIALS["three people"], seed, options, is_timed=False).report


def learned(name: str, folder: Path, moves: int) -> tuple[dict, float]:
    """On the robot. Also the share of its moves that did not end where they aimed."""
    report = report_of(name, folder, 100, "--moves", moves, "--out", folder / f"learned-{moves}")
    model = json.loads(Path(report["model"]).read_text())
    shifts = DIRECTIONS @ (model["grid"][1], 1)
    missed, times = zip(
        *(
            (target != entry["cell"] + shifts[action], times)
            for entry in model["visited"]
            for action, target, times in entry["moves"]
            if action != IDLE
        ),
        strict=True,
    )
    return report, np.average(missed, weights=times)


def bounds(name: str, folder: Path, seed: int) -> tuple[float, float]:
    report = report_of(name, folder, seed, "--moves", MOVES_FOR_BOUNDS, "--seed", seed)
    return report["lower_bound"], report["run_bound"]


def print_bounds(pool, scratch: str) -> None:
    print("\n| building | lower bounds | run bounds |\n|---|---|---|", flush=True)
    for name in ("office", "TurtleBot3 world"):
        folder = Building(name, Path(scratch, name)).file.parent
        runs = pool.map(partial(bounds, name, folder), SEEDS_FOR_BOUNDS)
        lower, run = (", ".join(map("{:.2f}".format, one)) for one in zip(*runs, strict=True))
        print(f"| {name} | {lower} | {run} |", flush=True)


def header(*first: str) -> None:
    names = [*first, "completed", "by accrl's count", "the two agree", "with a contact"]
    names += ["time: median", "worst", "stops"]
    print(f"\n| {' | '.join(names)} |\n" + "|---" * len(names) + "|", flush=True)


def main() -> None:
    if not MAPS.exists():
        print("The public maps are not in ../shared/data, so the robot is not measured.")
        return
    wanted = tuple(sys.argv[1:]) or ("",)
    with robot_pool() as pool, tempfile.TemporaryDirectory() as scratch:
        header("building", "the robot")
        for name in (one for one in BUILDINGS if one.startswith(wanted)):
            folder = Building(name, Path(scratch, name)).file.parent
            for trial in TRIALS:
                print(f"| {name} | {trial} | {columns(pool, name, folder, trial)}", flush=True)
        if "learning".startswith(wanted):
            header("learning moves", "moves that missed", "violations", "lower bound")
            name = "TurtleBot3 world"
            folder = Building(name, Path(scratch, name)).file.parent
            futures = [pool.submit(learned, name, folder, moves) for moves in LEARNING_MOVES]
            for report, missed in (future.result() for future in futures):
                print(
                    f"| {report['moves']:,} | {missed:.1%} | {report['violations']} "
                    f"| {report['lower_bound']:.2f} "
                    f"| {columns(pool, name, folder, 'three people', report['policy'])}",
                    flush=True,
                )
        if "bounds".startswith(wanted):
            print_bounds(pool, scratch)


if __name__ == "__main__":
    main()
