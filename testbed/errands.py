"""Errands between a scenario's regions, among its doors and slow zones, by four kinds of robot."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from accrl_ros.agents.settings import Settings
from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.mdp.durations import durations_between
from accrl_ros.model.building import BuildingModel
from accrl_ros.planning.traveller import Start
from accrl_ros.robot.grid_robot import GridRobot
from accrl_ros.robot.policy_agent import PolicyAgent
from accrl_ros.robot.simulated_week import timed_run
from accrl_ros.scenario.loading import Scenario
from accrl_ros.scenario.mission_tables import MissionTables
from accrl_ros.world.moves import RIGHT, targets


class Errand(NamedTuple):
    stamp: float
    goal: str
    deadline: float = math.inf


class Done(NamedTuple):
    """`probability`, `expected` and `likely` are the first forecast, as in a goal's feedback."""

    seconds: float
    metres: float
    is_completed: bool
    probability: float
    expected: float
    likely: float
    said: list[str]
    cells: list[int]


class Learning:
    """accrl. It has the best policy for each errand, and learns the building as it goes."""

    def __init__(
        self, scenario: Scenario, seed: int = 0, building: BuildingModel | None = None
    ) -> None:
        self.world = scenario.world
        self.building = building or BuildingModel(self.world.grid)
        self.robot = Recording(self.world, scenario.starts, seed)
        self.robot.stays = True
        self.agents = {}
        for goal in self.world.regions:
            errand = scenario.with_goal(f"F {goal}")
            policy = Evaluator(errand).optimum()[1]
            terms = self.world, MissionTables(errand.automaton), Settings(horizon=1500)
            self.agents[goal] = self.agent_for(policy, *terms)

    def agent_for(self, *terms) -> PolicyAgent:
        return Forecasting(*terms, building=self.building)

    def run(self, errand: Errand) -> Done:
        robot = self.robot
        agent = self.agents[errand.goal]
        agent.choice.deadline = errand.deadline
        said = []
        agent.choice.say = said.append
        robot.now = max(robot.now, errand.stamp)
        robot.metres = 0.0
        robot.steps = []
        timed = timed_run(robot, agent)
        forecast = getattr(agent, "forecast", (math.nan,) * 3)
        cells = [cell for cell, *_ in robot.steps]
        return Done(timed.seconds, robot.metres, timed.is_completed, *forecast, said, cells)


class Recording(GridRobot):
    """`steps` has each one's cell and seconds."""

    def step(self, action):
        cell = self.cell
        before = self.now
        seen = super().step(action)
        self.steps.append((cell, self.now - before))
        return seen


class Forecasting(PolicyAgent):
    def begin(self, seen):
        status = super().begin(seen)
        arrival = self.choice.arrival()
        in_time = arrival.chance_within(self.choice.deadline)
        self.forecast = in_time, arrival.mean, arrival.quantile(0.9)
        return status


class Costed(PolicyAgent):
    """It learns nothing, and goes by the extra seconds that `delays` gives each cell."""

    building = None

    def __init__(self, *terms, delays) -> None:
        super().__init__(*terms)
        world = self._world
        aims = targets(world.grid)[1][:, : world.first_task]
        unit = self.choice.durations()[RIGHT, RIGHT]
        lengths = durations_between(np.arange(len(aims))[:, None], aims, world.grid.columns)

        def choose(start: Start) -> None:
            # A search counts a way's own time about one and a half times.
            self.planner.charge(1.5 * delays()[aims] * lengths / unit)

        self.choice.choose = choose


class ShortestWay(Learning):
    """It plans again when it is blocked, as Nav2 does."""

    def agent_for(self, *terms) -> PolicyAgent:
        return Costed(*terms, delays=self.delays)

    def delays(self) -> np.ndarray:
        return np.zeros(self.world.grid.size)


class Knowing(ShortestWay):
    """At each step it is told which doors are shut, and which zones are slow."""

    def delays(self) -> np.ndarray:
        now = self.robot.now
        delays = super().delays()
        straight = self.world.grid.cell_size / 0.2
        for zone in self.world.schedule.slow_zones:
            if now in zone.hours:
                delays[zone.cells] = (zone.slowdown - 1) * straight
        for door in self.world.schedule.doors:
            if not door.cells[self.robot.cell] and door.is_shut(now):
                delays[door.cells] = 1e4
        return delays


class FixedCosts(ShortestWay):
    """A door costs the mean time that it has lost on the errands that set out through it.

    A slow zone costs the mean delay of the moves in it. It is told where both lie.
    """

    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        self._lost = defaultdict(list)
        self._delays = np.zeros(scenario.world.grid.size)
        super().__init__(scenario, seed)

    def delays(self) -> np.ndarray:
        return self._delays

    def run(self, errand: Errand) -> Done:
        world = self.world
        agent = self.agents[errand.goal]
        cell = self.robot.cell
        agent.avoid(np.zeros_like(world.drivable))
        agent.begin(self.robot.observation())
        meant = [cell, *agent.route(None)]
        done = super().run(errand)

        straight = world.grid.cell_size / 0.2
        planned = np.hypot(*np.diff(world.grid.centres[meant], axis=0).T).sum()
        lost = max(done.metres - planned, 0.0) / 0.2
        for door in world.schedule.doors:
            if door.cells[meant].any():
                is_passed = door.cells[done.cells].any()
                self._lost[door.name].append(0.0 if is_passed else lost)
                thickness = door.cells[meant].sum()
                self._delays[door.cells] = np.mean(self._lost[door.name]) / thickness
        for zone in world.schedule.slow_zones:
            taken = [seconds for cell, seconds in self.robot.steps if zone.cells[cell]]
            self._lost[zone.name] += taken
            if taken:
                self._delays[zone.cells] = max(np.mean(self._lost[zone.name]) - 1.2 * straight, 0)
        return done
