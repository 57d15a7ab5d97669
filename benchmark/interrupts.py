"""How soon a command ends after Ctrl-C or SIGTERM, in any of its phases."""

import itertools
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import buildings
import yaml
from common import accrl

from accrl_ros import Policy

MOMENTS = 6  # at which a command is interrupted, spread evenly over its whole time
SIGNALS = itertools.cycle([signal.SIGINT, signal.SIGTERM])


def run(arguments: list[object], signal_at: float | None) -> float:
    """Returns the seconds until it ended."""
    command = [sys.executable, "-m", "accrl_ros", *map(str, arguments)]
    with tempfile.TemporaryDirectory() as scratch:
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        started = time.monotonic()
        with subprocess.Popen(command, cwd=scratch, text=True, **pipes) as child:
            timer = threading.Timer(signal_at or 1e6, child.send_signal, [next(SIGNALS)])
            timer.start()
            output = child.stdout.read()
        timer.cancel()
        seconds = time.monotonic() - started
        if "Traceback" in output or child.returncode not in (0, 130):
            raise RuntimeError(output)
        if "Learning:" in output:
            (model,) = Path(scratch).rglob("model.json")
            Policy.load(model.with_name("policy.json"))
    return seconds


def main() -> None:
    print("| command | map | longest wait, s |")
    print("|---" * 3 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        depot, large, bag = (Path(scratch, name) for name in ("depot.yaml", "large.yaml", "bag"))
        depot.write_text(yaml.safe_dump(buildings.depot()))
        large.write_text(yaml.safe_dump(buildings.warehouse(160_000, 100)))
        accrl("train", depot, "--record", bag)
        for name, arguments in [
            ("depot", ["train", depot]),
            ("depot", ["sim", depot]),
            ("depot", ["robot", depot, "--simulate", "--moves", 200]),
            ("depot", ["replay", bag, "--scenario", depot]),
            ("depot", ["bench", depot, "--strategies", "planning", "--quick"]),
            ("160,000 cells", ["check", large]),
            ("160,000 cells", ["evaluate", large]),
            ("160,000 cells", ["train", large]),
        ]:
            whole = run(arguments, None)
            moments = [whole * (turn + 0.5) / MOMENTS for turn in range(MOMENTS)]
            wait = max(run(arguments, moment) - moment for moment in moments)
            print(f"| `{arguments[0]}` | {name} | {wait:.1f} |", flush=True)


if __name__ == "__main__":
    main()
