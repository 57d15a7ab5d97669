"""From a goal's text to the mission of its next run."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from accrl_ros.goals.goal import Goal
from accrl_ros.goals.reach import Obstacles, Reach, in_words
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.formula import Formula
from accrl_ros.ltl.tables import START, Tables
from accrl_ros.scenario.loading import Scenario
from accrl_ros.util.errors import InputError
from accrl_ros.world.world import World


class Mission(NamedTuple):
    """The `scenario` has all that binds the run. The goal's stage is that of its `own` tables."""

    scenario: Scenario
    own: Tables
    left_out: dict[str, str]


def mission_for(
    scenario: Scenario, goal: Goal, bans: Sequence[Formula], cell: int | None, obstacles: Obstacles
) -> Mission:
    """The robot is in this cell, or with None anywhere. The `bans` hold from there on.

    Raises:
        InputError: the goal cannot be understood, or is impossible.
    """
    world = scenario.world
    always = [ban for ban in bans if ban.is_invariant]
    formula = scenario.goal_formula(goal.mission).with_rules(always, world.names)
    # The other bans are in a state of their own, so they must not read the goal's past.
    later = [ban.delayed(len(goal.past)) for ban in bans if not ban.is_invariant]
    try:
        return _within_reach(scenario, goal, formula, later, cell, obstacles)
    except InputError as error:  # Its client sees no log.
        raise InputError("; ".join([str(error), *formula.warnings])) from None


def _within_reach(
    scenario: Scenario,
    goal: Goal,
    formula: Formula,
    later: list[Formula],
    cell: int | None,
    obstacles: Obstacles,
) -> Mission:
    world = scenario.world
    if not goal.best_effort:
        whole = scenario.with_formula(formula.with_rules(later, world.names))
        _require_a_start(whole, goal, cell)

    cells = np.flatnonzero(world.grid.free) if cell is None else np.array([cell])
    kept, left_out = Reach(world, cells, goal.past, later, obstacles).parts_of(formula)
    is_anything_kept = not all(part.is_safety for part in kept.parts)
    if left_out and not (goal.best_effort and is_anything_kept):
        where = "" if cell is None else f" from {place_of(world, cell)}"
        raise InputError(f"the mission is impossible{where}: {in_words(left_out)}")
    if goal.best_effort:
        whole = scenario.with_formula(kept.with_rules(later, world.names))
    return Mission(whole, Automaton(kept, world.label_sets) if later else whole.automaton, left_out)


def _require_a_start(scenario: Scenario, goal: Goal, cell: int | None) -> None:
    """Only the robot knows the signals, so a start that any of them would allow passes."""
    if cell is None or goal.past:
        return
    automaton = scenario.automaton
    if automaton.violated[
        automaton.table[START, automaton.with_signals()[scenario.letters[cell]]]
    ].all():
        raise InputError(f"the mission is violated at once in {place_of(scenario.world, cell)}")


def place_of(world: World, cell: int) -> str:
    point = "({:g}, {:g})".format(*world.grid.centres[cell].round(3))
    return f"{' and '.join(sorted(world.labels[cell])) or 'the cell'} at {point}"
