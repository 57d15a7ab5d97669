"""Running accrl's commands as a user would."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import yaml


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
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile() as output:
        started = time.perf_counter()
        child = subprocess.Popen(command, cwd=scratch, stdout=output, stderr=subprocess.DEVNULL)
        _, child.returncode, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - started
        if child.returncode:
            raise RuntimeError(f"{' '.join(command)} failed")
        output.seek(0)
        return Measured(json.load(output), seconds, usage.ru_maxrss / 1024)


def accrl(*arguments: object) -> dict[str, Any]:
    return measured(*arguments).report


def moves_a_second(*arguments: object) -> float:
    report = accrl(*arguments)
    return float(report["moves"] / report["learn_seconds"])


def scenario_file(folder: Path, keys: dict[str, Any], name: str = "scenario") -> Path:
    file = folder / f"{name}.yaml"
    file.write_text(yaml.safe_dump(keys), encoding="utf-8")
    return file
