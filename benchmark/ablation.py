"""The planning learner with each of its mechanisms turned off in turn, on worlds that are held out.

Arguments narrow it to the mechanisms whose names hold one of them.
"""

import contextlib
import math
import multiprocessing
import os
import re
import sys
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from accrl_ros.model import hyperparameters

SEEDS = range(3000, 3024)
FIGURES = "satisfaction", "violations", "bound", "wrong bounds"
NEVER = 10**9
WITHOUT: dict[str, dict[str, Any]] = {
    "sharing between actions": {"symmetry_moves": NEVER},
    "sharing of leaps": {"cells_to_share_a_leap": NEVER},
    "sharing of action masks": {"cells_to_share_a_mask": NEVER},
    "three ordinary kinds": {"concentration": (100.0, 100.0, 100.0, 2.0)},
    "outlier cells": {"concentration": (800.0, 100.0, 20.0, 20.0), "mixing": (0.0, 0.0, 0.0, 1e-3)},
    "outliers' neighbours": {"outlier_spread": 0.0},
    "drift": {"drifting": 0.0},
    "outlier actions": {"outlier_actions": (0.0, 0.0)},
    "jammed actions": {"first_jammed": 0.0},
    "blocked edges": {"first_blocked": 0.0, "most_blocked": 0.0},
    "traps": {"trap_prior": (0, NEVER)},
    "diverted slips": {"least_bounce": 1.0},
    "cost of passing an exit": {"exit_risk_cost": (0.0, 0.0), "unseen_exit_weight": 0.0},
    "two levels of optimism": {"optimism": (0.8,)},
    "greedy stretches": {"epsilon": (1.0, 1.0)},
    "falling ε": {"epsilon": (0.9, 0.9)},
    "random moves": {"random_share": 0.0},
    "new starts": {"restart_ratio": math.inf},
    "bonus: spread": {"spread_weight": 0},
    "bonus: model risk": {"model_risk_weight": 0},
    "bonus: exit risk": {"exit_risk_weight": (0.0, 0.0)},
    "bonus: novelty": {"novelty": 0.0, "novelty_without_grid": 0.0},
    "bonus: shared motion": {"shared_weight": 0.0},
    "bonus: labels": {"reading_weight": 0.0},
    "cost of a violation": {"violation_cost": 0.0},
    "violations as lost moves": {"violation_moves": 0},
    "impatience": {"patience": NEVER},
    "planning on surprise": {"surprise": 2.0},
}


def measure(changes: dict[str, Any], only: str | None = None, seeds: range = SEEDS) -> np.ndarray:
    """[family, seed, figure]: satisfaction, violations and bound, as `run` gives them.

    Each call needs a process of its own.
    """
    hyperparameters.H = hyperparameters.H._replace(**changes)
    warnings.simplefilter("ignore", UserWarning)  # such as of a region that was never found
    with contextlib.ExitStack() as stack:
        if any(map(is_compiled, changes)):
            os.environ["XDG_CACHE_HOME"] = stack.enter_context(tempfile.TemporaryDirectory())
        from held_out import FAMILIES
        from tuned_on import FAMILIES as TUNED_ON

        families = [(FAMILIES | TUNED_ON)[only]] if only else FAMILIES.values()
        return np.array([[run(family, seed) for seed in seeds] for family in families])


def is_compiled(name: str) -> bool:
    texts = (file.read_text() for file in Path(hyperparameters.__file__).parents[1].rglob("*.py"))
    return any("util.compiled" in text and re.search(rf"H\.{name}\b", text) for text in texts)


def run(family: Any, seed: int) -> tuple[float, int, float]:
    """The satisfaction and its lower bound are shares of the optimum."""
    from worlds import trial

    from accrl_ros.evaluation.exact import Evaluator
    from accrl_ros.training.sources import simulated

    scenario, told = family.world(seed), {"moves": family.moves, "seed": seed}
    if family.told is None:
        loop = simulated(scenario, scenario.new_learner(scenario.settings.but(**told)))
        loop.run()
        policy, violations = loop.agent.final_policy(), loop.counts.violations
    else:
        learned = trial(scenario, **told, **family.told)
        policy, violations = learned.policy, learned.violations
    evaluator = Evaluator(scenario)
    optimum = evaluator.best_probability()
    return evaluator.satisfaction(policy) / optimum, violations, policy.lower_bound / optimum


def wrong_bounds(runs: np.ndarray) -> int:
    return (runs[..., 2] > runs[..., 0]).sum()


def standard_error(differences: np.ndarray, axis: int | None = None) -> Any:
    count = differences.size if axis is None else differences.shape[axis]
    return differences.std(axis, ddof=1) / math.sqrt(count)


def mean_changes(differences: np.ndarray) -> Iterator[str]:
    """Each figure's mean with its standard error, in bold if it is over twice that."""
    for figure, digits in zip(np.moveaxis(differences, 2, 0), (3, 1, 3), strict=True):
        mean, error = figure.mean(), standard_error(figure)
        text = f"{mean:+.{digits}f} ± {error:.{digits}f}"
        yield f"**{text}**" if abs(mean) > 2 * error else text


def clearest_loss(differences: np.ndarray, families: list[str]) -> str:
    """In one family and figure. Among so many, it must be over three standard errors."""
    mean = differences.mean(axis=1)
    score = mean * [-1, 1, -1] / (standard_error(differences, axis=1) + 1e-3)
    family, figure = at = np.unravel_index(score.argmax(), score.shape)
    text = ("satisfaction {:+.3f}", "violations {:+.1f}", "bound {:+.3f}")[figure].format(mean[at])
    return f"{families[family]}: {text}" if score[at] > 3 else ""


def row(*cells: object) -> None:
    print("|", *(f"{cell} |" for cell in cells), flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def matching(names: Iterable[str], words: list[str]) -> list[str]:
    return [name for name in names if not words or any(word in name for word in words)]


def main(words: list[str]) -> None:
    from held_out import FAMILIES

    names = matching(WITHOUT, words)
    with multiprocessing.get_context("spawn").Pool(maxtasksperchild=1) as pool:
        results = pool.imap(measure, [{}, *(WITHOUT[name] for name in names)])
        whole = next(results)
        heading("family", *FIGURES)
        for name, runs in zip(FAMILIES, whole, strict=True):
            share, violations, bound = runs.mean(axis=0)
            row(name, f"{share:.3f}", f"{violations:.0f}", f"{bound:.2f}", wrong_bounds(runs))
        heading("without", *FIGURES, "clearest loss in one family")
        for name, runs in zip(names, results, strict=True):
            changes = mean_changes(runs - whole)
            row(name, *changes, wrong_bounds(runs), clearest_loss(runs - whole, [*FAMILIES]))


if __name__ == "__main__":
    main(sys.argv[1:])
