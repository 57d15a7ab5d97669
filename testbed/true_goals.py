"""A goal of the action server, carried out in a scenario's simulated world."""

import numpy as np

from accrl_ros.agents.interface import Learner
from accrl_ros.goals.goal import Feedback, Goal
from accrl_ros.goals.run import GoalRun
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
    goal = Goal(laps=laps, min_probability=min_probability)
    run = GoalRun(scenario, learner, goal, lambda: seconds, feedback.append)
    source = SimulatorSource(scenario, seed)
    action = run.loop.observe(Event.START, source.reset())
    while action is not None:
        action = run.loop.observe(Event.OUTCOME, source.step(action))
    return run, feedback
