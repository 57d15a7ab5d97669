"""Families of worlds that played no part in tuning the planning learner. Each seed draws a new one.

Each holds something that a real floor might, and that the learner is not told.
"""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.scenario.loading import Scenario
from accrl_ros.util.errors import InputError
from accrl_ros.world.dynamics import Dynamics
from accrl_ros.world.moves import DOWN, DOWN_RIGHT, IDLE, RIGHT
from testbed.trials import Trial, trial, with_the_map
from testbed.worlds import written

Random = np.random.Generator
TOUR = "F(a & F(b & F c)) & G !x"
PATROL = "GFa & GFb & GFc & G !x"
ERRAND = "!x U (a & (!x U (b & (!x U c))))"
"""Unlike the tour it ends, so the robot need not also find a way to stay safe for ever."""


class Family(NamedTuple):
    """`told` are more arguments for the trial."""

    draw: Callable[[Random], Scenario]
    moves: int
    learn: Callable[..., Trial] = with_the_map
    told: Mapping[str, Any] = {}


def family_world(name: str, seed: int) -> Scenario:
    """Draw a family's world until its mission can well be done."""
    random = np.random.default_rng(seed)
    while True:
        try:
            scenario = FAMILIES[name].draw(random)
        except InputError:
            continue
        if Evaluator(scenario).best_probability() > 0.5:
            return scenario


def floor(
    random: Random, side: int, walls: float, hazards: float, mission: str = TOUR, **world: Any
) -> Scenario:
    """One connected floor, with scattered walls and hazards, and three stops."""
    parts = ndimage.label(random.random((side, side)) >= walls)[0].ravel()
    free = random.permutation(np.flatnonzero(parts == np.bincount(parts)[1:].argmax() + 1))
    drawing = np.full(side * side, "#")
    drawing[free] = np.where(random.random(len(free)) < hazards, "x", ".")
    drawing[free[:4]] = list("abcx")
    layout = "\n".join(map("".join, drawing.reshape(side, side)))
    return written(mission=mission, world={"layout": layout, "seed": int(free[0]), **world})


def conveyors(random: Random) -> Scenario:
    """Three patches of 3 × 3 cells each carry the robot their own way, half of the time."""
    scenario = floor(random, 12, 0.0, 0.12, ERRAND, intended=[0.85, 0.95])
    chances = scenario.world.dynamics.chances.reshape(12, 12, 9, 9)
    for row, column in random.integers(10, size=(3, 2)):
        patch = chances[row : row + 3, column : column + 3]
        patch[:] = (patch + np.eye(9)[random.integers(4)]) / 2
    return scenario


def worn_robot(random: Random) -> Scenario:
    """It veers only when it goes right or down, and one move in twenty jams for good."""
    scenario = floor(random, 12, 0.05, 0.15, ERRAND, intended=0.9)
    chances = scenario.world.dynamics.chances
    chances[:, [RIGHT, DOWN]] = 0.7 * chances[:, [RIGHT, DOWN]] + 0.3 * np.eye(9)[DOWN_RIGHT]
    chances[random.random(chances.shape[:2]) < 0.05] = np.eye(9)[IDLE]
    return scenario


def overshooting(random: Random) -> Scenario:
    """One move in five goes on for a second cell."""
    scenario = floor(random, 12, 0.0, 0.12, intended=0.9)
    world = scenario.world
    near, chances, offered = scenario.world.dynamics
    far = np.take_along_axis(near, near, axis=0)
    both = np.dstack([0.8 * chances, np.broadcast_to(0.2 * np.eye(9), chances.shape)])
    dynamics = Dynamics(np.hstack([near, far]), both, offered)
    return dataclasses.replace(scenario, world=dataclasses.replace(world, dynamics=dynamics))


def traps(random: Random) -> Scenario:
    stuck = random.choice(400, 20, replace=False).tolist()
    return floor(random, 20, 0.0, 0.02, ERRAND, absorbing=stuck, intended=[0.8, 0.9])


def icy_patrol(random: Random) -> Scenario:
    """Moves are sure, but for one cell in ten."""
    scenario = floor(random, 11, 0.1, 0.12, PATROL, intended=0.8)
    scenario.world.dynamics.chances[random.random(121) > 0.1] = np.eye(9)
    return scenario


FAMILIES = {
    "clutter": Family(lambda r: floor(r, 14, 0.15, 0.1, ERRAND, intended=[0.6, 0.9]), 2000),
    "few moves": Family(lambda r: floor(r, 14, 0.15, 0.1, ERRAND, intended=0.75), 150),
    "wild slips": Family(lambda r: floor(r, 11, 0.1, 0.04, slip="any", intended=[0.75, 0.9]), 2000),
    "large": Family(lambda r: floor(r, 50, 0.2, 0.04), 3000),
    "unknown walls": Family(
        lambda r: floor(r, 11, 0.25, 0.06, ERRAND, actions="four", intended=0.85), 2000, trial
    ),
    "conveyors": Family(conveyors, 2000, trial),
    "worn robot": Family(worn_robot, 2000),
    "overshooting": Family(overshooting, 2000, trial),
    "traps": Family(traps, 800, trial, {"labels": None}),
    "patrol": Family(lambda r: floor(r, 11, 0.1, 0.08, PATROL), 2000),
    "icy patrol": Family(icy_patrol, 2000),
    "no grid": Family(
        lambda r: floor(r, 6, 0.1, 0.1, ERRAND, actions="four", intended=0.8),
        2000,
        trial,
        {"grid": None},
    ),
}
