"""All that the paper's learner knows, as arrays for the compiled step."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from accrl_ros.agents.q_learning.exploration import Schedule, schedule_for
from accrl_ros.agents.q_learning.line_search import BiasRates, no_bias_rates
from accrl_ros.agents.q_learning.model import NONE, Model
from accrl_ros.agents.q_learning.paths import Paths, no_paths
from accrl_ros.agents.q_learning.reward_machine import RewardMachine
from accrl_ros.agents.q_learning.rng import seeded
from accrl_ros.agents.settings import UNBIASED, Settings
from accrl_ros.util.arrays import Floats, Ints

EPISODE_OVER = NONE
VIOLATED = NONE - 1
"""In place of an action."""

SCHEDULED, LINE_SEARCH, BOLTZMANN, UCB1 = range(4)

RUN = np.dtype(
    [
        *((name, np.int64) for name in ("moves", "episodes", "calm")),
        *((name, np.float64) for name in ("epsilon", "biased", "change", "peak")),
        *((name, np.float64) for name in ("discount", "return", "returns")),
        *((name, np.uint32) for name in ("state", "cell", "passed", "aim")),
    ],
    align=True,
)
"""What it has learned from so far, the episode's ε and δ_b, and where the latest choice was made.

`passed` is the automaton's state after any cells that the chosen move has crossed, and `aim` the
accepting set that the bias heads for (j). `change` is this episode's largest to a value, `peak` the
largest value yet, and `calm` counts episodes toward convergence. `return` is this episode's, in
which the next reward has the weight `discount`; `returns` sums those of the finished episodes.
"""


class Rules(NamedTuple):
    """The settings, as numbers.

    Attributes:
        strategy: SCHEDULED, LINE_SEARCH, BOLTZMANN or UCB1.
        modelled_episodes: those whose moves go into the model.
        tolerance: negative if learning does not end at convergence.
    """

    strategy: int
    schedule: Schedule
    temperature: float
    bonus: float
    modelled_episodes: int
    has_ldba: bool
    starts_at_random: bool
    rate_decay: float
    tolerance: float


class Arrays(NamedTuple):
    """The actions of a product state are the world's, and then the automaton's ε-moves.

    Attributes:
        values: [state, cell, action], the action values (Q).
        updates: [state, cell, action], how often each was updated (n_P).
        run: [1], a record of type RUN.
    """

    rules: Rules
    machine: RewardMachine
    model: Model
    paths: Paths
    searched: BiasRates
    values: Floats
    updates: Ints
    random: Ints
    run: NDArray[Any]


def rules_for(settings: Settings, cells: int) -> Rules:
    strategies = {"line-search": LINE_SEARCH, "boltzmann": BOLTZMANN, "ucb1": UCB1}
    return Rules(
        strategy=strategies.get(settings.explore, SCHEDULED),
        schedule=schedule_for(settings.explore, cells),
        temperature=settings.temperature,
        bonus=settings.bonus,
        modelled_episodes=0 if settings.explore in UNBIASED else settings.freeze_after or 2**62,
        has_ldba=settings.translation == "ldba",
        starts_at_random=settings.start_state == "random",
        rate_decay=settings.rate_decay,
        tolerance=settings.tolerance or -1.0,
    )


def new_arrays(rules: Rules, machine: RewardMachine, model: Model, settings: Settings) -> Arrays:
    """One that has learned no values."""
    cells, actions = model.offered.shape
    shape = (len(machine.table), cells, actions + machine.jumps.shape[1])
    return Arrays(
        rules,
        machine,
        model,
        no_paths(machine.goals, model, settings),
        no_bias_rates(machine, cells, settings),
        np.zeros(shape),
        np.zeros(shape, np.uint32),
        seeded(settings.seed),
        np.zeros(1, RUN),
    )
