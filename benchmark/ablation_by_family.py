"""The mechanisms that show no clear gain in ablation.py, each on many more worlds of one family.

That is the family where the mechanism should matter most, chosen before measuring. Arguments narrow
it to the mechanisms whose names hold one of them.
"""

import functools
import multiprocessing
import sys
from multiprocessing.pool import AsyncResult

from ablation import FIGURES, WITHOUT, heading, matching, mean_changes, measure, row, wrong_bounds

SEEDS = range(4000, 4200)
FAMILY_FOR = {
    "three ordinary kinds": "clutter",
    "jammed actions": "worn robot",
    "traps": "traps",
    "diverted slips": "wild slips",
    "cost of passing an exit": "icy patrol",
    "two levels of optimism": "no grid",
    "optimistic stretches": "no grid",
    "random moves": "conveyors",
    "bonus: exposure": "icy patrol",
    "cost of a violation": "no grid",
    "impatience": "large",
}


def main(words: list[str]) -> None:
    with multiprocessing.get_context("spawn").Pool(maxtasksperchild=1) as pool:

        @functools.cache
        def begin(family: str, without: str | None = None) -> AsyncResult:
            return pool.apply_async(measure, (WITHOUT[without] if without else {}, family, SEEDS))

        pairs = {
            name: (begin(FAMILY_FOR[name]), begin(FAMILY_FOR[name], name))
            for name in matching(FAMILY_FOR, words)
        }
        heading("without", "family", *FIGURES)
        for name, pair in pairs.items():
            whole, runs = (result.get() for result in pair)
            wrong = f"{wrong_bounds(whole)} to {wrong_bounds(runs)}"
            row(name, FAMILY_FOR[name], *mean_changes(runs - whole), wrong)


if __name__ == "__main__":
    main(sys.argv[1:])
