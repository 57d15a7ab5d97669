"""Learn the policy most likely to satisfy a mission in Linear Temporal Logic.

The public interface is the names in `__all__`. Every submodule is private, and may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from accrl_ros.util.errors import InputError
from accrl_ros.util.escaping import escape_log_records

if TYPE_CHECKING:
    from accrl_ros.agents.policy import Policy
    from accrl_ros.scenario.environments import make_env
    from accrl_ros.training.learn import learn
    from accrl_ros.training.wrapper import MissionWrapper

__all__ = ["InputError", "MissionWrapper", "Policy", "learn", "make_env"]

escape_log_records(__name__)

# Imported on first use, so that running a saved policy loads neither Spot nor numba.
_HOMES = {
    "Policy": "agents.policy",
    "learn": "training.learn",
    "make_env": "scenario.environments",
    "MissionWrapper": "training.wrapper",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
