"""The example robot in two rooms whose doors shut, judged from the simulator's ground truth."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from floors import FAR_DOOR, NEAR_DOOR, Building
from referee import SPEED, Doors, Run, Trial, drive
from robot import RUNS, building_in, robot_pool

from accrl_ros.robot.example.base import STEP

BUILDINGS = "two doors", "the far door"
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


def judged(scratch: str, schedule: str, seed: int) -> tuple[float, ...]:
    """Even seeds carry out the saved policy. With odd ones a learner starts from its model."""
    building, by_the_far_door = (building_in(name, Path(scratch, name)) for name in BUILDINGS)
    options = ("--model", building.policy.parent, "--moves", 0) if seed % 2 else ()
    run = drive(building, Trial(doors=Doors(PLACES, SCHEDULES[schedule])), seed, options)
    is_complete = run.arrival is not None and run.report.get("completed") == 1
    if run.contacts or not is_complete:
        print(f"{schedule}, seed {seed}:\n{run.log[-1500:]}", file=sys.stderr)
    seconds = (run.arrival - run.set_off) * STEP if run.arrival else np.inf
    least = by_the_far_door.least_metres(run.path[0]) / SPEED
    return is_complete, run.contacts > 0, seconds / least, seconds


def main() -> None:
    print("| doors | completed | with a contact | time: median | worst | seconds: median | worst |")
    print("|---" * 7 + "|")
    with robot_pool() as pool, tempfile.TemporaryDirectory() as scratch:
        for name in BUILDINGS:  # so that no two workers train it
            Building(name, Path(scratch, name))
        for schedule in SCHEDULES:
            runs = pool.map(partial(judged, scratch, schedule), range(RUNS // 2))
            completed, touched, times, seconds = zip(*runs, strict=True)
            print(
                f"| {schedule} | {sum(completed)} of {len(completed)} | {sum(touched)} "
                f"| {np.median(times):.2f} | {max(times):.2f} "
                f"| {np.median(seconds):.0f} | {max(seconds):.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
