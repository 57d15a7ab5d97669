"""Learning in any Gymnasium environment."""

import os
from collections.abc import Iterable
from contextlib import nullcontext
from typing import Any

import gymnasium

from accrl_ros.agents.policy import Policy
from accrl_ros.agents.settings import Settings
from accrl_ros.training.continuous_source import is_continuous
from accrl_ros.training.curve import CurveCallback
from accrl_ros.training.gymnasium_calls import USE_THE_WRAPPER, require_an_environment
from accrl_ros.training.labelling import GivenLabels
from accrl_ros.training.learn_continuous import learn_continuous
from accrl_ros.training.learn_discrete import learn_discrete
from accrl_ros.training.missions import GivenMission
from accrl_ros.training.request import Request
from accrl_ros.util.errors import InputError
from accrl_ros.util.progress import showing_phases


def learn(
    env: gymnasium.Env[Any, Any],
    mission: GivenMission,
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
    callback: CurveCallback | None = None,
    progress: bool = True,
    **others: Any,
) -> Policy:
    """Learn the policy most likely to satisfy an LTL `mission`.

    Only `env.reset` and `env.step` are called, and the environment's rewards are ignored.
    `terminated` means that the last cell repeats for ever; `truncated` only ends the episode.
    `info["action_mask"]` is honoured where it is given.

    Args:
        env: has Discrete actions. Its observations, which are called cells, are Discrete too, or a
            Tuple, MultiDiscrete or Dict of discrete parts. Or its observations are a Box of up to
            four floats, and its actions are Discrete or a Box of up to two.
        mission: an LTL formula over the labels' names, patterns, or the path of a HOA file.
        moves: the most calls of `env.step`. By default the planning learner makes 50 for each
            cell, but 5,000 to 20,000, and the paper's 1,000 for each cell. Where states are
            continuous it is 50,000. 0 needs a `model`.
        seed: for the learner, and for the first `env.reset`.
        learner: "planning"; "paper", the default if one of its settings is given; "model-based".
        explore: for the paper's learner: "biased1" (the default), "biased2", "biased3",
            "line-search", "epsilon", "boltzmann" or "ucb1".
        labels: cells with their names, names with their cells, or a function from a cell to its
            names. Without it they are discovered from `info["labels"]`, or else from
            `info["propositions"]`. A cell's names may also be a mapping from names to booleans.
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
        callback: is given the learning curve at each new point. Learning ends if it returns True.
        progress: show on standard error how far it has come, if it keeps you waiting.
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
    require_an_environment(env)
    if not (callback is None or callable(callback)):
        raise InputError(f"`callback` must be a function of the curve; not {callback!r:.80}")
    request = Request(env, mission, settings, labels, save_model, callback)
    with showing_phases() if progress else nullcontext():
        if not is_continuous(env.observation_space):
            return learn_discrete(request, grid, world, signals)
        if signals or grid is not None:
            name = "signals" if signals else "grid"
            raise InputError(f"'{name}' needs discrete observations. {USE_THE_WRAPPER}")
        return learn_continuous(request)
