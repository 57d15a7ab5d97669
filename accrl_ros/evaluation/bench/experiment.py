"""Which trials a bench is made of."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from accrl_ros.agents.settings import Settings
from accrl_ros.evaluation.bench.strategies import Strategy, strategies_named
from accrl_ros.scenario.spec import ScenarioSpec, load_spec
from accrl_ros.util.errors import InputError

CASES = [
    f"case{number}{size}{slip}"
    for size in ("", "-20", "-50")
    for number, slip in [(1, ""), (2, ""), (3, ""), (3, "-side"), (4, "")]
]
_QUICK_EPISODES = 500


class Entry(NamedTuple):
    """One learning run of a scenario. `tuning` names the candidate, as in "bonus 10"."""

    strategy: str
    tuning: str
    settings: Settings


@dataclass(frozen=True)
class Experiment:
    """`episodes` and `moves` are the budget, if the user gave one."""

    specs: dict[str, ScenarioSpec]
    strategies: dict[str, Strategy]
    seeds: int
    episodes: int | None
    moves: int | None
    quick: bool

    @property
    def evaluations(self) -> int:
        return 4 if self.quick else 10

    def entries(self, spec: ScenarioSpec) -> Iterator[Entry]:
        for name, strategy in self.strategies.items():
            for candidate in strategy.candidates:
                tuning = " ".join(f"{key} {value:g}" for key, value in candidate.items())
                for seed in range(self.seeds):
                    chosen = {**strategy.settings, **candidate, "seed": seed}
                    yield Entry(name, tuning, self._settings(spec, strategy, chosen))

    def _settings(self, spec: ScenarioSpec, strategy: Strategy, chosen: dict[str, Any]) -> Settings:
        settings = Settings(**spec.settings.given(strategy.kept), **chosen)
        if budget := strategy.moves:
            usual = budget.quick if self.quick else budget.usual
            return settings.but(moves=min(self.moves or usual, budget.most))
        if self.moves:
            return settings.but(moves=self.moves)
        usual = min(max(100 * int(spec.world.grid.free.sum()), 10_000), 100_000)
        return settings.but(episodes=self.episodes or (_QUICK_EPISODES if self.quick else usual))


def experiment_for(
    scenarios: Sequence[str],
    strategies: Sequence[str] = (),
    seeds: int | None = None,
    episodes: int | None = None,
    moves: int | None = None,
    quick: bool = False,
) -> Experiment:
    for name, number in {"seeds": seeds, "episodes": episodes, "moves": moves}.items():
        if number is not None and number < 1:
            raise InputError(f"--{name} should be greater than 0, not {number}")
    if episodes and moves:
        raise InputError("give --episodes or --moves, not both")
    chosen = strategies_named(strategies)
    specs: dict[str, ScenarioSpec] = {}
    for source in dict.fromkeys(scenarios or CASES[: 5 if quick else None]):
        spec = load_spec(source)
        name = spec.path.stem
        twin = 1
        while name.casefold() in map(str.casefold, [*specs, "schedules"]):  # its plots' file name
            name = f"{spec.path.stem}-{(twin := twin + 1)}"
        specs[name] = spec
    return Experiment(specs, chosen, seeds or (2 if quick else 5), episodes, moves, quick)
