"""A scenario's world, or a model checker's file, as a Gymnasium environment."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import gymnasium

from accrl_ros.util.errors import InputError
from accrl_ros.world.model_checker import SUFFIXES, CheckerEnv


def make_env(
    scenario: str | os.PathLike[str],
    *,
    constants: Mapping[str, float] | None = None,
    labels: Mapping[str, str] | None = None,
) -> gymnasium.Env[Any, Any]:
    """Return the world of a scenario file, of a shipped scenario, or of a PRISM or JANI file.

    Args:
        constants: the values of those that a PRISM or JANI file leaves open.
        labels: more of its labels, each with a condition on its variables such as "s=7".
    """
    if Path(scenario).suffix.lower() in SUFFIXES:
        return CheckerEnv(Path(scenario).expanduser(), constants or {}, labels or {})
    if constants or labels:
        raise InputError(
            "`constants` and `labels` are for a PRISM or JANI file, and not a scenario"
        )

    from accrl_ros.scenario.loading import load_scenario
    from accrl_ros.world.environment import GridEnv

    loaded = load_scenario(scenario)
    return GridEnv(loaded.world, loaded.starts)
