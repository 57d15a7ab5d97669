"""The mechanisms that show no clear gain in ablation.py, each on more worlds of single families.

Each is tried on the held-out family where it should matter most. Most that gain nothing there are
also tried on a family from tuned_on.py. Arguments narrow it to the mechanisms whose names hold one
of them.
"""

import functools
import multiprocessing
import sys
from multiprocessing.pool import AsyncResult

from ablation import FIGURES, WITHOUT, heading, matching, mean_changes, measure, row, wrong_bounds

FIRST_SEED = 4000
PATROLS = {"icy patrol": 200, "long icy patrol": 32, "twelve rooms": 16}
WORLDS_FOR = {
    "three ordinary kinds": {"clutter": 200, "Case I, 10×10": 64, "warehouse": 6},
    "jammed actions": {"worn robot": 200},
    "traps": {"traps": 200},
    "diverted slips": {"wild slips": 200},
    "cost of passing an exit": PATROLS | {"rare slips": 60},
    "two levels of optimism": {"no grid": 200, "Case II, 50×50": 32},
    "random moves": {"conveyors": 200, "Case I, 10×10": 64},
    "bonus: exit risk": PATROLS,
    "cost of a violation": {"no grid": 200, "frozen lake": 16},
    "impatience": {"large": 200},
}


def main(words: list[str]) -> None:
    with multiprocessing.get_context("spawn").Pool(maxtasksperchild=1) as pool:

        @functools.cache
        def begin(family: str, worlds: int, without: str | None = None) -> AsyncResult:
            seeds = range(FIRST_SEED, FIRST_SEED + worlds)
            return pool.apply_async(measure, (WITHOUT[without] if without else {}, family, seeds))

        pairs = {
            (name, *trial): (begin(*trial), begin(*trial, name))
            for name in matching(WORLDS_FOR, words)
            for trial in WORLDS_FOR[name].items()
        }
        heading("without", "family", "worlds", *FIGURES)
        for trial, pair in pairs.items():
            whole, runs = (result.get() for result in pair)
            wrong = f"{wrong_bounds(whole)} to {wrong_bounds(runs)}"
            row(*trial, *mean_changes(runs - whole), wrong)


if __name__ == "__main__":
    main(sys.argv[1:])
