"""How fast a bag is judged beside real time, and the memory that it takes."""

import math
import sys
import tempfile
from pathlib import Path

import yaml
from common import accrl, measured

sys.path.append(str(Path(__file__).parents[1] / "test"))
from bagging import pose, transform, write_bag

RATE = 30  # poses and transforms a second
SCENARIO = {
    "mission": "G F a & G F b",
    "world": {"grid": [20, 20], "cell_size": 0.5},
    "regions": {"a": {"rect": [0, 4, 2, 6]}, "b": {"rect": [8, 4, 10, 6]}},
}


def circling(seconds: int):
    for tick in range(seconds * RATE):
        time = tick / RATE
        x, y = 4 * math.cos(time / 20), 4 * math.sin(time / 20)
        yield "/tf", time, transform(time, "map", "odom", 5, 5)
        yield "/odom", time, pose(time, x, y, "odom", "geometry_msgs/PoseWithCovarianceStamped")


def main() -> None:
    print("| bag | minutes | seconds | times real time | peak MB |\n" + "|---" * 5 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        scenario = Path(scratch, "lab.yaml")
        scenario.write_text(yaml.safe_dump(SCENARIO))
        for storage in ("MCAP", "SQLITE3"):
            for minutes in (10, 100):
                bag = write_bag(
                    Path(scratch, f"{storage}{minutes}"), circling(60 * minutes), storage
                )
                _, seconds, peak = measured("replay", bag, "--scenario", scenario)
                cells = f"{minutes} | {seconds:.1f} | {60 * minutes / seconds:.0f} | {peak:.0f}"
                print(f"| {storage.lower()} | {cells} |", flush=True)
        accrl("train", "case1", "--moves", 300)  # so that nothing is left to compile
        bag = Path(scratch, "own")
        accrl("train", "case1", "--moves", 100_000, "--record", bag)
        _, seconds, peak = measured("replay", bag, "--scenario", "case1", "--learner", "planning")
        print(f"Learning from 100,000 recorded moves: {seconds:.1f} s, {peak:.0f} MB.")


if __name__ == "__main__":
    main()
