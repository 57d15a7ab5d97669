"""What a call of `learn` asks for, whatever the environment's spaces are."""

import os
from typing import Any, NamedTuple

import gymnasium

from accrl_ros.agents.settings import Settings
from accrl_ros.training.curve import CurveCallback
from accrl_ros.training.labelling import GivenLabels
from accrl_ros.training.missions import GivenMission


class Request(NamedTuple):
    env: gymnasium.Env[Any, Any]
    mission: GivenMission
    settings: Settings
    labels: GivenLabels | None
    save_model: str | os.PathLike[str] | None
    callback: CurveCallback | None
