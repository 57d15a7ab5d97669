"""Time and peak memory of the whole of `accrl evaluate`, on the paper's largest worlds."""

import json
import os
import subprocess
import sys
import time

from common import accrl


def main() -> None:
    accrl("evaluate", "case3")  # so that nothing is left to compile
    print("| scenario | product states | optimum | seconds | peak MB |")
    print("|---|---|---|---|---|")
    for scenario in ("case1-50", "case2-50", "case3-50", "case4-50"):
        size = accrl("check", scenario)
        command = [sys.executable, "-m", "accrl_ros", "evaluate", scenario, "--json"]
        started = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
            usage = os.wait4(child.pid, 0)[2]
            seconds = time.perf_counter() - started
            report = json.loads(child.communicate()[0])
        print(
            f"| {scenario} | {size['automaton_states'] * size['free_cells']:,} "
            f"| {report['optimum']:.4f} | {seconds:.1f} | {usage.ru_maxrss / 1024:.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
