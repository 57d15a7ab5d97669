"""The whole of `accrl check` under a cap of 4 GB: large jobs, and jobs past the limits."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

CAP = 4 * 2**30


def scenario(mission: str, regions: int = 1, grid: str = "50, 50") -> str:
    cells = ", ".join(f"r{n}: [{61 * n + 7}]" for n in range(regions))
    return f"mission: {mission}\nworld: {{grid: [{grid}]}}\nregions: {{x: [3], {cells}}}\n"


def each(operator: str, regions: int) -> str:
    return scenario(" & ".join([*(f"{operator} r{n}" for n in range(regions)), "G !x"]), regions)


INPUTS = {
    "a patrol of twelve regions with a keep-out": each("G F", 12),
    "a tour of ten goals with a keep-out": each("F", 10),
    "a million cells": scenario("F r0 & G !x", grid="1000, 1000"),
    "40 goals": each("F", 40),
    "a patrol of 40 regions": each("G F", 40),
    "a grid of a million squared": scenario("F r0", grid="1000000, 1000000"),
    "50,000 nested brackets": scenario("(" * 50_000 + "r0" + ")" * 50_000),
    "aliases that double 60 times": scenario("F r0")
    + "a0: &a0 [x, x]\n"
    + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60)),
}


def main() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    print("| input | outcome | seconds |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for name, text in INPUTS.items():
            Path(scratch, "lab.yaml").write_text(text)
            command = [sys.executable, "-m", "accrl_ros", "check", "lab.yaml"]
            started = time.perf_counter()
            done = subprocess.run(command, cwd=scratch, capture_output=True, text=True)
            outcome = {0: "passes", 2: "refused"}.get(done.returncode, done.stderr[-200:])
            print(f"| {name} | {outcome} | {time.perf_counter() - started:.1f} |", flush=True)


if __name__ == "__main__":
    main()
