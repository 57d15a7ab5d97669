"""The example robot in two rooms whose doors shut, judged from the simulator's ground truth."""

import sys
from functools import partial
from pathlib import Path

import numpy as np

from accrl_ros.robot.example.base import STEP
from testbed.floors import FAR_DOOR, NEAR_DOOR, Building
from testbed.referee import SPEED, Doors, Run, Trial, drive

NEAR, FAR = range(2)
PLACES = ((4.0, NEAR_DOOR), (4.0, FAR_DOOR))
SHUT_FOR = 60.0  # seconds


def near_shut(_: Run) -> tuple[int, ...]:
    return (NEAR,)


def both_shut(then: int, run: Run) -> tuple[int, ...]:
    """Until a minute after the robot has reached the shelf. Then that door opens."""
    earlier = np.array(run.poses[: -round(SHUT_FOR / STEP) : 5]).reshape(-1, 3)[:, :2]
    return (1 - then,) if run.building.inside(earlier)[0].any() else (NEAR, FAR)


SCHEDULES = {
    "the near door is shut": near_shut,
    "both for a minute, then the near one opens": partial(both_shut, NEAR),
    "both for a minute, then the far one opens": partial(both_shut, FAR),
}


def buildings_in(folder: Path) -> list[Building]:
    """Return the two rooms, and the same with the far door alone."""
    return [Building(name, folder / name) for name in ("two doors", "the far door")]


def judged(folder: Path, schedule: str, seed: int) -> tuple[float, ...]:
    """Even seeds carry out the saved policy. With odd ones a learner starts from its model."""
    building, by_the_far_door = buildings_in(folder)
    options = ("--model", building.policy.parent, "--moves", 0) if seed % 2 else ()
    run = drive(building, Trial(doors=Doors(PLACES, SCHEDULES[schedule])), seed, options)
    is_complete = run.arrival is not None and run.report.get("completed") == 1
    if run.contacts or not is_complete:
        print(f"{schedule}, seed {seed}:\n{run.log[-1500:]}", file=sys.stderr)
    least = by_the_far_door.least_metres(run.path[0]) / SPEED
    return is_complete, run.contacts > 0, run.seconds / least, run.seconds
