"""`make demo`: both learners over ROS, in the same world with the same moves, side by side."""

import json
import subprocess
import sys
from pathlib import Path

from accrl_ros.util.process import run_main

_SCENARIO = "case1"
_MOVES = 5_000
_LEARNERS = ("paper", "planning")


def main() -> None:
    from accrl_ros.reporting.comparison import draw_comparison
    from accrl_ros.reporting.summary import describe_comparison
    from accrl_ros.scenario.loading import load_scenario
    from accrl_ros.util.folders import new_folder
    from accrl_ros.util.process import child_process

    folder = new_folder("demo")
    print(f"Two robots learn {_SCENARIO} over ROS, in {_MOVES:,} moves each.", flush=True)
    with (
        child_process(_command(_LEARNERS[0], folder), subprocess.PIPE) as one,
        child_process(_command(_LEARNERS[1], folder), subprocess.PIPE) as other,
    ):
        outputs = [child.communicate()[0] for child in (one, other)]
    if one.returncode or other.returncode:
        raise ChildProcessError("a learner failed; its message is above")
    reports = [json.loads(output) for output in outputs]
    draw_comparison(load_scenario(_SCENARIO), reports, folder / "learners.png")
    print(f"{describe_comparison(reports)}\nPicture: {folder / 'learners.png'}")


def _command(learner: str, folder: Path) -> list[str]:
    options = ["--learner", learner, "--moves", str(_MOVES), "--out", str(folder / learner)]
    namespace = ["--ros-args", "-r", f"__ns:=/{learner}"]
    return [sys.executable, "-m", "accrl_ros", "sim", _SCENARIO, *options, "--json", *namespace]


if __name__ == "__main__":
    sys.exit(run_main(main, "demo", status_if_cut_short=130))
