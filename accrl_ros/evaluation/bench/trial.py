"""One run of the bench, for a worker. All but its seconds depend on the seed alone."""

import functools
import logging
import time
from typing import NamedTuple

import numpy as np

from accrl_ros.agents.settings import Settings
from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.evaluation.figures import LAPS
from accrl_ros.scenario.loading import Scenario, scenario_of
from accrl_ros.scenario.spec import ScenarioSpec
from accrl_ros.training.sources import simulated

_FIRST_SHARE = 1e-3  # of the budget
_FIRST_MOVES = 100


class Trial(NamedTuple):
    """Without `settings` it solves the true model.

    Attributes:
        evaluations: how often the policy is evaluated, at equal ratios up to the budget.
        by_laps: the measure is the chance of LAPS laps, and not the satisfaction.
    """

    settings: Settings | None
    evaluations: int = 1
    by_laps: bool = False


class Point(NamedTuple):
    """`seconds` are of processor time, so they do not depend on what else runs.

    `mean_return` is over the episodes since the point before; None for a learner without rewards.
    """

    episodes: int
    moves: int
    violations: int
    seconds: float
    satisfaction: float
    mean_return: float | None


class Result(NamedTuple):
    by_laps: bool
    points: list[Point]


def carry_out(spec: ScenarioSpec, trial: Trial) -> Result:
    logging.disable(logging.WARNING)  # the command has reported on the scenario
    try:
        scenario = scenario_of(spec)
        if trial.settings is None:
            return _solve(scenario)
        return Result(trial.by_laps, _learn(scenario, trial.settings, trial))
    finally:
        logging.disable(logging.NOTSET)


def _solve(scenario: Scenario) -> Result:
    Evaluator(scenario).best_probability()  # compiles
    started = time.thread_time()
    evaluator = Evaluator(scenario)
    optimum = evaluator.best_probability()
    if by_laps := optimum == 0 and scenario.automaton.is_patrol:
        optimum = evaluator.chance_of_laps(LAPS)
    return Result(by_laps, [Point(0, 0, 0, time.thread_time() - started, optimum, None)])


def _learn(scenario: Scenario, settings: Settings, trial: Trial) -> list[Point]:
    evaluator = Evaluator(scenario)
    learner = scenario.new_learner(settings)
    loop = simulated(scenario, learner)
    budget = settings.moves or settings.episodes or 1
    first = min(max(budget * _FIRST_SHARE, _FIRST_MOVES if settings.moves else 1), budget)
    stops = sorted({round(stop) for stop in np.geomspace(budget, first, trial.evaluations)})

    by_laps = functools.partial(evaluator.chance_of_laps, LAPS)
    measure = by_laps if trial.by_laps else evaluator.satisfaction
    points = []
    seconds = 0.0
    finished = 0
    earlier = 0.0
    for stop in stops:
        started = time.thread_time()
        loop.run(**{"until_moves" if settings.moves else "until_episodes": stop})
        seconds += time.thread_time() - started
        # Making this policy counts for this point alone, since a run would make only its last.
        started = time.thread_time()
        policy = learner.final_policy() if stop == budget else learner.policy()
        in_all = seconds + time.thread_time() - started

        mean_return = None
        if (returns := learner.returns()) is not None and loop.finished_episodes > finished:
            mean_return = (returns - earlier) / (loop.finished_episodes - finished)
            finished = loop.finished_episodes
            earlier = returns
        counts = (loop.counts.episodes, loop.counts.moves, loop.counts.violations)
        points.append(Point(*counts, in_all, measure(policy), mean_return))
    return points
