"""Is learning worth it? The example robot passes a slippery patch beside stairs, behind a door.

accrl's policies are compared with the shortest way on the map, from the simulator's ground truth.
"""

import math
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from floors import NEAR_DOOR, Building
from referee import Doors, Run, Trial, drive
from robot import RUNS, building_in, robot_pool
from shortest_way import shortest_way

from accrl_ros.robot.example.base import STEP
from accrl_ros.scenario.loading import load_scenario
from accrl_ros.world.pose import Pose

BUILDING = "stairs"
DOOR = (4.0, NEAR_DOOR)
PATCH = Pose(5.5, 5.3, -math.pi / 2)  # it slopes toward the stairs
SPELL, DOORWAY = 60.0, 0.9  # seconds; metres from the door, within which the robot holds it
BUDGET, LEARNING_SEEDS = ("--max-violations", 3), (100, 101)


def often_shut(seed: int, run: Run) -> tuple[int, ...]:
    """In each spell the door is shut or open, with even chances."""
    if run.poses and run.poses[-1].distance(DOOR) < DOORWAY:
        is_shut = run.boxes[-1][0].x == DOOR[0]
    else:
        is_shut = np.random.default_rng([seed, int(len(run.poses) * STEP / SPELL)]).random() < 0.5
    return (0,) * int(is_shut)


def driven(folder: Path, seed: int, **arguments) -> Run:
    trial = Trial(people=1, doors=Doors((DOOR,), partial(often_shut, seed)), patches=(PATCH,))
    return drive(building_in(BUILDING, folder), trial, seed, **arguments)


def learned(folder: Path, options: tuple, seed: int) -> tuple[str, int, float]:
    """The policy, and the violations and minutes that it took the robot."""
    out = tempfile.mkdtemp(dir=folder)
    options += (*BUDGET, "--runs", 0, "--seed", seed, "--out", out)
    run = driven(folder, seed, options=options, is_timed=False)
    return run.report["policy"], run.violations, len(run.poses) * STEP / 60


def judged(folder: Path, policies: tuple, seed: int) -> tuple[float, ...]:
    run = driven(folder, seed, policy=policies[seed % len(policies)])
    seconds = (run.arrival - run.set_off) * STEP if run.arrival else math.nan
    return run.arrival is not None, run.violations > 0, run.contacts > 0, seconds


def contenders(pool, building: Building):
    """Each one's name, and what `learned` gives for each of its policies."""
    folder = building.file.parent
    for name, margin in (("the shortest way", 0), ("the same, a cell further from the stairs", 1)):
        shortest_way(load_scenario(building.file), margin).save(file := folder / f"{margin}.json")
        yield name, [(file, 0, 0)]
    yield "accrl, trained in simulation", [(building.policy, 0, 0)]
    for name, options in (
        (
            "the same, and 300 moves on the robot",
            ("--model", building.policy.parent, "--moves", 300),
        ),
        ("accrl, 1,000 moves on the robot alone", ("--moves", 1000)),
    ):
        yield name, pool.map(partial(learned, folder, options), LEARNING_SEEDS)


def main() -> None:
    print(
        "| policy | learning on the robot: minutes | violations | runs: completed | violations "
        "| with a contact | seconds: median | mean |\n" + "|---" * 8 + "|"
    )
    with robot_pool() as pool, tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, trained in contenders(pool, Building(BUILDING, folder)):
            policies, falls, minutes = zip(*trained, strict=True)
            runs = np.array(list(pool.map(partial(judged, folder, policies), range(RUNS))))
            completed, violated, touched = runs[:, :3].sum(axis=0).astype(int)
            print(
                f"| {name} | {', '.join(map('{:.0f}'.format, minutes))} "
                f"| {', '.join(map(str, falls))} | {completed} of {RUNS} | {violated} | {touched} "
                f"| {np.nanmedian(runs[:, 3]):.0f} | {np.nanmean(runs[:, 3]):.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
