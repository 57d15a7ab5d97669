"""Learning where states are continuous, in worlds and with seeds that it was not tuned on."""

import resource
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import accrl_ros
from benchmark.table import Bench, Rows, table
from testbed import continuous
from testbed.continuous import FLATWORLD_TASKS, Task, judged

FIRST_SEED = 100  # The learner was developed on the seeds below this.
MOVES = 50_000
RUNS = 200
DEEP_LTL = [(1.0, 79.7), (0.999, 52.8), (0.978, 71.8), (0.86, 43.9), (0.996, 37.0)]
"""The success and the steps that Jackermeier and Abate give for each mission."""

TASKS = {
    "unicycle": continuous.unicycle,
    "MountainCar": lambda _: continuous.MOUNTAIN_CAR,
    "CartPole": lambda _: continuous.CART_POLE,
    "Pendulum, `F G up`": lambda _: continuous.PENDULUM,
}


def learned(task: Task, **how) -> accrl_ros.Policy:
    return accrl_ros.learn(task.make(), task.mission, labels=task.labels, progress=False, **how)


def five_missions(is_redrawn: bool, seed: int) -> list[tuple[float, float]]:
    """Return the success and the steps of each. Only the first has any moves."""
    discs = continuous.drawn_discs(seed) if is_redrawn else continuous.FLATWORLD
    make = partial(continuous.flatworld, discs=discs)
    first, *others = (task._replace(make=make) for task in FLATWORLD_TASKS)
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "model.json")
        figures = [judged(first, learned(first, moves=MOVES, seed=seed, save_model=model), RUNS)]
        return figures + [
            judged(task, learned(task, moves=0, model=model), RUNS) for task in others
        ]


@table(
    "mission | DeepLTL: success | steps | accrl: success | the worst seed's | steps"
    " | other layouts: success | the worst one's"
)
def flatworld(bench: Bench) -> Rows:
    seeds = bench.seeds(FIRST_SEED, 4)
    own, others = (np.array(bench.each(seeds, five_missions, one)) for one in (False, True))
    for number, task in enumerate(FLATWORLD_TASKS):
        successes, steps = own[:, number].T
        elsewhere = others[:, number, 0]
        yield (
            "`{}`".format(task.mission.replace("|", r"\|")),
            f"{DEEP_LTL[number][0]:.3f}",
            DEEP_LTL[number][1],
            f"{successes.mean():.3f}",
            f"{successes.min():.3f}",
            f"{steps.mean():.1f}",
            f"{elsewhere.mean():.3f}",
            f"{elsewhere.min():.3f}",
        )


def one_mission(name: str, seed: int) -> tuple[float, ...]:
    """Return the success, the run bound, the seconds of learning, and the process's megabytes."""
    task = TASKS[name](seed)
    began = time.perf_counter()
    policy = learned(task, moves=MOVES, seed=seed)
    seconds = time.perf_counter() - began
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return judged(task, policy, RUNS)[0], policy.run_bound, seconds, megabytes


@table(
    "world | seeds | success: mean | the worst seed's | run bound: least | it holds in"
    " | seconds: most | MB: most"
)
def continuous_worlds(bench: Bench) -> Rows:
    for name in TASKS:
        seeds = bench.seeds(FIRST_SEED, 8 if name == "unicycle" else 4)
        success, bound, seconds, megabytes = np.array(bench.each(seeds, one_mission, name)).T
        figures = (f"{one:.3f}" for one in (success.mean(), success.min(), bound.min()))
        costs = f"{seconds.max():.0f}", f"{megabytes.max():.0f}"
        yield name, len(seeds), *figures, (bound <= success).sum(), *costs
