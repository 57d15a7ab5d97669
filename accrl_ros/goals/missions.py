"""From a goal's text to the mission of its next run."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from accrl_ros.goals.goal import Goal
from accrl_ros.goals.reach import Obstacles, Reach, in_words
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.formula import Formula
from accrl_ros.ltl.rules import forbidden
from accrl_ros.ltl.tables import Tables
from accrl_ros.ltl.tracker import Tracker
from accrl_ros.scenario.loading import Scenario
from accrl_ros.util.errors import InputError
from accrl_ros.world.signals import valuations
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
    later = [ban for ban in bans if not ban.is_invariant]
    if cell is not None and (goal.waits or goal.has_begun):
        # Another run may have left the robot where this goal forbids, and it must get out.
        binding = {rule.text for rule in (*scenario.work.rules, *always)}
        own = [part for part in formula.parts if part.is_invariant and part.text not in binding]
        if broken := [part for part in own if _forbids(part, world, cell)]:
            others = (part for part in formula.parts if part not in broken)
            formula = formula.all_of(others, world.names)
            later += [part.once_it_holds() for part in broken]
    # These are in a state of their own, so they must not read the goal's past.
    later = [ban.delayed(len(goal.past)) for ban in later]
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
    if cell is not None:
        bans = [part for part in formula.parts if part.is_safety]
        at_the_start = formula.all_of(bans, world.names) if goal.best_effort else formula
        _require_a_start(world, at_the_start, goal, cell)

    cells = np.flatnonzero(world.grid.free) if cell is None else np.array([cell])
    kept, left_out = Reach(world, cells, goal.past, later, obstacles).parts_of(formula)
    is_anything_kept = not all(part.is_safety for part in kept.parts)
    if left_out and not (goal.best_effort and is_anything_kept):
        where = "" if cell is None else f" from {place_of(world, cell)}"
        raise InputError(f"the mission is impossible{where}: {in_words(left_out)}")
    if goal.best_effort:
        whole = scenario.with_formula(kept.with_rules(later, world.names))
    return Mission(whole, Automaton(kept, world.label_sets) if later else whole.automaton, left_out)


def _forbids(invariant: Formula, world: World, cell: int) -> bool:
    steps = (world.labels[cell] | on for on in valuations(world.signal_names))
    return all(invariant.after(labels) is None for labels in steps)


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
