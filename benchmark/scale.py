"""Time and peak memory of whole commands, at ten times the cells and the automaton states."""

import tempfile
from pathlib import Path

import yaml
from common import accrl, measured

from accrl_ros.scenario.spec import SHIPPED

MOVES = 20_000_000


def scenario_files(folder: Path) -> dict[str, object]:
    base = yaml.safe_load((SHIPPED / "case1-50.yaml").read_text())
    more_cells = base | {"world": base["world"] | {"grid": [158, 158]}}
    more_states = base | {
        "mission": "F c99 & F c46 & F c90 & F c33 & F c7 & F c60 & G !obstacle",
        "regions": base["regions"] | {"c7": [7], "c60": [60]},
    }
    (folder / "cells.yaml").write_text(yaml.safe_dump(more_cells))
    (folder / "states.yaml").write_text(yaml.safe_dump(more_states))
    return {
        "case1-50": "case1-50",
        "ten times the cells": folder / "cells.yaml",
        "ten times the states": folder / "states.yaml",
    }


def main() -> None:
    accrl("train", "case1", "--moves", 10)  # so that nothing is left to compile
    print("| scenario | cells | states | `evaluate`: s | MB | `train`: s | MB | moves/s |")
    print("|---" * 8 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for name, file in scenario_files(Path(scratch)).items():
            size = accrl("check", file)
            _, *solving = measured("evaluate", file)
            report, *training = measured("train", file, "--moves", MOVES)
            print(
                f"| {name} | {size['free_cells']:,} | {size['automaton_states']} |",
                *(f"{seconds:.1f} | {peak:.0f} |" for seconds, peak in (solving, training)),
                f"{MOVES / report['learn_seconds'] / 1e6:.1f} million |",
                flush=True,
            )


if __name__ == "__main__":
    main()
