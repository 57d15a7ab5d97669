"""Is learning worth it? The example robot passes a slippery patch beside stairs, behind a door.

accrl's policies are compared with the shortest way on the map, from the simulator's ground truth.
"""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from accrl_ros.robot.example.base import STEP
from accrl_ros.scenario.loading import load_scenario
from accrl_ros.world.pose import Pose
from benchmark.shortest_way import shortest_way
from benchmark.table import Bench, Rows, table
from testbed.floors import NEAR_DOOR, Building
from testbed.referee import Doors, Run, Trial, drive

RUNS = 6
DOOR = (4.0, NEAR_DOOR)
PATCH = Pose(5.5, 5.3, -math.pi / 2)  # It slopes toward the stairs.
SPELL = 60.0  # seconds
DOORWAY = 0.9  # The door stays as it is while the robot is within so many metres.


class Learned(NamedTuple):
    """A policy's file, and what it took the robot to learn it."""

    policy: Path
    minutes: float = 0.0
    violations: int = 0


def often_shut(seed: int, run: Run) -> tuple[int, ...]:
    """In each spell the door is shut or open, with even chances."""
    if run.poses and run.poses[-1].distance(DOOR) < DOORWAY:
        is_shut = run.boxes[-1][0].x == DOOR[0]
    else:
        is_shut = np.random.default_rng([seed, int(len(run.poses) * STEP / SPELL)]).random() < 0.5
    return (0,) if is_shut else ()


def driven(building: Building, seed: int, **arguments: Any) -> Run:
    trial = Trial(people=1, doors=Doors((DOOR,), partial(often_shut, seed)), patches=(PATCH,))
    return drive(building, trial, seed, **arguments)


def learned(building: Building, out: Path, *options: object) -> Learned:
    options += ("--runs", 0, "--seed", 100, "--out", out)
    run = driven(building, 100, options=options, is_timed=False)
    return Learned(run.report["policy"], len(run.poses) * STEP / 60, run.violations)


def judged(building: Building, policy: Path, seed: int) -> tuple[float, ...]:
    run = driven(building, seed, policy=policy)
    return run.arrival is not None, run.violations > 0, run.contacts > 0, run.seconds


def contenders(bench: Bench, building: Building) -> Iterator[tuple[str, Learned]]:
    moves = 30 if bench.is_quick else 300
    learn = partial(bench.pool.submit, learned, building)
    finished = learn(bench.scratch / "both", "--model", building.policy.parent, "--moves", moves)
    alone = learn(bench.scratch / "alone", "--moves", moves)
    file = bench.scratch / "shortest.json"
    shortest_way(load_scenario(building.file)).save(file)
    yield "the shortest way", Learned(file)
    yield "accrl, trained in simulation", Learned(building.policy)
    yield f"the same, and {moves} moves on the robot", finished.result()
    yield f"accrl, {moves} moves on the robot alone", alone.result()


@table(
    "policy | learning on the robot: minutes | violations | runs: completed | violations"
    " | with a contact | seconds: median"
)
def baseline(bench: Bench) -> Rows:
    building = Building("stairs", bench.scratch)
    for name, one in contenders(bench, building):
        runs = bench.each(bench.seeds(0, RUNS), judged, building, one.policy)
        completed, violated, touched, seconds = zip(*runs, strict=True)
        counts = (f"{sum(completed)} of {len(runs)}", sum(violated), sum(touched))
        yield name, f"{one.minutes:.0f}", one.violations, *counts, f"{np.median(seconds):.0f}"
