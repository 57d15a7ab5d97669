"""Learning in any Gymnasium environment."""

import logging
import math
import os
import warnings
from collections.abc import Iterable
from typing import Any

import gymnasium
import numpy as np

from accrl_ros.agents.interface import Learner
from accrl_ros.agents.policy import Policy
from accrl_ros.agents.registry import new_learner
from accrl_ros.agents.settings import Settings
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.formula import Formula
from accrl_ros.ltl.tables import START
from accrl_ros.model import model_file
from accrl_ros.model.world_info import WorldInfo
from accrl_ros.training.environment import EnvSource
from accrl_ros.training.findings import findings, why_no_bound
from accrl_ros.training.identity import identity_of
from accrl_ros.training.labelling import GivenLabels
from accrl_ros.training.loop import Callback, TrainingLoop, loop_for
from accrl_ros.util.errors import InputError
from accrl_ros.util.escaping import escaped
from accrl_ros.util.files import require_writable
from accrl_ros.util.results import require_replaceable
from accrl_ros.util.wording import out_of_violations
from accrl_ros.world.signals import check_count

log = logging.getLogger(__name__)


def learn(
    env: gymnasium.Env[Any, Any],
    mission: str,
    *,
    moves: int | None = None,
    seed: int = 0,
    learner: str | None = None,
    explore: str | None = None,
    labels: GivenLabels | None = None,
    grid: tuple[int, int] | None = None,
    horizon: int | None = None,
    target: float | None = None,
    run_target: float | None = None,
    max_violations: int | None = None,
    model: str | os.PathLike[str] | list[str | os.PathLike[str]] | None = None,
    save_model: str | os.PathLike[str] | None = None,
    world: str | None = None,
    signals: Iterable[str] = (),
    **others: Any,
) -> Policy:
    """Learn the policy most likely to satisfy an LTL `mission`.

    Only `env.reset` and `env.step` are called, and the environment's rewards are ignored.
    `terminated` means that the last cell repeats for ever; `truncated` only ends the episode.
    `info["action_mask"]` is honoured where it is given.

    Args:
        env: has Discrete actions. Its observations, which are called cells, are Discrete too, or a
            Tuple, MultiDiscrete or Dict of discrete parts.
        mission: an LTL formula over the labels' names.
        moves: the most calls of `env.step`. By default the planning learner makes 50 for each
            cell, but 5,000 to 20,000, and the paper's 1,000 for each cell. 0 needs a `model`.
        seed: for the learner, and for the first `env.reset`.
        learner: "planning"; "paper", the default if one of its settings is given; "model-based".
        explore: for the paper's learner: "biased1" (the default), "biased2", "biased3",
            "line-search", "epsilon", "boltzmann" or "ucb1".
        labels: cells with their names, names with their cells, or a function from a cell to its
            names. Without it they are discovered from `info["labels"]`. A cell's names may also
            be a mapping from names to booleans.
        grid: rows and columns, if the observations are the cells of a grid. It says nothing of
            what the actions do, and lets the planning learner share experience between cells.
        horizon: the most moves in an episode; by default 500, and more on a large map.
        target: stop once the policy's `lower_bound` reaches this.
        run_target: the same for its `run_bound`. With both, the first that is reached stops it.
        max_violations: learning never has more. If it has so many it ends, and logs a warning.
        model: a file of earlier experience in this environment, to start from. A list is pooled.
        save_model: a file to write all experience to, also if learning is interrupted.
        world: your name for the environment. Bounds rest on a `model` only if that is known to be
            of this environment, as it is if it was saved under the same name.
        signals: the names in `info["labels"]` that come and go, and so belong to no cell.
        others: any other key of a scenario's `learning`, such as `episodes` or `translation`.

    Raises:
        InputError: the arguments or the environment cannot be used.
    """
    named = {"moves": moves, "seed": seed, "learner": learner, "explore": explore}
    limits = {"horizon": horizon, "target": target, "run_target": run_target}
    limits["max_violations"] = max_violations
    models = model if isinstance(model, list) else [model]
    file = None if model is None else "\n".join(os.fspath(one) for one in models if one is not None)
    settings = Settings().but(**named, **limits, model=file, **others)
    signals = tuple(dict.fromkeys([signals] if isinstance(signals, str) else sorted(signals or ())))
    check_count(signals)
    source = EnvSource(env, settings.seed, labels, signals, is_grid=grid is not None)
    if not isinstance(mission, str):
        raise InputError(f"the mission must be a formula, such as 'F goal'; not {mission!r:.80}")
    if grid is not None and (
        np.shape(grid) != (2,) or min(grid) < 1 or math.prod(grid) != source.cells
    ):
        raise InputError(f"a grid of {grid} does not hold the environment's {source.cells} cells")
    names = source.labelling.names if source.labelling else None
    given = source.labels
    automaton = Automaton(Formula(mission, names, signals=signals), given)
    if automaton.violated[START]:
        raise InputError(f"no path can satisfy the mission {automaton.formula.text}")

    shape = None if grid is None else (int(grid[0]), int(grid[1]))
    sizes = source.cells, source.actions, shape
    identity = None if model is None and save_model is None else identity_of(env, world)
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
    callbacks = [_Rereading(mission, source)] if labels is None else []
    loop = loop_for(agent, *callbacks)
    loop.connect(source)
    try:
        loop.run()
        if agent.online and agent.is_done and why_no_bound(source, agent):
            agent.online.planner.drop_targets()  # The bound that has met one does not hold.
            loop.run()
    finally:
        if agent.model and save_model is not None:
            # A model has all of the one that it grew from, unless it forgets inherited moves.
            has_lost_nothing = os.fspath(save_model) == file and not inherits
            model_file.save_model(agent.model, save_model, keep=not has_lost_nothing)

    if loop.is_out_of_violations:
        log.warning(out_of_violations(loop.counts.violations, loop.counts.moves))
    formula = agent.automaton.formula
    for words in (*formula.warnings, *findings(source, agent, signals, shape and shape[1])):
        warnings.warn(escaped(words), stacklevel=2)
    policy = agent.final_policy()
    if reason := why_no_bound(source, agent):
        warnings.warn(escaped(f"the policy has no bounds, since {reason}"), stacklevel=2)
        policy.lower_bound = None
        policy.run_bound = None
    policy.adopt(source.space, source.first_action)
    return policy


class _Rereading(Callback):
    """A label that turns up, such as `Goal`, may show how the mission's text was meant."""

    def __init__(self, mission: str, source: EnvSource) -> None:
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
