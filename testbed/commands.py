"""Running accrl's commands as a user would."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import yaml

# A process's peak memory starts at its parent's size, so each command gets a small parent.
_PARENT = """
import resource, subprocess, sys
subprocess.check_call(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Measured(NamedTuple):
    """A command's JSON, its time, and the most memory that it held."""

    report: dict[str, Any]
    seconds: float
    megabytes: float


def command_for(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "accrl_ros", *map(str, arguments)]


def measured(*arguments: object) -> Measured:
    """Run a command in a scratch folder."""
    command = command_for(*arguments, "--json")
    with tempfile.TemporaryDirectory() as scratch:
        started = time.perf_counter()
        output = subprocess.check_output(
            [sys.executable, "-S", "-c", _PARENT, *command], cwd=scratch, stderr=subprocess.DEVNULL
        )
        seconds = time.perf_counter() - started
    *report, kilobytes = output.splitlines()
    return Measured(json.loads(b"".join(report)), seconds, int(kilobytes) / 1024)


def accrl(*arguments: object) -> dict[str, Any]:
    return measured(*arguments).report


def moves_a_second(*arguments: object) -> float:
    report = accrl(*arguments)
    return float(report["moves"] / report["learn_seconds"])


def scenario_file(folder: Path, keys: dict[str, Any], name: str = "scenario") -> Path:
    file = folder / f"{name}.yaml"
    file.write_text(yaml.safe_dump(keys), encoding="utf-8")
    return file
