"""Making the learner that the settings ask for."""

import logging

from accrl_ros.errors import InputError
from accrl_ros.learning.learner import Briefing, Learner
from accrl_ros.learning.paper.learner import PaperLearner
from accrl_ros.learning.planning.learner import PlanningLearner
from accrl_ros.learning.planning.model_file import load_model
from accrl_ros.learning.settings import PAPER_ONLY, PLANNING_ONLY, Settings
from accrl_ros.mission.automaton import Automaton

log = logging.getLogger(__name__)

_MOVES_ON_A_ROBOT = 2_000


def new_learner(automaton: Automaton, briefing: Briefing, settings: Settings) -> Learner:
    """The learner's own `settings` name it, and have a budget."""
    settings = settings.but(learner=settings.learner_name)
    if settings.moves is None and settings.episodes is None:
        settings = settings.but(moves=_default_moves(settings, briefing))
    if settings.moves == 0 and settings.model is None:
        raise InputError("moves: should be greater than 0, unless there is a model to start from")
    if settings.learner == "paper":
        if misplaced := settings.given(PLANNING_ONLY):
            raise InputError(
                f"'{misplaced[0]}' needs the planning learner, and the learner here is 'paper'; "
                "ask for the learner 'planning'"
            )
        return PaperLearner(automaton, briefing, settings)
    if unused := settings.given(PAPER_ONLY):
        log.warning("the planning learner does not use %s", " or ".join(unused))
    briefing.check_room_for(automaton)
    experience = None if settings.model is None else load_model(settings.model, briefing)
    if experience and experience.inherited and settings.target:
        log.warning("the model's moves were not made on this robot, so the target does not apply")
    return PlanningLearner(automaton, briefing, settings, experience)


def _default_moves(settings: Settings, briefing: Briefing) -> int:
    if settings.learner == "paper":
        return 1000 * briefing.size
    if briefing.source != "grid":
        return _MOVES_ON_A_ROBOT
    return min(max(50 * briefing.size, 5_000), 20_000)
