"""What a run has found in its way, each with words for it."""

import numpy as np

from accrl_ros.goals.reach import Obstacles
from accrl_ros.robot.learning_agent import LearningAgent
from accrl_ros.world.moves import IDLE, targets
from accrl_ros.world.world import World


def obstacles_of(agent: LearningAgent, world: World) -> Obstacles:
    obstacles = {}
    for passage in agent.building.passages.known:
        if passage.spells[-1].is_shut:
            blocked = np.zeros_like(world.drivable)
            blocked[passage.cut.among(world.first_task)] = True
            obstacles[f"{passage.name_in(world.grid, world.labels)} is shut"] = blocked

    aims = targets(world.grid)[1][:, : world.first_task]
    is_a_move = np.arange(world.first_task) != IDLE
    for cell in np.flatnonzero(agent.online.model.shut).tolist():
        x, y = world.grid.centres[cell].round(1).tolist()
        obstacles[f"the way into ({x:g}, {y:g}) is blocked"] = (aims == cell) & is_a_move
    if agent.planner.blocked.any():
        seen = agent.planner.blocked[:, : world.first_task]
        obstacles["the laser shows an obstacle across its way"] = seen
    return obstacles
