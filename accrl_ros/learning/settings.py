"""What a user can choose about learning."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat

from accrl_ros.files import validate

LearnerName = Literal["paper"]
Explore = Literal["biased1", "biased2", "biased3", "epsilon"]
Count = Annotated[int, Field(gt=0, lt=2**62)]


class Rewards(BaseModel):
    """The reward for entering an automaton state: r_G, r_B, r_d and r_0."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    good: FiniteFloat = 10.0
    bad: FiniteFloat = -0.1
    deadlock: FiniteFloat = -100.0
    other: FiniteFloat = 0.0


class Settings(BaseModel):
    """Learning ends after `moves` or `episodes`, whichever comes first. `horizon` is τ."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    learner: LearnerName = "paper"
    explore: Explore = "biased1"
    moves: Count | None = None
    episodes: Count | None = None
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    horizon: Count = 500
    discount: Annotated[float, Field(ge=0, lt=1)] = 0.99
    rewards: Rewards = Rewards()
    labels: Literal["given", "discovered"] = "given"

    def but(self, **changes: Any) -> "Settings":
        """These settings with the changes that are not None. A new budget replaces the old."""
        changes = {name: value for name, value in changes.items() if value is not None}
        if changes.keys() & {"moves", "episodes"}:
            changes = {"moves": None, "episodes": None, **changes}
        return validate(Settings, {**dict(self), **changes})
