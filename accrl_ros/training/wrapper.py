"""A mission as a Gymnasium wrapper, for any spaces and any learner."""

import itertools
import math
import warnings
from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.utils import RecordConstructorArgs

from accrl_ros.agents.rewards import rewards_by_state
from accrl_ros.agents.settings import Settings
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.formula import Formula
from accrl_ros.ltl.tables import Tables
from accrl_ros.ltl.tracker import Tracker
from accrl_ros.training.gymnasium_calls import require_an_environment
from accrl_ros.training.labelling import GivenLabels
from accrl_ros.training.missions import GivenMission, mission_from, require_satisfiable
from accrl_ros.training.step_labels import StepLabels
from accrl_ros.util import graphs
from accrl_ros.util.arrays import Floats
from accrl_ros.util.errors import InputError
from accrl_ros.util.escaping import escaped

_KEY = "automaton"
_MOST_NAMES = 12


class MissionWrapper(gymnasium.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """Adds the state of a mission's automaton to the observation, and gives the paper's rewards.

    An observation is a dict with `automaton`, and with the environment's own under `observation`.
    If that is a dict too, `automaton` joins its keys. `info` gains the `verdict`, the `distance` to
    acceptance, the `laps`, the `labels`, and the environment's own reward as `env_reward`. An
    episode is terminated once the mission is satisfied or violated.

    Args:
        mission: an LTL formula, patterns, or the path of a HOA file.
        labels: as for `learn`. Without it they come from `info["labels"]` or
            `info["propositions"]`.
        rewards: any of `good`, `bad`, `deadlock` and `other`, as in a scenario.
        shaping: the potential of a state is minus this times its distance.
        discount: the learner's. With it, shaping leaves the best policy as it is.

    Raises:
        InputError: the arguments or the environment cannot be used.
    """

    def __init__(
        self,
        env: gymnasium.Env[Any, Any],
        mission: GivenMission,
        labels: GivenLabels | None = None,
        *,
        rewards: Mapping[str, float] | None = None,
        shaping: float = 0.0,
        discount: float = 0.99,
    ) -> None:
        require_an_environment(env)
        terms = {"rewards": rewards, "shaping": shaping, "discount": discount}
        RecordConstructorArgs.__init__(
            self, mission=mission, labels=labels, _disable_deepcopy=True, **terms
        )
        gymnasium.Wrapper.__init__(self, env)
        if not (0 <= shaping < math.inf and 0 <= discount <= 1):
            raise InputError("`shaping` must be 0 or more, and `discount` from 0 to 1")
        self._labels = StepLabels(labels, env.observation_space)
        formula = Formula(mission_from(mission, self._labels.names), self._labels.names)
        for words in formula.warnings:
            warnings.warn(escaped(words), stacklevel=2)
        tables = _tables_of(formula)
        self.mission = formula.text
        self._tracker = Tracker(tables)
        self._rewards = Settings().but(rewards=rewards).rewards
        self._never_held = set(formula.atoms)
        self._by_state = rewards_by_state(tables, self._rewards)
        self._distance = _distances(tables)
        self._potential = -shaping * np.nan_to_num(self._distance, posinf=0.0)
        self._discount = discount

        own = env.observation_space
        self._is_a_dict = isinstance(own, spaces.Dict)
        parts = dict(own.spaces) if isinstance(own, spaces.Dict) else {"observation": own}
        if _KEY in parts:
            raise InputError(
                f"the observations have a key '{_KEY}' already; join the missions by &"
            )
        self.observation_space = spaces.Dict(parts | {_KEY: spaces.Discrete(len(tables))})

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._tracker.restart()
        return self._read(observation, info, False)

    def step(self, action: Any) -> tuple[dict[str, Any], float, bool, bool, dict[str, Any]]:
        observation, own_reward, terminated, truncated, info = self.env.step(action)
        tracker = self._tracker
        before = tracker.state
        observation, info = self._read(observation, info, bool(terminated))
        self._labels.require(tracker.automaton.atoms)
        info["env_reward"] = own_reward
        # An episode may end in a state that is not yet decided, and its ending decides it.
        by_verdict = {"violated": self._rewards.deadlock, "satisfied": self._rewards.good}
        reward = by_verdict.get(tracker.verdict, self._by_state[tracker.state])
        has_ended = tracker.verdict in by_verdict
        ahead = 0.0 if has_ended else self._discount * self._potential[tracker.state]
        return (
            observation,
            float(reward + ahead - self._potential[before]),
            has_ended,
            truncated,
            info,
        )

    def close(self) -> None:
        if self._labels.names is None and self._labels.names_told and self._never_held:
            names = ", ".join(sorted(self._never_held))
            warnings.warn(escaped(f"no step's labels ever held {names}"), stacklevel=2)
        super().close()

    def _read(
        self, observation: Any, info: Mapping[str, Any], terminated: bool
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        tracker = self._tracker
        labels = self._labels.of(observation, info)
        verdict = tracker.read(sorted(tracker.automaton.atoms & labels), terminated)
        self._never_held -= labels
        decided = {"violated": math.inf, "satisfied": 0.0}
        distance = decided.get(verdict, float(self._distance[tracker.state]))
        parts = observation if self._is_a_dict else {"observation": observation}
        more = {"verdict": verdict, "distance": distance, "laps": tracker.laps}
        return {**parts, _KEY: tracker.state}, {"labels": labels, **info, **more}


def _tables_of(formula: Formula) -> Tables:
    """Return its automaton over every set of its names. Unlike a formula, that can be pickled."""
    atoms = formula.atoms
    if len(atoms) > _MOST_NAMES:
        raise InputError(f"the mission has {len(atoms)} names, and the limit is {_MOST_NAMES}")
    sizes = range(len(atoms) + 1)
    automaton = Automaton(formula, [one for n in sizes for one in itertools.combinations(atoms, n)])
    require_satisfiable(automaton)
    return Tables(atoms, automaton.letters, automaton.table, automaton.acceptance)


def _distances(tables: Tables) -> Floats:
    """Return [state], the hops to acceptance.

    A hop by a letter counts only if no part of that letter also leads on. Otherwise all the
    goals of `F a & F b` would be one hop away, in a place that has both.
    """
    table = tables.table
    states = np.arange(len(table))[:, None]
    leads_on = (table != states) & ~tables.violated[table]
    has_a_part = np.zeros_like(leads_on)
    for letter in sorted(tables.letters, key=len):
        column = tables.column(letter)
        for name in letter:
            part = tables.column(letter - {name})
            has_a_part[:, column] |= leads_on[:, part] | has_a_part[:, part]
    graph = graphs.from_table(np.where(has_a_part, states, table))
    hops = graphs.hops_to(graph, tables.accepting)
    return np.where(np.isfinite(hops), hops, tables.distance)
