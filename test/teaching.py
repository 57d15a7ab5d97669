"""Setting up the paper's learner with a model of the test's choosing."""

import numpy as np

from accrl_ros.analysis.trainer import Trainer
from accrl_ros.learning.learner import Briefing
from accrl_ros.learning.paper.bias import biased_action
from accrl_ros.learning.paper.learner import PaperLearner
from accrl_ros.learning.paper.model import record
from accrl_ros.learning.settings import Settings
from accrl_ros.mission.automaton import Automaton
from accrl_ros.mission.formula import Formula
from accrl_ros.mission.tables import START


def learner_for(mission, labels, cells, actions, **changes):
    """A learner that has seen every cell, and made no move."""
    labels = [labels.get(cell, set()) for cell in range(cells)]
    learner = PaperLearner(
        Automaton(Formula(mission), labels), Briefing(cells, actions), Settings(**changes)
    )
    for cell, names in enumerate(labels):
        learner.see(cell, names, np.ones(actions, bool))
    return learner


def teach(learner, cell, action, counts):
    for successor, count in counts.items():
        for _ in range(count):
            learner.make_room()
            record(learner.agent.model, *np.uint32([cell, action, successor]))


def biased(learner, cell, state=START, moves=0):
    agent = learner.agent
    return biased_action(
        agent.paths, agent.model, agent.task.guide, *np.uint32([state, cell]), moves
    )


def trained(scenario, **changes):
    learner = scenario.new_learner(scenario.settings.but(**{"learner": "paper", **changes}))
    Trainer(scenario, learner).run()
    return learner
