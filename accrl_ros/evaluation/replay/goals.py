"""The goals that a bag's runs were for."""

import functools
from typing import NamedTuple

from accrl_ros.bags import messages
from accrl_ros.bags.reading import Bag
from accrl_ros.scenario.loading import Scenario
from accrl_ros.training.protocol import past_from
from accrl_ros.util.errors import InputError
from accrl_ros.util.stopping import until_stopped

_CACHED = 64  # missions


class RecordedGoal(NamedTuple):
    """Its run reads the `past` first, if it goes on from an earlier stage."""

    scenario: Scenario
    past: list[frozenset[str]]


class RecordedGoals:
    """A run without a goal has the scenario's mission."""

    def __init__(self, bag: Bag, scenario: Scenario) -> None:
        self._bag = bag
        self._scenario = scenario
        self._with_mission = functools.lru_cache(_CACHED)(scenario.with_mission)
        states = until_stopped(bag.decoded(bag.topics_of(messages.AGENT_STATE)))
        self._states = {state.goal: state for _, _, state in states if state.goal}

    def __call__(self, number: int) -> RecordedGoal:
        state = self._states.get(number)
        if state is None:
            return RecordedGoal(self._scenario, [])
        try:
            scenario = self._with_mission(state.formula) if state.formula else self._scenario
        except InputError as error:
            self._bag.warn_once(f"a goal is judged by the scenario's mission, since {error}")
            return RecordedGoal(self._scenario, [])
        return RecordedGoal(scenario, past_from(state.past))
