"""A goal of the action server, carried out in a scenario's simulated world."""

import numpy as np

from accrl_ros.agents.interface import Learner
from accrl_ros.robot.goal_run import Feedback, GoalRun, Terms
from accrl_ros.scenario.loading import Scenario
from accrl_ros.training.loop import Event
from accrl_ros.training.sources import SimulatorSource


def carry_out(
    scenario: Scenario, learner: Learner, seed: int, laps: int = 1, min_probability: float = 0.0
) -> tuple[GoalRun, list[Feedback]]:
    """Each step takes a second."""
    actions = scenario.world.offered.shape[1]
    feedback = []
    seconds = np.ones((actions + 1, actions))
    run = GoalRun(scenario, learner, Terms(laps, min_probability), lambda: seconds, feedback.append)
    source = SimulatorSource(scenario, seed)
    action = run.loop.observe(Event.START, source.reset())
    while action is not None:
        action = run.loop.observe(Event.OUTCOME, source.step(action))
    return run, feedback
