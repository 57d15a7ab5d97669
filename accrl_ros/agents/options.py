"""The settings that an option, a parameter or a launch argument can overrule.

The launch files read this, so it imports nothing of ours.
"""

from typing import NamedTuple


class Option(NamedTuple):
    """`unset` is the parameter's value that leaves the choice to the scenario."""

    name: str
    unset: str | int | float
    description: str


COMMON = [
    Option("learner", "", "The learner: planning (default), paper or model-based."),
    Option("moves", 0, "Moves to learn from; the default suits the world."),
    Option("episodes", 0, "Episodes to learn from, if moves do not run out first."),
    Option("horizon", 0, "The most moves in an episode (500, and more on a large map)."),
    Option("seed", -1, "Seed for the learner's choices, and for simulated slips (0)."),
]
FOR_PLANNING = [
    Option("target", 0.0, "Stop once the 95% lower bound on satisfaction reaches this."),
    Option("model", "", "An earlier run's model.json to start from, for any mission."),
]
FOR_PAPER = [
    Option(
        "explore",
        "",
        "How to explore: biased1 (default), biased2, biased3, line-search, epsilon, boltzmann or "
        "ucb1.",
    ),
    Option("temperature", 0.0, "T of boltzmann (10)."),
    Option("bonus", 0.0, "C of ucb1 (100)."),
    Option("condition", "", "What line-search must improve: all-paths (default) or best-path."),
    Option("freeze_after", 0, "Episodes after which the learned model changes no more."),
    Option("weights", "", "An edge costs: unit (default), or the reciprocal of its chance."),
    Option("estimates", "", "full (default), or lean: only the best action between two cells."),
    Option("distance", "", "To acceptance: automaton hops (default), or the learned cost."),
    Option("translation", "", "The automaton: rabin (default) or ldba."),
    Option("start_state", "", "Episodes begin in the initial (default) or a random state."),
    Option("rate_decay", 0.0, "The learning rate is 1/n to this power (1)."),
    Option("tolerance", 0.0, "Stop once no update changes Q by this share of its largest value."),
]
OPTIONS = [*COMMON, *FOR_PLANNING, *FOR_PAPER]
BUDGET = {"moves", "episodes", "target", "tolerance"}
WITHOUT_A_BUDGET = [option for option in OPTIONS if option.name not in BUDGET]
"""For learning from a recording, which ends when that does."""
