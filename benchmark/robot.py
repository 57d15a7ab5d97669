"""On ir-sim in the TurtleBot3 world: how often the learned policy completes its mission.

Each run starts in a new place, and is judged from the base's odometry and not by accrl.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

MAP = Path(__file__).parents[2] / "shared/data/maps/turtlebot3_world/map.yaml"
TWO_STOPS = {
    "mission": "F(shelf & F dock) & G !keep_out",
    "regions": {
        "shelf": {"rect": [-2.25, -0.25, -1.75, 0.25]},
        "dock": {"rect": [1.5, -0.25, 2.0, 0.25]},
        "keep_out": {"rect": [0.25, -0.75, 0.75, 0.25]},  # across the shortest way
    },
}
RUNS = 20


def judge(path: list[tuple[float, float]]) -> tuple[bool, float]:
    """Whether a path reaches the shelf and then the dock, and how deep it gets in the keep-out."""

    def depths(name: str) -> list[float]:
        left, bottom, right, top = TWO_STOPS["regions"][name]["rect"]
        return [min(x - left, right - x, y - bottom, top - y) for x, y in path]

    at_shelf = next((n for n, depth in enumerate(depths("shelf")) if depth > 0), len(path))
    return max(depths("dock")[at_shelf:], default=0.0) > 0, max(depths("keep_out"))


def drive(folder: str, seed: int, *options: object) -> tuple[dict, list[tuple[float, float]]]:
    """Run `accrl robot` on the example base. Returns its report, and the base's path."""
    import rclpy
    from nav_msgs.msg import Odometry
    from rclpy.qos import QoSProfile, ReliabilityPolicy

    path: list[tuple[float, float]] = []
    node = rclpy.create_node("referee")
    qos = QoSProfile(depth=10_000, reliability=ReliabilityPolicy.BEST_EFFORT)
    if "--policy" in options:
        node.create_subscription(
            Odometry,
            "odom",
            lambda m: path.append((m.pose.pose.position.x, m.pose.pose.position.y)),
            qos,
        )
    command = [sys.executable, "-m", "accrl_ros", "robot", "job.yaml", "--simulate", "--json"]
    command += [*map(str, options), "--ros-args", "-p", f"example_base:seed:={seed}"]
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as run:
        while run.poll() is None:
            rclpy.spin_once(node, timeout_sec=0.1)
        report = json.loads(run.stdout.read())
    node.destroy_node()
    return report, path


def main() -> None:
    import rclpy

    if not MAP.exists():
        print("The TurtleBot3 world is not in ../shared/data, so the robot is not measured.")
        return
    rclpy.init()
    print("| learning moves | violations | lower bound | completed | moves a run | deepest |")
    print("|---|---|---|---|---|---|")
    for seed, moves in enumerate(map(int, sys.argv[1:] or (200, 2000))):
        with tempfile.TemporaryDirectory() as folder:
            job = {**TWO_STOPS, "world": {"map": str(MAP)}}
            Path(folder, "job.yaml").write_text(yaml.safe_dump(job))
            learned, _ = drive(folder, seed, "--moves", moves, "--runs", 0, "--seed", seed)
            runs = [drive(folder, 100 + n, "--policy", learned["policy"]) for n in range(RUNS)]
        verdicts = [judge(path) for _, path in runs]
        completed = sum(arrived and depth <= 0 for arrived, depth in verdicts)
        claimed = sum(report["completed"] for report, _ in runs)
        print(
            f"| {moves:,} | {learned['violations']} | {learned['lower_bound']:.2f} "
            f"| {completed} of {RUNS} (accrl counts {claimed}) "
            f"| {sum(report['run_moves'] for report, _ in runs) / RUNS:.0f} "
            f"| {max(depth for _, depth in verdicts):+.3f} m |",
            flush=True,
        )


if __name__ == "__main__":
    main()
