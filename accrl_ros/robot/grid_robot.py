"""A robot on a scenario's grid, with a clock and a laser, among its doors and slow zones.

It moves from cell to cell as the simulated world has it. That is quick enough for weeks of runs.
"""

import functools
import math

import numpy as np

from accrl_ros.agents.interface import Agent
from accrl_ros.model.observation import Observation
from accrl_ros.model.view import View
from accrl_ros.robot.durations import usual_durations
from accrl_ros.robot.legs import SETTING_OFF
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.training.loop import Source
from accrl_ros.util.arrays import Bools, Ints
from accrl_ros.world.environment import GridEnv
from accrl_ros.world.moves import IDLE, clear_moves, targets
from accrl_ros.world.world import World

_WAIT = RobotSettings().obstacle_wait
_RANGE = 3.0  # metres
_LOOK_PERIOD = 1.0  # seconds
_SPREAD = 0.1  # of a move's time
_CROWD_SPREAD = 0.25  # of a slow zone's slowdown, from one run to the next


class GridRobot(Source):
    """Give it an `agent`, to which it tells what its laser shows and how long its moves take.

    Attributes:
        now: the ROS time. Set it before a run.
        cell: where it is. Unless it `stays` there, a run begins in one of the `starts`.
        metres: that it has driven.
    """

    agent: Agent

    def __init__(self, world: World, starts: Ints, seed: int) -> None:
        self._world = world
        self._env = GridEnv(world, starts)
        self._env.reset(seed=seed)
        self._random = np.random.default_rng([seed, 2])
        self._durations = usual_durations(world)
        self._aims = targets(world.grid)[1]
        grid = world.grid
        self._doors = world.schedule.doors
        is_clear = clear_moves(grid, grid.free) & grid.free[:, None]
        self._closes = [
            is_clear & ~clear_moves(grid, grid.free & ~one.cells) for one in self._doors
        ]
        for door, closes in zip(self._doors, self._closes, strict=True):
            closes[:, IDLE] = False
            closes[door.cells] &= door.cells[self._aims[door.cells]]  # A robot can get out.
        self._shut_since = [math.inf] * len(self._doors)
        self._in_sight = functools.lru_cache(10_000)(self._cells_in_sight)
        self._told: tuple[Agent | None, list[int]] = (None, [])
        self._previous = SETTING_OFF
        self._crowding = 1.0
        self.now = 0.0
        self.cell = int(starts[0])
        self.stays = False
        self.metres = 0.0

    def reset(self) -> Observation:
        """Like a robot that has been switched off, it remembers no obstacle."""
        cell = self._env.reset()[0]
        self.cell = self.cell if self.stays else cell
        self._env.put_in(self.cell)
        self._previous = SETTING_OFF
        self._crowding = self._random.lognormal(-(_CROWD_SPREAD**2) / 2, _CROWD_SPREAD)
        self._shut_since = [math.inf] * len(self._doors)
        self._look()
        return self.observation()

    def step(self, action: int) -> Observation:
        world = self._world
        origin = self.cell
        is_a_move = action != IDLE and action < world.first_task
        shut = self._shut_doors()
        if is_a_move and any(self._closes[door][origin, action] for door in shut):
            self._let_pass(_WAIT)
            self._previous = IDLE if world.first_task > IDLE else SETTING_OFF
            return self.observation(is_blocked=True)

        self.cell = self._env.move(action)
        if any(self._doors[door].cells[self.cell] for door in shut):  # It has slipped at one.
            self.cell = origin
            self._env.put_in(origin)
        expected = float(self._durations[self._previous, action])
        seconds = expected
        if is_a_move:
            delay = world.schedule.slowdown(origin, self.now) - 1
            seconds *= (1 + delay * self._crowding) * self._random.lognormal(0.0, _SPREAD)
        self._let_pass(seconds)
        if is_a_move and self.agent.building:
            self.agent.building.time_a_move(origin, self.cell, seconds, expected)
        self.metres += math.dist(*world.grid.centres[[origin, self.cell]])
        self._previous = action
        return self.observation()

    def observation(self, is_blocked: bool = False) -> Observation:
        offered = self._world.drivable[self.cell]
        is_terminal = bool(self._env.simulation.absorbing[self.cell])
        return Observation(self.cell, self._env.labels, offered, is_terminal, blocked=is_blocked)

    def _shut_doors(self) -> tuple[int, ...]:
        """Return those in range. A door does not shut on the robot."""
        return tuple(
            number
            for number, door in enumerate(self._doors)
            if door.cells[self._in_sight(self.cell, None)].any()
            and not door.cells[self.cell]
            and door.is_shut(self.now)
        )

    def _let_pass(self, seconds: float) -> None:
        looks = math.ceil(seconds / _LOOK_PERIOD)
        for _ in range(looks):
            self.now += seconds / looks
            self._look()

    def _look(self) -> None:
        shut = self._shut_doors()
        seen = self._in_sight(self.cell, shut)
        near = self._in_sight(self.cell, None)
        blocked = np.zeros_like(self._world.drivable)
        unsure = blocked.copy()
        known_shut = []
        for number, door in enumerate(self._doors):
            if door.cells[seen].sum() >= door.cells.sum() / 2:
                since = min(self._shut_since[number], self.now)
                self._shut_since[number] = since if number in shut else math.inf
            closes = self._closes[number][:, : blocked.shape[1]]
            if self._shut_since[number] <= self.now - _WAIT:
                blocked |= closes
                known_shut.append(number)
            elif self._shut_since[number] <= self.now:
                unsure |= closes
        if self._told != (self.agent, known_shut):
            self._told = (self.agent, known_shut)
            self.agent.avoid(blocked)
        if building := self.agent.building:
            moves = (self._numbers(one, near) for one in (blocked, unsure))
            building.see(View(self.now, self.cell, seen, *moves))

    def _numbers(self, moves: Bools, cells: Ints) -> Ints:
        slots, actions = np.nonzero(moves[cells])
        return np.asarray(cells[slots] * self._aims.shape[1] + actions)

    def _cells_in_sight(self, cell: int, shut: tuple[int, ...] | None) -> Ints:
        """Return the free cells in range that no wall or `shut` door hides; with None, all."""
        grid = self._world.grid
        here = grid.centres[cell]
        reach = max(_RANGE, 2 * grid.cell_size)
        if shut is None:
            return np.flatnonzero(grid.free & (abs(grid.centres - here).max(axis=1) <= reach))
        cells = self._in_sight(cell, None)
        shares = np.linspace(0, 1, math.ceil(3 * reach / grid.cell_size))[:, None, None]
        rows, columns = grid.rows_and_columns(here + shares * (grid.centres[cells] - here))
        passed = rows * grid.columns + columns
        is_hidden = ~grid.free[passed].all(axis=0)
        for door in shut:
            is_of_it = self._doors[door].cells
            is_hidden |= is_of_it[passed].any(axis=0) & ~is_of_it[cells]
        return np.asarray(cells[~is_hidden])
