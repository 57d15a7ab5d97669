"""Which trials a bench is made of."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from accrl_ros.analysis.bench.strategies import Strategy, strategies_named
from accrl_ros.errors import InputError
from accrl_ros.learning.settings import Settings
from accrl_ros.scenario.site import Site, load_site

CASES = [
    f"case{number}{size}{slip}"
    for size in ("", "-20", "-50")
    for number, slip in [(1, ""), (2, ""), (3, ""), (3, "-side"), (4, "")]
]
_PLANNING_MOVES, _MOST_PLANNING_MOVES = 5_000, 20_000
_QUICK_EPISODES, _QUICK_PLANNING_MOVES = 500, 300


class Entry(NamedTuple):
    """One learning run of a scenario. `tuning` names the candidate, as in "bonus 10"."""

    strategy: str
    tuning: str
    settings: Settings


@dataclass(frozen=True)
class Plan:
    """`episodes` and `moves` are the budget, if the user gave one."""

    sites: dict[str, Site]
    strategies: dict[str, Strategy]
    seeds: int
    episodes: int | None
    moves: int | None
    quick: bool

    @property
    def looks(self) -> int:
        return 4 if self.quick else 10

    def entries(self, site: Site) -> Iterator[Entry]:
        for name, strategy in self.strategies.items():
            for candidate in strategy.candidates:
                tuning = " ".join(f"{key} {value:g}" for key, value in candidate.items())
                for seed in range(self.seeds):
                    chosen = {**strategy.settings, **candidate, "seed": seed}
                    yield Entry(name, tuning, self._settings(site, chosen))

    def _settings(self, site: Site, chosen: dict[str, Any]) -> Settings:
        """Of a scenario's own settings, those stay that describe the problem and not a method."""
        own = site.settings
        kept = ("horizon", "labels", "discount", "rewards")[: 4 if "explore" in chosen else 2]
        settings = Settings().but(
            **{name: getattr(own, name) for name in own.given(kept)}, **chosen
        )
        if chosen["learner"] == "planning":
            usual = _QUICK_PLANNING_MOVES if self.quick else _PLANNING_MOVES
            return settings.but(moves=min(self.moves or usual, _MOST_PLANNING_MOVES))
        if self.moves:
            return settings.but(moves=self.moves)
        usual = min(max(100 * int(site.world.grid.free.sum()), 10_000), 100_000)
        return settings.but(episodes=self.episodes or (_QUICK_EPISODES if self.quick else usual))


def plan_for(
    scenarios: Sequence[str],
    strategies: Sequence[str] = (),
    seeds: int | None = None,
    episodes: int | None = None,
    moves: int | None = None,
    quick: bool = False,
) -> Plan:
    for name, number in {"seeds": seeds, "episodes": episodes, "moves": moves}.items():
        if number is not None and number < 1:
            raise InputError(f"--{name} should be greater than 0, not {number}")
    if episodes and moves:
        raise InputError("give --episodes or --moves, not both")
    chosen = strategies_named(strategies)
    sites: dict[str, Site] = {}
    for source in dict.fromkeys(scenarios or CASES[: 5 if quick else None]):
        site = load_site(source)
        name, twin = site.path.stem, 1
        while name.casefold() in map(str.casefold, [*sites, "schedules"]):  # its plots' file name
            name = f"{site.path.stem}-{(twin := twin + 1)}"
        sites[name] = site
    return Plan(sites, chosen, seeds or (2 if quick else 5), episodes, moves, quick)
