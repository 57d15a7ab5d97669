"""Learning in a Gymnasium environment whose observations are continuous."""

import copy
import logging
import os
import warnings
from collections.abc import Collection
from typing import Any

from accrl_ros.agents.continuous_learner import ContinuousLearner
from accrl_ros.agents.policy import Policy
from accrl_ros.agents.settings import Settings
from accrl_ros.agents.trial_runs import TrialRuns
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.formula import Formula
from accrl_ros.model.continuous.transitions_file import FORMAT, load_into, save_transitions
from accrl_ros.training.continuous_source import ContinuousSource
from accrl_ros.training.curve import Curve
from accrl_ros.training.gymnasium_calls import USE_THE_WRAPPER
from accrl_ros.training.loop import Budget, Ending, TrainingLoop
from accrl_ros.training.missions import mission_from, require_satisfiable
from accrl_ros.training.request import Request
from accrl_ros.training.step_labels import StepLabels
from accrl_ros.util.confidence import bound_from_runs
from accrl_ros.util.errors import InputError
from accrl_ros.util.escaping import escaped
from accrl_ros.util.files import require_writable
from accrl_ros.util.results import require_replaceable
from accrl_ros.util.wording import out_of_violations

log = logging.getLogger(__name__)

_USUAL_MOVES = 50_000
_FOR_THE_RUNS = 0.2  # of the moves
_MOST_RUNS = 2000
_APPLIES = {"learner", "moves", "seed", "horizon", "model", "max_violations"}


def learn_continuous(request: Request) -> Policy:
    """The last moves are runs of the final policy, on which its run bound rests."""
    settings = _checked(request.settings).or_moves(_USUAL_MOVES)
    labels = StepLabels(request.labels, request.env.observation_space)
    source = ContinuousSource(request.env, settings.seed, labels)
    written = mission_from(request.mission, labels.names)

    def mission(label_sets: Collection[frozenset[str]]) -> Automaton:
        formula = Formula(written, labels.names, seen=labels.names_told.union(*label_sets))
        automaton = Automaton(formula, None)
        for letter in sorted(map(formula.letter, label_sets), key=sorted):
            if automaton.column(letter) is None:
                automaton = automaton.extended(letter)
        return automaton

    require_satisfiable(mission([]))
    if request.save_model is not None:
        require_writable(request.save_model)
        require_replaceable(request.save_model, FORMAT)
    for file in settings.model.split("\n") if settings.model else ():
        load_into(source.transitions, file)
    if request.labels is not None:
        source.relabel()

    learner = ContinuousLearner(source.transitions, mission, settings.horizon, settings.seed)
    curve = Curve(
        request.callback, settings, lambda: (learner.estimate, _for_users(learner.policy(), source))
    )
    budget = Budget(settings.moves, violations=settings.max_violations)
    loop: TrainingLoop[Any] = TrainingLoop(learner, budget, [curve])
    loop.connect(source)
    try:
        loop.run(until_moves=1)
        if loop.counts.moves:
            labels.require(mission([]).atoms)
        loop.run(until_moves=(1 - _FOR_THE_RUNS) * (settings.moves or 0))
        if not source.transitions.moves:
            raise InputError(
                "`max_violations` has allowed no move, so there is nothing to plan from"
            )
        policy = learner.conclude()
        policy.run_bound = _run_bound(loop, TrialRuns(policy, learner.mission, settings.horizon))
    finally:
        curve.close()
        if request.save_model is not None and source.transitions.moves:
            is_its_own_file = os.fspath(request.save_model) == settings.model
            has_lost_nothing = is_its_own_file and request.labels is None
            save_transitions(source.transitions, request.save_model, keep=not has_lost_nothing)

    if loop.is_out_of_violations:
        log.warning(out_of_violations(loop.counts.violations, loop.counts.moves))
    for words in _findings(learner, source):
        warnings.warn(escaped(words), stacklevel=3)
    finished = _for_users(policy, source)
    assert finished is not None
    curve.end(loop.counts, finished)
    return finished


def _checked(settings: Settings) -> Settings:
    given = [name for name, value in settings.given().items() if value is not None]
    if settings.learner_name != "planning":
        raise InputError(
            f"the learner '{settings.learner_name}' needs discrete observations. {USE_THE_WRAPPER}"
        )
    if others := sorted(set(given) - _APPLIES):
        raise InputError(f"'{others[0]}' needs discrete observations; give a budget of `moves`")
    if settings.moves == 0 and settings.model is None:
        raise InputError("moves: should be greater than 0, unless there is a model to start from")
    return settings


def _run_bound(loop: TrainingLoop[Any], runs: TrialRuns) -> float | None:
    """Spend the moves that are left. The run that they cut short counts as a failure."""
    loop.agent = runs
    loop.action = None
    loop.endings.clear()
    before = loop.counts.episodes
    loop.run(until_episodes=before + _MOST_RUNS)
    trials = loop.counts.episodes - before
    return bound_from_runs(loop.endings[Ending.COMPLETED], trials) if trials else None


def _for_users(policy: Policy | None, source: ContinuousSource) -> Policy | None:
    """Return a copy that gives the environment's own actions."""
    if policy is None or policy.on_a_mesh is None:
        return None
    own = copy.copy(policy)
    own.on_a_mesh = copy.copy(policy.on_a_mesh)
    if source.actions.dtype.kind == "f":
        own.on_a_mesh.actions = source.actions
    else:
        own.first_action = int(source.actions[0])
    return own


def _findings(learner: ContinuousLearner, source: ContinuousSource) -> list[str]:
    formula = learner.mission.formula
    seen = frozenset[str]().union(*set(source.transitions.samples().labels))
    found = list(formula.warnings)
    if unseen := sorted(set(formula.atoms) - seen):
        found.append(
            f"no step's labels ever held {', '.join(unseen)}; it may be misspelt, or take more "
            "moves or a longer `horizon` to find"
        )
    elif not learner.estimate:
        found.append("the moves show no way to satisfy the mission; it may take more of them")
    return found
