"""Setting up the paper's learner with a model of the test's choosing."""

import numpy as np

from accrl_ros.agents.q_learning.bias import biased_action
from accrl_ros.agents.q_learning.learner import QLearner
from accrl_ros.agents.q_learning.model import record
from accrl_ros.agents.settings import Settings
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.formula import Formula
from accrl_ros.ltl.tables import START
from accrl_ros.model.observation import Observation
from accrl_ros.model.world_info import WorldInfo
from accrl_ros.training.loop import Event
from accrl_ros.training.sources import simulated


def learner_for(mission, labels, cells, actions, **changes):
    """A learner that has seen every cell, and made no move."""
    labels = [labels.get(cell, set()) for cell in range(cells)]
    learner = QLearner(
        Automaton(Formula(mission), labels), WorldInfo(cells, actions), Settings(**changes)
    )
    for cell, names in enumerate(labels):
        learner.see(cell, names, np.ones(actions, bool))
    return learner


def teach(learner, cell, action, counts):
    for successor, count in counts.items():
        for _ in range(count):
            learner.make_room()
            record(learner.arrays.model, *np.uint32([cell, action, successor]))


def biased(learner, cell, state=START, moves=0):
    arrays = learner.arrays
    return biased_action(
        arrays.paths, arrays.model, arrays.machine.goals, *np.uint32([state, cell]), moves
    )


def begin(loop, cell, labels, offered):
    return loop.observe(Event.START, Observation(cell, labels, offered))


def advance(loop, *seen):
    return loop.observe(Event.OUTCOME, Observation(*seen))


def trained_loop(scenario, **changes):
    learner = scenario.new_learner(scenario.settings.but(**{"learner": "paper", **changes}))
    loop = simulated(scenario, learner)
    loop.run()
    return loop


def trained(scenario, **changes):
    return trained_loop(scenario, **changes).agent
