"""What the benchmarks share."""

import json
import os
import subprocess
import sys
import tempfile
import time
from typing import Any


def measured(*arguments: object) -> tuple[dict[str, Any], float, float]:
    """Run a command in a scratch folder, as a user would. Returns its JSON, seconds and peak MB."""
    command = [sys.executable, "-m", "accrl_ros", *map(str, arguments), "--json"]
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile() as output:
        started = time.perf_counter()
        child = subprocess.Popen(command, cwd=scratch, stdout=output, stderr=subprocess.DEVNULL)
        _, child.returncode, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - started
        if child.returncode:
            raise RuntimeError(f"{' '.join(command)} failed")
        output.seek(0)
        return json.load(output), seconds, usage.ru_maxrss / 1024


def accrl(*arguments: object) -> dict[str, Any]:
    return measured(*arguments)[0]


def moves_a_second(*arguments: object) -> float:
    report = accrl(*arguments)
    return float(report["moves"] / report["learn_seconds"])
