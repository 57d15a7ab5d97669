"""How soon a command ends after Ctrl-C or SIGTERM, in any of its phases."""

import itertools
import signal
import subprocess
import tempfile
import threading
import time
from pathlib import Path

from accrl_ros import Policy
from benchmark.table import Bench, Rows, table
from testbed import buildings
from testbed.commands import accrl, command_for, scenario_file

MOMENTS = 2  # A command is interrupted at so many, spread evenly over its whole time.
SIGNALS = itertools.cycle([signal.SIGINT, signal.SIGTERM])


def run(arguments: list[object], signal_at: float | None) -> float:
    """Returns the seconds until it ended."""
    command = command_for(*arguments)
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


@table("command | map | longest wait, s")
def interrupts(bench: Bench) -> Rows:
    depot = scenario_file(bench.scratch, buildings.depot(), "depot")
    warehouse = scenario_file(bench.scratch, buildings.warehouse(16_000, 100), "warehouse")
    bag = bench.scratch / "bag"
    moves = ("--moves", 2000)
    accrl("train", depot, *moves, "--record", bag)
    for name, arguments in (
        ("depot", ["sim", depot, *moves]),
        ("depot", ["robot", depot, "--simulate", "--moves", 20, "--runs", 0]),
        ("depot", ["replay", bag, "--scenario", depot]),
        ("warehouse", ["train", warehouse, *moves]),
    ):
        whole = run(arguments, None)
        moments = [whole * (turn + 0.5) / MOMENTS for turn in bench.seeds(0, MOMENTS)]
        wait = max(run(arguments, moment) - moment for moment in moments)
        yield f"`{arguments[0]}`", name, f"{wait:.1f}"
