"""What a user can choose about learning."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat

from accrl_ros.agents.options import BUDGET, FOR_PAPER, FOR_PLANNING, OPTIONS
from accrl_ros.util.files import Positive
from accrl_ros.util.validation import validate

LearnerName = Literal["planning", "paper", "model-based"]
Explore = Literal["biased1", "biased2", "biased3", "line-search", "epsilon", "boltzmann", "ucb1"]
Count = Annotated[int, Field(gt=0, lt=2**62)]

UNBIASED = ("epsilon", "boltzmann", "ucb1")
PAPER_ONLY = (*(option.name for option in FOR_PAPER), "discount", "rewards")
PLANNING_ONLY = tuple(option.name for option in FOR_PLANNING)
OVERRULED = tuple(option.name for option in OPTIONS)


class Rewards(BaseModel):
    """The reward for entering an automaton state: r_G, r_B, r_d and r_0."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    good: FiniteFloat = 10.0
    bad: FiniteFloat = -0.1
    deadlock: FiniteFloat = -100.0
    other: FiniteFloat = 0.0


class Settings(BaseModel):
    """Learning ends after `moves` or `episodes`, or at `target` or `tolerance`."""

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
    temperature: Positive = 10.0
    bonus: Positive = 100.0
    condition: Literal["all-paths", "best-path"] = "all-paths"
    freeze_after: Count | None = None
    weights: Literal["unit", "reciprocal"] = "unit"
    estimates: Literal["full", "lean"] = "full"
    distance: Literal["hops", "learned"] = "hops"
    translation: Literal["rabin", "ldba"] = "rabin"
    start_state: Literal["initial", "random"] = "initial"
    rate_decay: Annotated[float, Field(gt=0, le=1)] = 1.0
    tolerance: Annotated[float, Field(gt=0, lt=1)] | None = None

    target: Annotated[float, Field(gt=0, lt=1)] | None = None
    model: Annotated[str, Field(min_length=1)] | None = None

    @property
    def learner_name(self) -> LearnerName:
        """The learner named; else `paper` if one of its own settings is given; else `planning`."""
        wants_paper = self.given(PAPER_ONLY) and not self.given(PLANNING_ONLY)
        return self.learner or ("paper" if wants_paper else "planning")

    def horizon_for(self, cells: int) -> int:
        """Unless it is given, it grows with a large map, so that a mission fits in one run."""
        return self.horizon if self.given(("horizon",)) else max(self.horizon, cells // 5)

    def without_budget(self) -> "Settings":
        """For learning from a recording, which ends when that does."""
        return Settings(**self.model_dump(exclude=BUDGET, exclude_unset=True))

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
