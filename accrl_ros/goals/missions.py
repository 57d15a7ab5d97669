"""From a goal's text to the mission of its next run."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from accrl_ros.goals.goal import Goal
from accrl_ros.goals.reach import Obstacles, Reach, in_words
from accrl_ros.goals.way_out import WayOut, way_out
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.formula import Formula
from accrl_ros.ltl.rules import forbidden
from accrl_ros.ltl.tables import Tables
from accrl_ros.ltl.tracker import Tracker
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
    # These are in a state of their own, so they must not read the goal's past.
    later = [ban.delayed(len(goal.past)) for ban in bans if not ban.is_invariant]
    out = None
    if cell is not None and (goal.waits or goal.has_begun):
        binding = {rule.text for rule in (*scenario.work.rules, *always)}
        out = way_out(world, formula, goal.past, binding, cell)
    try:
        if not goal.best_effort:  # A mission that no place could satisfy has a message of its own.
            whole = _bound(scenario, formula, later, out)
        kept, left_out = _in_reach(
            world, goal, formula, later, out.cell if out else cell, obstacles
        )
        if goal.best_effort:
            whole = _bound(scenario, kept, later, out)
    except InputError as error:  # Its client sees no log.
        raise InputError("; ".join([str(error), *formula.warnings])) from None
    own = Automaton(kept, world.label_sets) if later or out else whole.automaton
    return Mission(whole, own, left_out)


def _bound(
    scenario: Scenario, formula: Formula, bans: list[Formula], out: WayOut | None
) -> Scenario:
    formula = out.leading_to(formula) if out else formula
    return scenario.with_formula(formula.with_rules(bans, scenario.world.names))


def _in_reach(
    world: World,
    goal: Goal,
    formula: Formula,
    bans: list[Formula],
    cell: int | None,
    obstacles: Obstacles,
) -> tuple[Formula, dict[str, str]]:
    """Return what the robot can do of a formula, and why not each other part."""
    if cell is not None:
        forbidding = [part for part in formula.parts if part.is_safety]
        at_the_start = formula.all_of(forbidding, world.names) if goal.best_effort else formula
        _require_a_start(world, at_the_start, goal, cell)

    cells = np.flatnonzero(world.grid.free) if cell is None else np.array([cell])
    kept, left_out = Reach(world, cells, goal.past, bans, obstacles).parts_of(formula)
    is_anything_kept = not all(part.is_safety for part in kept.parts)
    if left_out and not (goal.best_effort and is_anything_kept):
        where = "" if cell is None else f" from {place_of(world, cell)}"
        raise InputError(f"the mission is impossible{where}: {in_words(left_out)}")
    return kept, left_out


def _require_a_start(world: World, formula: Formula, goal: Goal, cell: int) -> None:
    """Only the robot knows the signals, so a start that any of them would allow passes."""
    tracker = Tracker(Automaton(formula, world.label_sets))
    tracker.restart(goal.past)
    regions = world.labels[cell]
    if tracker.verdict != "violated" and forbidden(
        tracker.automaton, [regions], tracker.state, None
    ):
        raise InputError(f"the mission is violated at once in {place_of(world, cell)}")


def place_of(world: World, cell: int) -> str:
    point = "({:g}, {:g})".format(*world.grid.centres[cell].round(3))
    return f"{' and '.join(sorted(world.labels[cell])) or 'the cell'} at {point}"
