"""Making the learner that the settings ask for."""

import logging
from collections.abc import Callable

from accrl_ros.agents.interface import Learner
from accrl_ros.agents.planning_learner import PlanningLearner
from accrl_ros.agents.q_learning.learner import QLearner
from accrl_ros.agents.q_learning.model_based import ModelBasedLearner
from accrl_ros.agents.settings import LearnerName, Settings
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.model.world_info import WorldInfo
from accrl_ros.util.errors import InputError

log = logging.getLogger(__name__)

LEARNERS: dict[LearnerName, Callable[[Automaton, WorldInfo, Settings], Learner]] = {
    "planning": PlanningLearner,
    "paper": QLearner,
    "model-based": ModelBasedLearner,
}


def new_learner(automaton: Automaton, known: WorldInfo, settings: Settings) -> Learner:
    """The learner's own `settings` name it, have a budget, and hold none of another learner's."""
    name = settings.learner_name
    if settings.moves == 0 and settings.model is None and not known.serves:
        raise InputError("moves: should be greater than 0, unless there is a model to start from")
    misplaced = [f"'{one}'" for one in settings.given_for("planning")]
    if known.serves:
        misplaced.append("'serve'")
    misplaced += [f"the signal '{one}'" for one in automaton.signals]
    misplaced += [f"the task '{one}'" for one in automaton.tasks]
    if name != "planning" and misplaced:
        raise InputError(
            f"{misplaced[0]} needs the planning learner, and the learner here is '{name}'; ask "
            "for the learner 'planning'"
        )
    if name != "paper" and (unused := settings.given_for("paper")):
        log.warning("the %s learner does not use %s", name, " or ".join(unused))
        settings = settings.without("paper")
    return LEARNERS[name](automaton, known, settings.but(learner=name))
