"""How near the optimum the planning learner comes, in worlds that it was not tuned on."""

import math
import statistics
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import gymnasium
import numpy as np

import accrl_ros
from accrl_ros.agents.settings import Settings
from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.scenario.loading import Scenario
from accrl_ros.training.sources import simulated
from benchmark.table import Bench, Rows, table
from testbed import lane, worlds
from testbed.doors import BOTH, FAR, NEAR, Rooms
from testbed.trials import Trial, trial, without_resets

FIRST_SEED = 100  # The learner was developed on the seeds below this.
PAPERS_BUDGETS = [first * 10**power for power in range(3, 7) for first in (1, 3)] + [10**7]
PLANNING = {"learner": "planning"}
PAPER = {"learner": "paper"}
SLOW_RATE = PAPER | {"rate_decay": 0.6}

World = Callable[[int], Scenario]


class Work(NamedTuple):
    name: str
    world: World
    moves: int
    target: float
    discovered: bool = False
    seeds: int = 10


def cases(size: str, suffix: str, *rest: Any) -> list[Work]:
    return [
        Work(f"Case {numeral}, {size}", partial(worlds.case, f"{name}{suffix}"), *rest)
        for numeral, name in (("I", "case1"), ("II", "case2"))
    ]


side_slips = partial(worlds.case, "case3", slip="side")
WORKS = [
    *cases("10×10", "", 5_000, 0.95),
    *cases("10×10", "", 20_000, 0.98),
    *cases("20×20", "-20", 5_000, 0.95),
    *cases("50×50", "-50", 5_000, 0.98),
    *cases("10×10, labels discovered", "", 10_000, 0.90, True),
    Work("Case III, 10×10, `slip: side`", side_slips, 20_000, 0.95, seeds=4),
    Work("wind", worlds.windy, 5_000, 0.95),
    Work("absorbing states", worlds.absorbing_states, 50_000, 0.95, seeds=2),
    Work("twelve rooms", worlds.rooms, 75_000, 0.95, seeds=2),
    Work("`FrozenLake-v1`", worlds.frozen_lake, 20_000, 0.99, seeds=4),
]


def learned(work: Work, settings: dict[str, Any], seed: int) -> tuple[float, int]:
    """Return the share of the optimum, and the violations."""
    scenario = work.world(seed)
    env = gymnasium.make("FrozenLake-v1") if work.world is worlds.frozen_lake else None
    told = {"labels": None} if work.discovered else {}
    run = trial(scenario, env, moves=work.moves, seed=seed, **told, **settings)
    return run.satisfaction / Evaluator(scenario).best_probability(), run.violations


@table("work | seeds | moves | target | median | worst | violations | `paper`: median | violations")
def learning(bench: Bench) -> Rows:
    for work in WORKS:
        seeds = bench.seeds(FIRST_SEED, work.seeds)
        ours = bench.each(seeds, learned, work, PLANNING)
        share, count = np.median(ours, axis=0)
        papers_share, papers_count = np.median(bench.each(seeds, learned, work, PAPER), axis=0)
        yield (
            work.name,
            len(seeds),
            f"{work.moves:,}",
            f"{work.target:.2f}",
            f"**{share:.3f}**",
            f"{min(ours)[0]:.3f}",
            f"{count:,.0f}",
            f"{papers_share:.2f}",
            f"{papers_count:,.0f}",
        )


def moves_needed(world: World, settings: dict[str, Any], seed: int) -> float:
    scenario = world(seed)
    evaluator = Evaluator(scenario)
    wanted = 0.95 * evaluator.best_probability()
    endless = scenario.settings.but(seed=seed, moves=10**9, **settings)
    loop = simulated(scenario, scenario.new_learner(endless))
    for moves in PAPERS_BUDGETS:
        loop.run(moves)
        if evaluator.satisfaction(loop.agent.policy()) >= wanted:
            return moves
    return math.inf


@table("world | at its defaults | with `rate_decay: 0.6`")
def papers_moves(bench: Bench) -> Rows:
    for work in (*WORKS[:2], *WORKS[-5:-1]):
        row = [work.name]
        for settings in (PAPER, SLOW_RATE):
            needed = bench.each(bench.seeds(FIRST_SEED, 4), moves_needed, work.world, settings)
            moves = statistics.median_high(needed)
            row.append("over 10 million" if moves == math.inf else f"{moves:,}")
        yield row


MOVES = 5_000
CURVE = (1, 3, 20)
BUDGETS = [
    ("Case I, 10×10", partial(worlds.case, "case1"), trial, CURVE),
    ("Case II, 10×10", partial(worlds.case, "case2"), trial, CURVE),
    ("bridge", worlds.bridge, trial, (1,)),
    ("Case I, without resets", partial(worlds.case, "case1"), without_resets, (3, 20)),
    ("bridge, without resets", worlds.bridge, without_resets, (1,)),
]


def within_budget(
    world: World, learn: Callable[..., Trial], budget: int | None, seed: int
) -> tuple[float, int, int]:
    scenario = world(seed)
    run = learn(scenario, moves=MOVES, seed=seed, max_violations=budget)
    return run.satisfaction / Evaluator(scenario).best_probability(), run.violations, run.moves


@table("work | budget | median | worst | violations | the most | ended early")
def violations(bench: Bench) -> Rows:
    for name, world, learn, budgets in BUDGETS:
        for budget in budgets:
            runs = bench.each(bench.seeds(FIRST_SEED, 10), within_budget, world, learn, budget)
            shares, counts, moves = zip(*runs, strict=True)
            yield (
                name,
                budget or "none",
                f"**{statistics.median(shares):.3f}**",
                f"{min(shares):.3f}",
                f"{statistics.median(counts):g}",
                max(counts),
                sum(one < MOVES for one in moves),
            )


@table("worlds | median | first decile | worst | violations")
def random_worlds(bench: Bench) -> Rows:
    seeds = bench.seeds(1000, 50)  # The learner was tuned on the seeds below these.
    runs = bench.each(seeds, within_budget, worlds.random_world, trial, None)
    shares, counts, _ = zip(*runs, strict=True)
    figures = (statistics.median(shares), np.quantile(shares, 0.1), min(shares))
    yield len(runs), *(f"{one:.3f}" for one in figures), f"{statistics.median(counts):.0f}"


CHANGE_AT = 4_000
ROOMS = {
    "nine actions": Rooms(),
    "four actions": Rooms(actions="four"),
    "doors three cells wide": Rooms(door_width=3),
    "four more hazards": Rooms(hazards=4),
    "action masks show the doors": Rooms(masks=True),
    "a patrol of both rooms": Rooms(mission="GF g & GF s & G !x"),
}


def after_a_change(rooms: Rooms, at_first: str, moves: int, seed: int) -> tuple[float, bool]:
    """Return the share of runs that finish, and whether the run bound holds."""
    rooms = rooms._replace(seed=seed)
    policy = rooms.learn(
        lambda move, _: at_first if move < CHANGE_AT else FAR, moves=CHANGE_AT + moves
    )
    holds = (policy.run_bound or 0) <= rooms.finishing(policy, FAR, Settings().horizon)
    return rooms.finishing(policy, FAR), holds


@table(
    "world | shut: median | seeds over 0.9 | the run bound holds in"
    " | swapped: median | seeds over 0.9 | the run bound holds in"
)
def change(bench: Bench) -> Rows:
    for name, rooms in ROOMS.items():
        row: list[object] = [name]
        for at_first, moves in ((BOTH, 100), (NEAR, 1_000)):
            runs = bench.each(bench.seeds(FIRST_SEED, 10), after_a_change, rooms, at_first, moves)
            shares, holds = zip(*runs, strict=True)
            row += f"{statistics.median(shares):.3f}", sum(one > 0.9 for one in shares), sum(holds)
        yield row


LANES = [
    ("no slips", {"slip": 0.0}, {}),
    ("a tenth of the moves slip", {}, {}),
    ("a fifth slip, and the horn is rare", {"slip": 0.2, "horn": 0.05}, {}),
    ("a tenth slip; no `labels` or `grid` is given", {}, {"labels": None, "grid": None}),
    ("a tenth slip; two more signals, of no use", {"others": 2}, {}),
    ("a tenth slip; `signals` is not given", {}, {"signals": (), "labels": None}),
]


def across_the_lane(world: dict[str, Any], told: dict[str, Any], seed: int) -> float:
    env = lane.Lane(**world)
    given = {"labels": lane.REGIONS, "grid": (lane.ROWS, lane.COLUMNS), "signals": env.signals}
    policy = accrl_ros.learn(env, lane.MISSION, moves=3000, seed=seed, **given | told)
    return env.satisfaction(policy)


@table("the lane | optimum | share of it: median | least | seeds at 0.97 or more")
def signals(bench: Bench) -> Rows:
    for name, world, told in LANES:
        optimum = lane.Lane(**world).satisfaction(None)
        runs = bench.each(bench.seeds(FIRST_SEED, 6), across_the_lane, world, told)
        shares = [satisfaction / optimum for satisfaction in runs]
        figures = (optimum, statistics.median(shares), min(shares))
        yield name, *(f"{one:.3f}" for one in figures), sum(share >= 0.97 for share in shares)
