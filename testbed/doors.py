"""Two rooms whose doors open and shut, as a Gymnasium environment that hides its walls."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import gymnasium
import numpy as np

import accrl_ros
from accrl_ros.scenario.loading import Scenario
from accrl_ros.world.environment import GridEnv
from testbed import true_runs, worlds

NEAR = "n"
FAR = "f"
BOTH = "nf"
NEITHER = ""
"""The doors that are open."""

Schedule = Callable[[int, int], str]
"""From the moves and the episodes so far."""


class Rooms(NamedTuple):
    """The start and the goal lie on either side of the near door. Each seed draws new chances.

    Attributes:
        masks: the environment offers no move into a wall or a shut door.
    """

    mission: str = "F g & G !x"
    actions: str = "nine"
    door_width: int = 1
    hazards: int = 0
    masks: bool = False
    seed: int = 0

    @cache  # noqa: B019
    def scenario(self, doors: str) -> Scenario:
        """A move into a wall stays, and may slip as it would on an open floor."""
        wall = np.full(10, "#")
        for door, row in ((NEAR, 1), (FAR, 7)):
            wall[row : row + self.door_width] = "." if door in doors else "#"
        scenario = self._drawn(wall)
        floor = self._drawn(np.full(10, "."))
        dynamics = scenario.world.dynamics._replace(chances=floor.world.dynamics.chances)
        if not self.masks:
            dynamics = dynamics._replace(offered=np.ones_like(dynamics.offered))
        return replace(scenario, world=replace(scenario.world, dynamics=dynamics))

    def _drawn(self, wall: np.ndarray) -> Scenario:
        drawing = np.full((10, 13), ".")
        drawing[:, 6] = wall
        places = [(row, column) for row in range(3, 10) for column in (1, 2, 3, 9, 10, 11)]
        for place in np.random.default_rng(self.seed).permutation(places)[: self.hazards]:
            drawing[tuple(place)] = "x"
        drawing[1, 1] = "s"
        drawing[1, 11] = "g"
        drawing[9, 0] = "x"
        layout = "\n".join(map("".join, drawing))
        world = {"layout": layout, "actions": self.actions, "seed": self.seed}
        return worlds.written(mission=self.mission, world=world, start={"char": "s"})

    def learn(self, schedule: Schedule, **arguments: Any) -> accrl_ros.Policy:
        labels = dict(enumerate(self.scenario(BOTH).world.labels))
        told = {"labels": labels, "grid": (10, 13), "seed": self.seed, "world": "rooms"}
        told |= arguments
        return accrl_ros.learn(Changing(self, schedule), self.mission, **told)

    def finishing(self, policy: accrl_ros.Policy, doors: str, moves: int = 100) -> float:
        """The exact share of runs that complete the mission, or a first lap, in so many moves."""
        return true_runs.lap_chances(self.scenario(doors), policy, moves, laps=1)[0]


class Changing(gymnasium.Env[int, int]):
    """A door does not shut on the robot, but as soon as that has left it."""

    def __init__(self, rooms: Rooms, schedule: Schedule) -> None:
        self._rooms = rooms
        self._schedule = schedule
        both = rooms.scenario(BOTH)
        self._env = GridEnv(both.world, both.starts)
        self.observation_space = self._env.observation_space
        self.action_space = self._env.action_space
        self._moves = self._episodes = 0

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[int, dict]:
        super().reset(seed=seed)
        self._episodes += 1
        self._cell = int(self._rooms.scenario(BOTH).starts[0])
        self._doors = self._schedule(self._moves, self._episodes)
        return self._cell, self._info()

    def step(self, action: int) -> tuple[int, float, bool, bool, dict]:
        rooms = self._rooms
        doors = self._schedule(self._moves, self._episodes)
        if rooms.scenario(doors).world.grid.free[self._cell]:
            self._doors = doors
        dynamics = rooms.scenario(self._doors).world.dynamics
        chances = dynamics.chances[self._cell, action]
        outcome = self.np_random.choice(len(chances), p=chances / chances.sum())
        self._cell = int(dynamics.neighbours[self._cell, outcome])
        self._moves = self._moves + 1
        return self._cell, 0.0, False, False, self._info()

    def _info(self) -> dict:
        offered = self._rooms.scenario(self._doors).world.dynamics.offered[self._cell]
        return {"action_mask": offered} if self._rooms.masks else {}
