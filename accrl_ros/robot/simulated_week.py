"""A week of runs in a scenario's simulated world, in which its doors and slow zones are learned."""

import logging
from typing import NamedTuple

import numpy as np

from accrl_ros.agents.policy import Policy
from accrl_ros.agents.settings import Settings
from accrl_ros.model.building import BuildingModel
from accrl_ros.robot.grid_robot import GridRobot
from accrl_ros.robot.policy_agent import PolicyAgent
from accrl_ros.scenario.loading import Scenario
from accrl_ros.scenario.mission_tables import MissionTables
from accrl_ros.training.loop import Budget, Ending, Event, TrainingLoop
from accrl_ros.util.progress import phase
from accrl_ros.world.week import first_monday

log = logging.getLogger(__name__)

_HOUR = 3600.0  # seconds
_RUNS = 7 * 24


class Timed(NamedTuple):
    """One run, or a patrol's first lap."""

    seconds: float
    is_completed: bool
    is_late: bool


def timed_run(robot: GridRobot, agent: PolicyAgent) -> Timed:
    robot.agent = agent
    agent.most_laps = agent.laps + 1
    began_at = robot.now
    late = len(agent.late)
    loop = TrainingLoop(agent, Budget(runs=1))
    action = loop.observe(Event.START, robot.reset())
    while action is not None:
        action = loop.observe(Event.OUTCOME, robot.step(action))
    return Timed(robot.now - began_at, bool(loop.endings[Ending.COMPLETED]), len(agent.late) > late)


def simulate_a_week(
    scenario: Scenario, policy: Policy, settings: Settings, building: BuildingModel | None
) -> list[Timed]:
    """A run begins at some time in each hour. A week follows any that the `building` has had."""
    mission = MissionTables(scenario.automaton)
    agent = PolicyAgent(policy, scenario.world, mission, settings, building=building)
    agent.planner.warn = log.debug
    robot = GridRobot(scenario.world, scenario.starts, settings.seed)
    random = np.random.default_rng([settings.seed, 3])
    week = _RUNS * _HOUR
    weeks_so_far = max((agent.building.latest_stamp - first_monday()) // week + 1, 0)
    runs = []
    with phase("Simulating a week of runs") as progress:
        for hour in range(_RUNS):
            begins_at = first_monday() + weeks_so_far * week + (hour + random.random()) * _HOUR
            robot.now = max(robot.now, begins_at)
            runs.append(timed_run(robot, agent))
            progress.advance(len(runs) / _RUNS)
    return runs
