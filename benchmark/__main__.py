"""Measures tables of the manual, and writes them into its pages."""

import argparse
import importlib
import os
import pkgutil
import tempfile
import time
from pathlib import Path

import benchmark
from benchmark import manual
from benchmark.table import TABLES, Bench, new_pool
from testbed.commands import accrl
from testbed.floors import MAPS


def measure(name: str, is_quick: bool, times: int) -> list[str]:
    """Return the table's lines, and print each one as it comes."""
    table = TABLES[name]
    lines = manual.head_of(table.columns)
    print(f"\n{name}", *lines, sep="\n", flush=True)
    with new_pool() as pool, tempfile.TemporaryDirectory() as scratch:
        for row in table.rows(Bench(pool, Path(scratch), is_quick, times)):
            lines.append(manual.line_of(row))
            print(lines[-1], flush=True)
    return lines


def main() -> None:
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.setdefault("ROS_DOMAIN_ID", str(os.getpid() % 100 + 1))
    for module in pkgutil.iter_modules(benchmark.__path__):
        importlib.import_module(f"benchmark.{module.name}")

    parser = argparse.ArgumentParser("python -m benchmark", description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"by default all: {', '.join(TABLES)}")
    parser.add_argument("--quick", action="store_true", help="one trial a row; write nothing")
    parser.add_argument("--times", type=int, default=1, help="multiplies the number of trials")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.tables if name not in TABLES]:
        parser.error(f"there is no table '{unknown[0]}'; the tables are {', '.join(TABLES)}")
    if not MAPS.exists():
        parser.error(f"the public maps are not in {MAPS}")

    commit = manual.latest_commit()
    for scenario in ("case1", "office"):  # After this, neither learner has code left to compile.
        accrl("train", scenario, "--moves", 300)
    for name in arguments.tables or TABLES:
        started = time.monotonic()
        lines = measure(name, arguments.quick, arguments.times)
        minutes = (time.monotonic() - started) / 60
        print(f"It took {minutes:.1f} minutes.", flush=True)
        has_rows = len(lines) > len(manual.head_of(TABLES[name].columns))
        if has_rows and not arguments.quick:
            manual.write(name, lines, commit, minutes)


if __name__ == "__main__":
    main()
