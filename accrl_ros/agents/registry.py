"""Making the learner that the settings ask for."""

import logging

from accrl_ros.agents.interface import Learner, WorldInfo
from accrl_ros.agents.planning.learner import PlanningLearner
from accrl_ros.agents.planning.model_file import load_model
from accrl_ros.agents.q_learning.learner import QLearner
from accrl_ros.agents.q_learning.model_based import ModelBasedLearner
from accrl_ros.agents.settings import PAPER_ONLY, PLANNING_ONLY, UNBIASED, Settings
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.util.errors import InputError

log = logging.getLogger(__name__)

_MOVES_ON_A_ROBOT = 2_000


def new_learner(automaton: Automaton, known: WorldInfo, settings: Settings) -> Learner:
    """The learner's own `settings` name it, and have a budget."""
    settings = settings.but(learner=settings.learner_name)
    if settings.moves is None and settings.episodes is None:
        settings = settings.but(moves=_default_moves(settings, known))
    if settings.moves == 0 and settings.model is None:
        raise InputError("moves: should be greater than 0, unless there is a model to start from")
    if settings.learner != "planning" and (misplaced := settings.given(PLANNING_ONLY)):
        raise InputError(
            f"'{misplaced[0]}' needs the planning learner, and the learner here is "
            f"'{settings.learner}'; ask for the learner 'planning'"
        )
    if settings.learner == "paper":
        _check_combination(settings)
        return QLearner(automaton, known, settings)
    if unused := settings.given(PAPER_ONLY):
        log.warning("the %s learner does not use %s", settings.learner, " or ".join(unused))
    if settings.learner == "model-based":
        kept = settings.model_dump(exclude=set(PAPER_ONLY), exclude_unset=True)
        return ModelBasedLearner(automaton, known, Settings(**kept))
    known.check_room_for(automaton)
    experience = None if settings.model is None else load_model(settings.model, known)
    if experience and experience.inherited and settings.target:
        log.warning("the model's moves were not made on this robot, so the target does not apply")
    return PlanningLearner(automaton, known, settings, experience)


def _check_combination(settings: Settings) -> None:
    """Refuse what cannot work together, and warn of what has no effect."""
    explore = settings.explore
    of_paths = ("weights", "estimates", "distance")
    changed = [name for name in of_paths if getattr(settings, name) != getattr(Settings(), name)]
    if explore == "line-search" and changed:
        raise InputError(
            f"line-search cannot be had with {changed[0]} '{getattr(settings, changed[0])}': its "
            "conditions are about the paths of fewest hops to the next goal, and all their chances"
        )
    owners = {"temperature": "boltzmann", "bonus": "ucb1", "condition": "line-search"}
    unused = [name for name in settings.given(tuple(owners)) if owners[name] != explore]
    if explore in UNBIASED:
        unused += settings.given((*of_paths, "freeze_after"))
    if unused:
        log.warning("explore '%s' does not use %s", explore, " or ".join(unused))
    if settings.translation == "ldba" and settings.given(("rewards",)):
        log.warning("an LDBA has its own rewards, and does not use those given")


def _default_moves(settings: Settings, known: WorldInfo) -> int:
    if settings.learner != "planning":
        return (1_000_000 if settings.tolerance else 1000) * known.size
    if known.source != "grid":
        return _MOVES_ON_A_ROBOT
    return min(max(50 * known.size, 5_000), 20_000)
