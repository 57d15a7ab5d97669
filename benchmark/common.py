"""What the benchmarks share."""

import json
import subprocess
import sys
import tempfile
from typing import Any


def accrl(*arguments: object) -> dict[str, Any]:
    """Run a command in a scratch folder, as a user would, and return its JSON."""
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "accrl_ros", *map(str, arguments), "--json"]
        done = subprocess.run(command, cwd=scratch, capture_output=True, check=True)
    report: dict[str, Any] = json.loads(done.stdout)
    return report


def moves_a_second(*arguments: object) -> float:
    report = accrl(*arguments)
    return float(report["moves"] / report["learn_seconds"])
