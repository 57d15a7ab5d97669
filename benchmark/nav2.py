"""accrl beside Nav2 alone, on the same errands and at the same top speed."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from accrl_ros.robot.example.base import STEP
from benchmark.table import Bench, Rows, new_pool, table
from testbed.errand import Errand
from testbed.floors import Building
from testbed.nav2 import why_missing
from testbed.referee import Trial, drawn_base

LONGEST = 150.0  # seconds
ALONE = "Nav2 alone"
CONTENDERS = {ALONE: None, "accrl": "cmd_vel", "accrl, `driver:=nav2`": "nav2"}  # with the driver


def send_nav2_into(errand: Errand, rect: list[float]) -> None:
    """Its goal is the middle, and it is sent again if that ends before the robot is inside."""
    x, y = np.reshape(rect, (2, 2)).mean(axis=0).tolist()
    while not errand.is_in(rect) and errand.node.steps * STEP < LONGEST:
        result = errand.send_nav2_to(x, y)
        errand.wait(LONGEST / 2, unless=lambda result=result: errand.is_in(rect) or result.done())


def judged(buildings: list[Building], contender: str, number: int) -> tuple[float, ...]:
    """The errands take turns: without a box and with one, and from building to building."""
    driver = CONTENDERS[contender]
    building = buildings[number // 2 % len(buildings)]
    base = drawn_base(building, Trial(has_box=number % 2 == 1, is_slippery=False), number // 2)
    keep_out = building.rects[2]
    with tempfile.TemporaryDirectory() as folder, Errand(building, base, Path(folder)) as errand:
        if driver:
            errand.begin()
            program = errand.launch(driver=driver)
            errand.wait(LONGEST, unless=lambda: errand.run.arrival or program.poll() is not None)
        else:
            errand.nav2.add_the_navigator()
            errand.nav2.add_a_keep_out(keep_out)
            errand.begin()
            errand.wait(2.0)  # Its costmaps fill.
            for rect in building.rects[:2]:
                send_nav2_into(errand, rect)
        run = errand.run
        if run.arrival is None:
            print(f"{contender}, errand {number}:\n{errand.log[-1000:]}", file=sys.stderr)
        return run.seconds, errand.gap_to(keep_out) <= 0, run.contacts > 0


@table(
    "who drives | completed | touched the keep-out | with a contact | seconds: median"
    " | over Nav2's: no box | a box"
)
def nav2(bench: Bench) -> Rows:
    if reason := why_missing():
        print(reason, file=sys.stderr)
        return
    buildings = [Building(name, bench.scratch / name) for name in ("two rooms", "TurtleBot3 world")]
    numbers = range(2) if bench.is_quick else bench.seeds(0, 4)
    seconds_of = {}
    for contender in CONTENDERS:
        with new_pool(for_each_core=1.5) as pool:  # An errand in real time needs half a core.
            runs = bench._replace(pool=pool).each(numbers, judged, buildings, contender)
        seconds, touched, contacts = np.array(runs).T
        seconds_of[contender] = seconds
        is_timed = np.isfinite(seconds + seconds_of[ALONE])
        has_a_box = np.array(numbers) % 2 == 1
        groups = (is_timed & ~has_a_box, is_timed & has_a_box)
        yield (
            contender,
            f"{np.isfinite(seconds).sum()} of {len(seconds)}",
            int(touched.sum()),
            int(contacts.sum()),
            f"{np.median(seconds):.1f}",
            *(f"{seconds[group].sum() / seconds_of[ALONE][group].sum():.2f}" for group in groups),
        )
