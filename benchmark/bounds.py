"""Whether what the planning learner says of its policy is true: its bounds and its forecasts."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.scenario.loading import Scenario
from accrl_ros.training.sources import simulated
from benchmark.table import Bench, Rows, table
from testbed import worlds
from testbed.held_out import FAMILIES, family_world
from testbed.trials import Trial, trial
from testbed.true_goals import carry_out
from testbed.true_runs import lap_chances

FIRST_SEED = 5000  # The bounds were developed on the seeds below this.


class Work(NamedTuple):
    world: Callable[[int], Scenario]
    learn: Callable[..., Trial]
    settings: dict[str, Any]


case1 = partial(worlds.case, "case1")
case3 = partial(worlds.case, "case3")
WORKS = {
    "Case I": Work(case1, trial, {"moves": 2_000}),
    "Case I, `horizon` 30": Work(case1, trial, {"moves": 2_000, "horizon": 30}),
    "Case I, to `target` 0.75": Work(case1, trial, {"moves": 20_000, "target": 0.75}),
    "Case III, to `run_target` 0.9": Work(case3, trial, {"moves": 5_000, "run_target": 0.9}),
    "wind": Work(worlds.windy, trial, {"moves": 2_000}),
    **{
        name: Work(partial(family_world, name), one.learn, {"moves": one.moves, **one.told})
        for name, one in FAMILIES.items()
    },
}


def bounded(work: Work, seed: int) -> tuple[float, ...]:
    """A gap is the truth less the bound. A missing bound counts as 0."""
    scenario = work.world(seed)
    run = work.learn(scenario, seed=seed, **work.settings)
    optimum = Evaluator(scenario).best_probability()
    share = run.satisfaction / optimum if optimum else np.nan
    cells = int(scenario.world.grid.free.sum())
    horizon = work.settings.get("horizon", scenario.settings.horizon_for(cells))
    lower_gap = run.satisfaction - (run.policy.lower_bound or 0)
    run_gap = min(lap_chances(scenario, run.policy, horizon)) - (run.policy.run_bound or 0)
    return run.moves, share, run.violations, lower_gap, run_gap


@table(
    "worlds | moves | share of the optimum | violations | the lower bound holds in | its gap"
    " | the run bound holds in | its gap"
)
def bounds(bench: Bench) -> Rows:
    for name, work in WORKS.items():
        runs = np.array(bench.each(bench.seeds(FIRST_SEED, 25), bounded, work))
        moves, share, violations, lower_gap, run_gap = np.median(runs, axis=0)
        lower_holds, run_holds = (runs[:, -2:] >= 0).sum(axis=0)
        yield (
            name,
            f"{moves:,.0f}",
            "" if np.isnan(share) else f"{share:.3f}",
            f"{violations:.0f}",
            f"{lower_holds} of {len(runs)}",
            f"{lower_gap:.3f}",
            f"{run_holds} of {len(runs)}",
            f"{run_gap:.3f}",
        )


GOALS = 20
EDGES = (0, 0.5, 0.7, 0.85, 0.95, 0.99, 1.001)
SLIPPERY = {name: WORKS[name].world for name in ("clutter", "wild slips", "worn robot", "patrol")}
SLIPPERY["signals and a task"] = worlds.with_signals_and_tasks


def goals_in(world: Callable[[int], Scenario], seed: int) -> list[tuple[float, bool]]:
    """Return each goal's first `probability`, and whether it succeeded."""
    scenario = world(seed)
    learner = scenario.new_learner(scenario.settings.but(moves=2000, seed=seed))
    simulated(scenario, learner).run()
    goals = (carry_out(scenario, learner, 1000 * seed + number) for number in range(GOALS))
    return [
        (said[0].probability, run.result.has_succeeded) for run, said in goals if run.goal.moves
    ]


@table("goals | how many | mean `probability` | succeeded")
def forecasts(bench: Bench) -> Rows:
    def row(name: str, goals: np.ndarray) -> tuple[str, ...]:
        return name, f"{len(goals):,}", *(f"{mean:.3f}" for mean in goals.mean(axis=0))

    every = np.empty((0, 2))
    for name, world in SLIPPERY.items():
        runs = bench.each(bench.seeds(300, 10), goals_in, world)
        goals = np.array([goal for run in runs for goal in run])
        yield row(name, goals)
        every = np.vstack([every, goals])
    for low, high in pairwise(EDGES):
        within = every[(low <= every[:, 0]) & (every[:, 0] < high)]
        if len(within):
            yield row(f"all, with a `probability` of {low:g} to {min(high, 1):g}", within)
