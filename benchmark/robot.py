"""On ir-sim in the TurtleBot3 world: how often the learned policy completes its mission.

Each run starts in a new place, and is judged from the base's odometry and not by accrl.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import rclpy
import yaml
from matplotlib.figure import Figure
from nav_msgs.msg import Odometry
from PIL import Image
from rclpy.qos import QoSProfile, ReliabilityPolicy
from worlds import TWO_STOPS

from accrl_ros.gridworld.moves import DIRECTIONS, IDLE

MAP = Path(__file__).parents[2] / "shared/data/maps/turtlebot3_world/map.yaml"
TRIALS = [(200, 1.0), (2000, 1.0), (2000, 4.0)]  # learning moves, and the wheels' noise
RUNS = 20


def judged(path: np.ndarray) -> bool:
    """Whether a path reaches the shelf and then the dock, and never the keep-out."""
    inside = {
        name: ((path > shape["rect"][:2]) & (path < shape["rect"][2:])).all(axis=1)
        for name, shape in TWO_STOPS["regions"].items()
    }
    after_shelf = inside["shelf"].cumsum() > 0
    return bool((after_shelf & inside["dock"]).any() and not inside["keep_out"].any())


def drive(folder: str, seed: int, noise: float, *options: object) -> tuple[dict, np.ndarray]:
    """Run `accrl robot` on the example base. Returns its report, and the base's path."""
    heard: list[Odometry] = []
    node = rclpy.create_node("referee")
    if "--policy" in options:
        qos = QoSProfile(depth=10_000, reliability=ReliabilityPolicy.BEST_EFFORT)
        node.create_subscription(Odometry, "example_base/odom", heard.append, qos)
    command = [sys.executable, "-m", "accrl_ros", "robot", "lab.yaml", "--simulate", "--json"]
    command += [*map(str, options), "--ros-args", "-p", f"example_base:seed:={seed}"]
    command += ["-p", f"noise:={noise}"]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, cwd=folder, **streams) as run:
        while run.poll() is None:
            rclpy.spin_once(node, timeout_sec=0.1)
        report = json.loads(run.stdout.read())
    count = -1
    while count < len(heard):  # the last poses are still queued
        count = len(heard)
        rclpy.spin_once(node, timeout_sec=0.1)
    node.destroy_node()
    return report, np.array([(one.pose.pose.position.x, one.pose.pose.position.y) for one in heard])


def share_missed(model: Path) -> float:
    """Of the learning moves, those that did not end where they aimed."""
    content = json.loads(model.read_text())
    shifts = DIRECTIONS @ (content["grid"][1], 1)
    moves = [
        (times, target != entry["cell"] + shifts[action])
        for entry in content["visited"]
        for action, target, times in entry["moves"]
        if action != IDLE
    ]
    return sum(times * missed for times, missed in moves) / sum(times for times, _ in moves)


def draw(paths: list[np.ndarray], file: str) -> None:
    spec, figure = yaml.safe_load(MAP.read_text()), Figure((5.4, 5), layout="constrained")
    image, (x, y, _) = np.array(Image.open(MAP.with_name(spec["image"]))), spec["origin"]
    height, width = np.array(image.shape) * spec["resolution"]
    axes = figure.subplots()
    axes.imshow(image, "gray", extent=(x, x + width, y, y + height))
    for name, shape in TWO_STOPS["regions"].items():
        left, bottom, right, top = shape["rect"]
        colour = "tab:red" if name == "keep_out" else "tab:green"
        axes.fill([left, right, right, left], [bottom, bottom, top, top], colour, alpha=0.5)
        axes.text((left + right) / 2, bottom - 0.17, name, ha="center", color=colour)
    for path in paths:
        axes.plot(*path.T, color="tab:blue", linewidth=0.7, alpha=0.6)
        axes.plot(*path[0], "o", color="tab:blue", markersize=4)
    axes.set(xlim=(-3.1, 2.9), ylim=(-2.8, 2.8), xlabel="x (m)", ylabel="y (m)")
    figure.savefig(file, dpi=100)


def main() -> None:
    """With an argument, the second trial's runs are drawn in that file."""
    if not MAP.exists():
        print("The TurtleBot3 world is not in ../shared/data, so the robot is not measured.")
        return
    rclpy.init()
    print("| learning moves | noise | moves that missed | violations | lower bound ", end="")
    print("| runs completed | by accrl's count | moves a run |\n" + "|---" * 8 + "|")
    for seed, (moves, noise) in enumerate(TRIALS):
        with tempfile.TemporaryDirectory() as folder:
            keys = {**TWO_STOPS, "world": {"map": str(MAP)}}
            Path(folder, "lab.yaml").write_text(yaml.safe_dump(keys))
            learned, _ = drive(folder, seed, noise, "--moves", moves, "--runs", 0, "--seed", seed)
            missed, policy = share_missed(Path(folder, learned["model"])), learned["policy"]
            runs = [drive(folder, 100 + n, noise, "--policy", policy) for n in range(RUNS)]
        reports, paths = zip(*runs, strict=True)
        print(
            f"| {moves:,} | {noise:g} | {missed:.1%} | {learned['violations']} "
            f"| {learned['lower_bound']:.2f} | {sum(map(judged, paths))} of {RUNS} "
            f"| {sum(report['completed'] for report in reports)} "
            f"| {np.mean([report['run_moves'] for report in reports]):.0f} |",
            flush=True,
        )
        if seed == 1 and sys.argv[1:]:
            draw(paths, sys.argv[1])


if __name__ == "__main__":
    main()
