"""Learning in a Gymnasium environment whose observations are discrete."""

import copy
import logging
import math
import os
import warnings

import numpy as np

from accrl_ros.agents.interface import Learner
from accrl_ros.agents.policy import Policy
from accrl_ros.agents.registry import new_learner
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.formula import Formula
from accrl_ros.ltl.source import MissionSource
from accrl_ros.model import model_file
from accrl_ros.model.world_info import WorldInfo
from accrl_ros.training.curve import Curve
from accrl_ros.training.environment import EnvSource
from accrl_ros.training.findings import findings, why_no_bound
from accrl_ros.training.identity import identity_of
from accrl_ros.training.loop import Callback, TrainingLoop, loop_for
from accrl_ros.training.missions import mission_from, require_satisfiable
from accrl_ros.training.request import Request
from accrl_ros.util.errors import InputError
from accrl_ros.util.escaping import escaped
from accrl_ros.util.files import require_writable
from accrl_ros.util.results import require_replaceable
from accrl_ros.util.wording import out_of_violations
from accrl_ros.world.signals import check_count

log = logging.getLogger(__name__)


def learn_discrete(
    request: Request, grid: tuple[int, int] | None, world: str | None, signals: tuple[str, ...]
) -> Policy:
    env, _, settings, labels, save_model, callback = request
    check_count(signals)
    source = EnvSource(env, settings.seed, labels, signals, is_grid=grid is not None)
    if grid is not None and (
        np.shape(grid) != (2,) or min(grid) < 1 or math.prod(grid) != source.cells
    ):
        raise InputError(f"a grid of {grid} does not hold the environment's {source.cells} cells")
    names = source.labelling.names if source.labelling else None
    mission = mission_from(request.mission, None if names is None else {*names, *signals})
    given = source.labels
    automaton = Automaton(Formula(mission, names, signals=signals), given)
    require_satisfiable(automaton)

    shape = None if grid is None else (int(grid[0]), int(grid[1]))
    sizes = source.cells, source.actions, shape
    identity = None if settings.model is None and save_model is None else identity_of(env, world)
    known = WorldInfo(
        *sizes, free_cells=source.space.size, labels=given, signals=signals, identity=identity
    )
    if automaton.signals:
        known.check_room_for_signals()
    agent = new_learner(automaton, known, settings)
    source.recall(agent.model.labels if agent.model else {})
    if save_model is not None:
        if agent.model is None:
            raise InputError("'save_model' needs the planning learner")
        require_writable(save_model)
        require_replaceable(save_model, "model")
    inherits = bool(agent.model and agent.model.inherited)

    def estimate_and_policy() -> tuple[float | None, Policy]:
        policy = copy.copy(agent.policy())
        policy.adopt(source.space, source.first_action)
        return (agent.online.plan.expected if agent.online else None), policy

    curve = Curve(callback, agent.settings, estimate_and_policy)
    loop = loop_for(agent, curve, *([_Rereading(mission, source)] if labels is None else []))
    loop.connect(source)
    try:
        loop.run()
        if agent.online and agent.is_done and why_no_bound(source, agent):
            agent.online.planner.drop_targets()  # The bound that has met one does not hold.
            loop.run()
    finally:
        curve.close()
        if agent.model and save_model is not None:
            # A model has all of the one that it grew from, unless it forgets inherited moves.
            has_lost_nothing = os.fspath(save_model) == settings.model and not inherits
            model_file.save_model(agent.model, save_model, keep=not has_lost_nothing)

    if loop.is_out_of_violations:
        log.warning(out_of_violations(loop.counts.violations, loop.counts.moves))
    formula = agent.automaton.formula
    for words in (*formula.warnings, *findings(source, agent, signals, shape and shape[1])):
        warnings.warn(escaped(words), stacklevel=3)
    policy = agent.final_policy()
    if reason := why_no_bound(source, agent):
        warnings.warn(escaped(f"the policy has no bounds, since {reason}"), stacklevel=3)
        policy.lower_bound = None
        policy.run_bound = None
    policy.adopt(source.space, source.first_action)
    curve.end(loop.counts, policy)
    return policy


class _Rereading(Callback):
    """A label that turns up, such as `Goal`, may show how the mission's text was meant."""

    def __init__(self, mission: MissionSource, source: EnvSource) -> None:
        self._mission = mission
        self._names = source.names_told
        self._count = 0

    def on_step(self, loop: TrainingLoop[Learner]) -> None:
        if len(self._names) > self._count:
            self._count = len(self._names)
            before = loop.agent.automaton.formula
            formula = Formula(self._mission, seen=self._names, signals=before.signals)
            if formula.atoms != before.atoms:
                loop.action = None
                loop.agent.change_mission(Automaton(formula, None), None)
