"""What a user can choose about learning: the keys of a scenario's `learning`."""

from typing import Any, Literal

from accrl_ros.util.settings import Declared, setting

LearnerName = Literal["planning", "paper", "model-based"]
Explore = Literal["biased1", "biased2", "biased3", "line-search", "epsilon", "boltzmann", "ucb1"]

UNBIASED = ("epsilon", "boltzmann", "ucb1")

_VIOLATIONS_ON_A_ROBOT = 3
_NO_LIMIT = 1_000_000


class Rewards(Declared):
    good: float = setting(10.0, "r_G, for entering an accepting state.")
    bad: float = setting(-0.1, "r_B, for a state that must not recur for ever.")
    deadlock: float = setting(-100.0, "r_d, for a violation.")
    other: float = setting(0.0, "r_0, for any other state.")


class Settings(Declared):
    """Each is also an option, a parameter and a launch argument, unless it is tagged `file`.

    `paper` and `planning` tag those of one learner, and `budget` those that end learning. With
    `zero`, a parameter of 0 means 0. With `several`, each line of its text is a value. Add
    new ones at the end: their order is part of the name of a bench's stored trial.
    """

    learner: LearnerName | None = setting(
        None, "The learner. By default planning, or paper if one of its settings is given."
    )
    moves: int | None = setting(
        None, "Learning ends after so many. The default suits the world.", "moves", "budget", ge=0
    )
    episodes: int | None = setting(
        None, "Learning ends after so many, if moves remain.", "episodes", "budget", gt=0
    )
    seed: int = setting(0, "For the learner's choices, and simulated slips.", ge=0, lt=2**63)
    horizon: int = setting(
        500, "The longest episode. The default grows with a large map.", "moves", gt=0
    )
    labels: Literal["given", "discovered"] = setting(
        "given", "Whether the learner is told the regions, or finds them.", tags="file"
    )
    explore: Explore = setting("biased1", "How to explore.", tags="paper")
    discount: float = setting(0.99, "γ, the discount on rewards.", tags="paper file", ge=0, lt=1)
    rewards: Rewards = setting(Rewards(), "The rewards r_G, r_B, r_d and r_0.", tags="paper file")
    temperature: float = setting(10.0, "T, if explore is boltzmann.", tags="paper", gt=0)
    bonus: float = setting(100.0, "C, if explore is ucb1.", tags="paper", gt=0)
    condition: Literal["all-paths", "best-path"] = setting(
        "all-paths", "What the bias must improve, if explore is line-search.", tags="paper"
    )
    freeze_after: int | None = setting(
        None, "The learned model changes no more after so many.", "episodes", "paper", gt=0
    )
    weights: Literal["unit", "reciprocal"] = setting(
        "unit", "An edge of a path costs 1, or the reciprocal of its probability.", tags="paper"
    )
    estimates: Literal["full", "lean"] = setting(
        "full", "A lean model keeps only the best action between two cells.", tags="paper"
    )
    distance: Literal["hops", "learned"] = setting(
        "hops", "The distance to acceptance: in the automaton, or in the model.", tags="paper"
    )
    translation: Literal["rabin", "ldba"] = setting("rabin", "The kind of automaton.", tags="paper")
    start_state: Literal["initial", "random"] = setting(
        "initial", "The automaton state in which an episode begins.", tags="paper"
    )
    rate_decay: float = setting(
        1.0, "The learning rate is 1/n to this power.", tags="paper", gt=0, le=1
    )
    tolerance: float | None = setting(
        None,
        "Learning ends once Q changes by less than this share.",
        "",
        "paper budget",
        gt=0,
        lt=1,
    )
    target: float | None = setting(
        None, "Learning ends once the lower bound reaches this.", "", "planning budget", gt=0, lt=1
    )
    model: str | None = setting(
        None,
        "An earlier model.json, or its folder, to start from. Several are pooled.",
        "",
        "planning several",
        min_length=1,
    )
    run_target: float | None = setting(
        None, "Learning ends once the run bound reaches this.", "", "planning budget", gt=0, lt=1
    )
    max_violations: int | None = setting(
        None,
        f"Learning is careful, and ends if it has so many. On a robot the default is "
        f"{_VIOLATIONS_ON_A_ROBOT}, and {_NO_LIMIT} is no limit.",
        "",
        "planning budget zero",
        ge=0,
    )
    deadline: float | None = setting(
        None, "The time that a robot's run, or each lap, should keep to.", "s", gt=0, lt=1e9
    )

    @property
    def learner_name(self) -> LearnerName:
        wants_paper = self.given_for("paper") and not self.given_for("planning")
        return self.learner or ("paper" if wants_paper else "planning")

    @property
    def has_a_target(self) -> bool:
        return bool(self.target or self.run_target)

    @property
    def violations_on_a_robot(self) -> int | None:
        """The budget of violations for a robot, which has one unless the user has lifted it."""
        if self.max_violations is None:
            return _VIOLATIONS_ON_A_ROBOT
        return None if self.max_violations >= _NO_LIMIT else self.max_violations

    def with_violations(self, budget: int | None) -> "Settings":
        """These settings for a loop that has this budget. Only the planning learner plans by it."""
        given = self.given() | {"learner": self.learner_name}
        given.pop("max_violations", None)
        if self.learner_name == "planning" and budget is not None:
            given["max_violations"] = budget
        return Settings(**given)

    def given_for(self, tag: str) -> list[str]:
        return list(self.given(self.declarations(tag)))

    def in_use(self, name: str) -> Any:
        """A setting's value; None if it is another learner's."""
        owners = self.declarations()[name].tags & {"paper", "planning"}
        return getattr(self, name) if owners <= {self.learner_name} else None

    def horizon_for(self, cells: int) -> int:
        """Unless it is given, it grows with a large map, so that a mission fits in one run."""
        return self.horizon if self.given(["horizon"]) else max(self.horizon, cells // 5)

    def or_moves(self, moves: int) -> "Settings":
        """With this budget, if they have none."""
        return self.but(moves=moves) if self.moves is None and self.episodes is None else self

    def without(self, tag: str) -> "Settings":
        return Settings(**self.given(self.declarations(without=tag)))

    def but(self, **changes: Any) -> "Settings":
        """These settings with the changes that are not None.

        A new budget replaces the old, and a setting of the planning learner's asks for that one.
        """
        changes = {name: value for name, value in changes.items() if value is not None}
        if changes.keys() & {"moves", "episodes"}:
            changes = {"moves": None, "episodes": None, **changes}
        if changes.keys() & self.declarations("planning"):
            changes.setdefault("learner", "planning")
        return Settings(**self.given() | changes)


OVERRIDES = Settings.declarations(without="file")
"""Those that an option, a parameter or a launch argument can overrule."""
OFFLINE_OVERRIDES = Settings.declarations(without="file budget")
"""The same for learning from a recording, which ends when that does."""
