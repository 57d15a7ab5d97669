"""Any Gymnasium environment as a source of moves."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from accrl_ros.agents.labels import holding, told_in
from accrl_ros.agents.spaces import Space
from accrl_ros.model.history import Transition
from accrl_ros.model.observation import Observation
from accrl_ros.training.gymnasium_calls import USE_THE_WRAPPER, answer_of, offered_in
from accrl_ros.training.labelling import GivenLabels, Labelling
from accrl_ros.training.loop import Source
from accrl_ros.util.errors import InputError
from accrl_ros.world.grid import MOST_CELLS

ENDING = ""
"""In `flips`, it stands for `terminated`."""

_OUTCOMES = 4  # sets of labels with which episodes can end at one observation, and be told apart


class EnvSource(Source):
    """Reads an environment's observations as cells from 0, with labels and offered actions.

    Without `labels` they come from its `info`, as the `signals` always do.

    An episode may end at an observation that it could also go on from, as when a player of
    Blackjack sticks. So unless the observations are Discrete or `is_grid`, each ending is a cell
    of its own, after those of the `space`.

    Attributes:
        cells: how many there are, with those endings.
        names_told, names_seen: those that `info` has told of, and those of them that held.
        flips: by name and cell, how often one that is no signal came or went.
        transitions: how often each occurred, without the endings' own cells.
        starts: the labels with which episodes began.
    """

    def __init__(
        self,
        env: gymnasium.Env[Any, Any],
        seed: int,
        labels: GivenLabels | None = None,
        signals: Iterable[str] = (),
        is_grid: bool = False,
    ) -> None:
        self._env = env
        self._signals = frozenset(signals)
        self._seed: int | None = seed
        self.space, actions = _spaces_of(env)
        self.first_action = actions.start
        self.actions = actions.count
        has_endings = self.space.kind != "discrete" and not is_grid
        self.cells = self.space.size * (1 + _OUTCOMES if has_endings else 1)
        self.labelling = None if labels is None else Labelling(labels, self.space)
        for name in sorted(self._signals & (self.labelling.names if self.labelling else set())):
            raise InputError(f"'{name}' is a signal, and so cannot be among a cell's `labels`")
        self.names_told: set[str] = set()
        self.names_seen: set[str] = set()
        self.flips = Counter[tuple[str, int]]()
        self.transitions = Counter[Transition]()
        self._previous: tuple[int | None, int | None] = (None, None)
        self.starts: set[frozenset[str]] = set()
        self._latest: dict[int, frozenset[str]] = {}
        self._has_ended: dict[int, bool] = {}
        self._at = 0

    @property
    def labels(self) -> list[frozenset[str]] | None:
        """Of each cell, unless they are to be discovered."""
        return self.labelling.cells * (self.cells // self.space.size) if self.labelling else None

    def recall(self, labels: Mapping[int, frozenset[str]]) -> None:
        """Keep to the endings of an earlier model, whose cells had these."""
        self._latest |= {cell: names for cell, names in labels.items() if cell >= self.space.size}

    def reset(self) -> Observation:
        seed = self._seed
        self._seed = None
        observation, info = answer_of("reset", 2, lambda: self._env.reset(seed=seed))
        seen = self._read(observation, info, False, False)
        self._previous = (None, None)
        self.starts.add(frozenset(seen.labels))
        return seen

    def step(self, action: int) -> Observation:
        answer = answer_of("step", 5, lambda: self._env.step(action + self.first_action))
        observation, _, terminated, truncated, info = answer
        before = self._at
        seen = self._read(observation, info, bool(terminated), bool(truncated))
        self.transitions[Transition(*self._previous, before, action, self._at)] += 1
        self._previous = (before, action)
        if self._has_ended.setdefault(seen.cell, seen.terminal) != seen.terminal:
            self._has_ended[seen.cell] = seen.terminal
            self.flips[ENDING, seen.cell] += 1
        return seen

    def _read(
        self, observation: Any, info: Mapping[str, Any], terminated: bool, truncated: bool
    ) -> Observation:
        if (cell := self.space.cell(observation)) is None:
            raise InputError(f"cell {observation} is outside the environment's observation space")
        names = self._names(cell, observation, info)
        self._at = cell
        regions = names - self._signals
        if terminated and self.cells > self.space.size:
            endings = range(cell + self.space.size, self.cells, self.space.size)
            cell = next(
                (n for n in endings if self._latest.get(n, regions) == regions), endings[-1]
            )
        if (before := self._latest.setdefault(cell, regions)) != regions:
            self._latest[cell] = regions
            self.flips.update((name, cell) for name in before ^ regions)
        offered = offered_in(info, self.actions, terminated, observation)
        return Observation(cell, names, offered, terminated, truncated)

    def _names(self, cell: int, observation: Any, info: Mapping[str, Any]) -> frozenset[str]:
        given = frozenset[str]()
        if self.labelling:
            self.labelling.check(cell, observation)
            given = self.labelling.cells[cell]
            if not self._signals:
                return given
        truth = told_in(info)
        names = holding(truth) & self._signals if self.labelling else holding(truth)
        self.names_told.update(truth)
        self.names_seen |= names
        return given | names


def _spaces_of(env: Any) -> tuple[Space, Space]:
    if not isinstance(env.action_space, spaces.Discrete):
        raise InputError(
            f"where observations are discrete the actions must be Discrete, not "
            f"{env.action_space}. {USE_THE_WRAPPER}"
        )
    return discrete_space(env.observation_space), discrete_space(env.action_space)


def discrete_space(space: gymnasium.Space[Any]) -> Space:
    if isinstance(space, spaces.Discrete):
        return Space("discrete", int(space.start), int(space.n))
    if isinstance(space, spaces.Tuple):
        found = Space("tuple", parts=tuple(map(discrete_space, space.spaces)))
    elif isinstance(space, spaces.Dict) and all(isinstance(key, str) for key in space.spaces):
        found = Space(
            "dict", parts=tuple(map(discrete_space, space.values())), keys=tuple(space.keys())
        )
    elif isinstance(space, spaces.MultiDiscrete):
        found = _array(space.start, space.start + space.nvec - 1)
    elif isinstance(space, spaces.MultiBinary):
        found = _array(np.zeros(space.shape, int), np.ones(space.shape, int))
    elif isinstance(space, spaces.Box) and space.is_bounded() and space.low.dtype.kind in "iub":
        found = _array(space.low, space.high)
    else:
        raise InputError(
            "unless they are one Box of floats, the environment's observations must be Discrete, "
            f"or a Tuple, MultiDiscrete or Dict of discrete parts; not {space}. {USE_THE_WRAPPER}"
        )
    return _within_limit(found)


def _array(low: Any, high: Any) -> Space:
    if np.ndim(low) == 0:
        return Space("discrete", int(low), int(high) - int(low) + 1)
    return _within_limit(Space("array", parts=tuple(map(_array, low, high))))


def _within_limit(space: Space) -> Space:
    if space.size > MOST_CELLS:
        raise InputError(
            f"the environment has more than the limit of {MOST_CELLS:,} different observations; "
            f"wrap it so that they hold only what matters. {USE_THE_WRAPPER}"
        )
    return space
