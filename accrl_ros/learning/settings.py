"""What a user can choose about learning."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat

from accrl_ros.files import validate

LearnerName = Literal["planning", "paper"]
Explore = Literal["biased1", "biased2", "biased3", "epsilon"]
Count = Annotated[int, Field(gt=0, lt=2**62)]

PAPER_ONLY = ("explore", "discount", "rewards")
PLANNING_ONLY = ("target", "model")
OVERRULED = ("learner", "explore", "moves", "episodes", "target", "model", "seed")
"""Those that an option or a parameter can set."""


class Rewards(BaseModel):
    """The reward for entering an automaton state: r_G, r_B, r_d and r_0."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    good: FiniteFloat = 10.0
    bad: FiniteFloat = -0.1
    deadlock: FiniteFloat = -100.0
    other: FiniteFloat = 0.0


class Settings(BaseModel):
    """Learning ends after `moves` or `episodes`, or at `target`. `horizon` is τ."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    learner: LearnerName | None = None
    moves: Annotated[int, Field(ge=0, lt=2**62)] | None = None
    episodes: Count | None = None
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    horizon: Count = 500
    labels: Literal["given", "discovered"] = "given"

    explore: Explore = "biased1"
    discount: Annotated[float, Field(ge=0, lt=1)] = 0.99
    rewards: Rewards = Rewards()

    target: Annotated[float, Field(gt=0, lt=1)] | None = None
    model: Annotated[str, Field(min_length=1)] | None = None

    @property
    def learner_name(self) -> LearnerName:
        """The learner named; else `paper` if one of its own settings is given; else `planning`."""
        wants_paper = self.given(PAPER_ONLY) and not self.given(PLANNING_ONLY)
        return self.learner or ("paper" if wants_paper else "planning")

    def given(self, names: tuple[str, ...]) -> list[str]:
        """Those of the settings that were not left to their defaults."""
        return [name for name in names if name in self.model_fields_set]

    def but(self, **changes: Any) -> "Settings":
        """These settings with the changes that are not None.

        A new budget replaces the old, and a setting of the planning learner's asks for that one.
        """
        changes = {name: value for name, value in changes.items() if value is not None}
        if changes.keys() & {"moves", "episodes"}:
            changes = {"moves": None, "episodes": None, **changes}
        if changes.keys() & set(PLANNING_ONLY):
            changes.setdefault("learner", "planning")
        kept = {name: getattr(self, name) for name in self.model_fields_set}
        return validate(Settings, {**kept, **changes})
