"""The optimum of the twelve cases, by accrl and by each of Storm's methods, in processor seconds.

Both sides start from a world in memory and the text of a formula, and run in turn, three times.
A method of Storm's counts if it is right to PRECISION, whether or not it can guarantee that.
"""

import multiprocessing
import re
import signal
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
import spot
import stormpy
from stormpy import environments

from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.scenario.loading import Scenario, scenario_of
from accrl_ros.scenario.spec import ScenarioSpec, load_spec
from benchmark.table import Bench, Rows, table

PRECISION = 1e-6
PATIENCE = 10  # Storm is stopped at this many times our seconds
METHODS = ("default", "OPTIMISTIC_VALUE_ITERATION", "INTERVAL_ITERATION", "POLICY_ITERATION")


def model_of(scenario: Scenario):
    dynamics = scenario.world.dynamics
    labels = scenario.world.labels
    lines = ["@type: MDP", "@parameters", "", "@reward_models", "", "@nr_states", len(labels)]
    lines += ["@nr_choices", dynamics.offered.sum(), "@model"]
    for cell, offered in enumerate(dynamics.offered):
        lines.append(" ".join([f"state {cell} init", *labels[cell]]))
        for action in np.flatnonzero(offered):
            chances = np.bincount(dynamics.neighbours[cell], dynamics.chances[cell, action])
            lines.append(f"\taction {action}")
            lines += [f"\t\t{end} : {chances[end]:.17g}" for end in np.flatnonzero(chances)]
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "model.drn").write_text("\n".join(map(str, lines)) + "\n")
        return stormpy.build_model_from_drn(f"{scratch}/model.drn")


def by_accrl(spec: ScenarioSpec) -> tuple[float, float]:
    started = time.process_time()
    optimum = Evaluator(scenario_of(spec)).best_probability()
    return optimum, time.process_time() - started


def by_storm(scenario: Scenario, model, method: str, limit: float) -> tuple[float, float] | None:
    """In a child process, which a timer ends at the `limit`."""
    bracketed = spot.formula(scenario.automaton.formula.text).to_str("spot", True)
    query = re.sub(r"\b(c\d+|obstacle)\b", r'"\1"', bracketed)
    context = multiprocessing.get_context("fork")
    answer = context.Array("d", 2)

    def check() -> None:
        environment = None
        if method != "default":
            environment = environments.sound() if "VAL" in method else environments.default(model)
            environment.solver().min_max().method = getattr(environments.MinMaxMethod, method)
        signal.setitimer(signal.ITIMER_PROF, limit)
        started = time.process_time()
        formula = stormpy.parse_properties(f"Pmax=? [ {query} ]")[0]
        result = stormpy.model_checking(model, formula, environment=environment)
        answer[1] = time.process_time() - started
        answer[0] = statistics.fmean(result.get_value(int(cell)) for cell in scenario.starts)

    child = context.Process(target=check)
    child.start()
    child.join()
    return None if child.exitcode else (answer[0], answer[1])


@table("scenario | optimum | accrl, s | Storm, s | its fastest method | ratio")
def storm(bench: Bench) -> Rows:
    by_accrl(load_spec("case3-side"))  # This loads the compiled code.
    sizes = ("",) if bench.is_quick else ("", "-20", "-50")
    for name in (f"case{case}{size}" for size in sizes for case in "1234"):
        spec = load_spec(name)
        scenario = scenario_of(spec)
        optimum, seconds = by_accrl(spec)
        model = model_of(scenario)
        best = None
        limit = PATIENCE * seconds
        for method in METHODS:
            found = by_storm(scenario, model, method, limit)
            if found and abs(found[0] - optimum) <= PRECISION:
                best = method
                limit = found[1]
        if best is None:
            yield name, f"{optimum:.4f}", f"{seconds:.3f}", "", "none in time", f"over {PATIENCE}"
            continue
        rounds = [(by_accrl(spec)[1], by_storm(scenario, model, best, 600)[1]) for _ in range(3)]
        ours, theirs = map(statistics.median, zip(*rounds, strict=True))
        ratio = statistics.median(slow / fast for fast, slow in rounds)
        method = best.lower().replace("_", " ")
        yield name, f"{optimum:.4f}", f"{ours:.3f}", f"{theirs:.3f}", method, f"{ratio:.1f}"
