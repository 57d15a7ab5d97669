"""The ways to learn that are compared."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from accrl_ros.util.errors import InputError, unknown_name

TEMPERATURES = (0.1, 1.0, 10.0, 100.0)
BONUSES = (1.0, 10.0, 100.0, 1000.0)
_OF_THE_PROBLEM = ("horizon", "labels")


class MoveBudget(NamedTuple):
    """For a strategy whose moves are too slow for the bench's budget in episodes."""

    usual: int
    quick: int
    most: int


class Strategy(NamedTuple):
    """Each of the `candidates` is run with every seed, and the one with the best mean is shown."""

    settings: Mapping[str, Any]
    candidates: tuple[Mapping[str, float], ...] = ({},)
    moves: MoveBudget | None = None
    kept: tuple[str, ...] = _OF_THE_PROBLEM
    """Of a scenario's own settings, those that describe the problem and not a method."""


def _paper(explore: str, **settings: Any) -> Strategy:
    kept = (*_OF_THE_PROBLEM, "discount", "rewards")
    return Strategy({"learner": "paper", "explore": explore, **settings}, kept=kept)


OF_THE_PAPER = {
    "biased1": _paper("biased1"),
    "biased2": _paper("biased2"),
    "biased3": _paper("biased3"),
    "biased1-30": _paper("biased1", freeze_after=30),
    "biased1-100": _paper("biased1", freeze_after=100),
    "epsilon": _paper("epsilon"),
    "boltzmann": _paper("boltzmann")._replace(
        candidates=tuple({"temperature": value} for value in TEMPERATURES)
    ),
    "ucb1": _paper("ucb1")._replace(candidates=tuple({"bonus": value} for value in BONUSES)),
    "model-based": Strategy({"learner": "model-based"}),
    "planning": Strategy({"learner": "planning"}, moves=MoveBudget(5_000, quick=300, most=20_000)),
}
"""Those that the paper plots, with the two learners that plan."""

VARIANTS = {
    "line-search": _paper("line-search"),
    "line-search-best-path": _paper("line-search", condition="best-path"),
    "reciprocal": _paper("biased2", weights="reciprocal"),
    "lean": _paper("biased2", estimates="lean"),
    "learned-distance": _paper("biased2", distance="learned"),
    "ldba": _paper("biased2", translation="ldba"),
    "random-start": _paper("biased2", start_state="random"),
    "slow-rate": _paper("biased2", rate_decay=0.6),
}
VARIED = "biased2"

STRATEGIES = OF_THE_PAPER | VARIANTS


def strategies_named(names: Iterable[str]) -> dict[str, Strategy]:
    """All, if there are no names."""
    wanted = [name for word in names for name in word.split(",") if name]
    for name in wanted:
        if name not in STRATEGIES:
            raise InputError(unknown_name("method", name, STRATEGIES))
    return {name: one for name, one in STRATEGIES.items() if name in wanted or not wanted}
