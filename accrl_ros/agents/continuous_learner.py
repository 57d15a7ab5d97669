"""The planning learner for continuous states.

An episode follows either the mission's plan or the plan that seeks new states, with some random
moves between. Where it arrives, it goes on at random for a while.
"""

from collections.abc import Callable, Collection

import numpy as np

from accrl_ros.agents.interface import Agent, Status
from accrl_ros.agents.mesh_policy import MeshPolicy
from accrl_ros.agents.policy import Policy
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.tracker import Tracker
from accrl_ros.model.continuous.transitions import Samples, Transitions
from accrl_ros.model.observation import Observation
from accrl_ros.planning.continuous import plans
from accrl_ros.planning.continuous.abstraction import Abstraction
from accrl_ros.util.progress import phase

# Cells times actions.
_SIZE_WHILE_LEARNING = 40_000
_FINAL_SIZE = 400_000
_MOST_CELLS = 80_000

# Moves.
_FIRST_PLAN = 500
_ROAMING = 150
_HOLDS = (2.0, 10.0)  # the range of how long a random action is usually held in an episode

_PLAN_GROWTH = 1.25  # of the moves, from one plan to the next
_FOR_THE_MISSION = 0.4  # of the episodes
_EPSILON = (0.005, 0.1)  # the range of an episode's chance that a random move begins


class ContinuousLearner(Agent):
    """Its source adds each step to the `transitions`.

    The function `mission` makes the automaton for the sets of labels that have been seen.

    Attributes:
        mission: the latest such automaton.
        estimate: of the latest plan's chance, less the cost of its time.
    """

    def __init__(
        self,
        transitions: Transitions,
        mission: Callable[[Collection[frozenset[str]]], Automaton],
        horizon: int,
        seed: int,
    ) -> None:
        self.horizon = horizon
        self.estimate = 0.0
        self._transitions = transitions
        self._mission_for = mission
        self._random = np.random.default_rng([seed, 1])
        self.mission = mission([])
        self._tracker = Tracker(self.mission)
        self._policy: Policy | None = None
        self._search: MeshPolicy | None = None
        self._next_plan = _FIRST_PLAN

    def policy(self) -> Policy | None:
        return self._policy

    def conclude(self) -> Policy:
        """Return the policy of a finer mesh than any so far."""
        with phase("Making the last plan"):
            return self._plan(self._transitions.samples(), _FINAL_SIZE)

    def begin(self, seen: Observation) -> Status:
        if self._transitions.moves >= self._next_plan:
            self._next_plan = round(_PLAN_GROWTH * self._transitions.moves)
            self._plan_both()
        random = self._random
        self._is_for_the_mission = self.estimate > 0 and random.random() < _FOR_THE_MISSION
        self._epsilon = np.exp(random.uniform(*np.log(_EPSILON)))
        self._usual_hold = np.exp(random.uniform(*np.log(_HOLDS)))
        self._roaming_left = None if self._search else _ROAMING
        self._hold_left = 0
        self._held = 0
        self._memory = Policy.start
        self._tracker.restart()
        status = self._arrive(seen)
        self._was_holding = self._tracker.verdict == "holding"
        return status

    def update(self, action: int, seen: Observation, is_last: bool) -> Status:
        return self._arrive(seen)

    def choose(self) -> int | None:
        seen = self._seen
        planned = self._planned_action() if self._roaming_left is None else None
        if self._roaming_left is not None:
            self._roaming_left -= 1
            if self._roaming_left < 0:
                return None
        is_random = planned is None or self._random.random() < self._epsilon
        if not (self._hold_left and seen.offered[self._held]):
            self._hold_left = 0
            if not is_random:
                return planned
            self._held = int(self._random.choice(np.flatnonzero(seen.offered)))
            self._hold_left = self._random.geometric(1 / self._usual_hold)
        self._hold_left -= 1
        return self._held

    def _arrive(self, seen: Observation) -> Status:
        self._seen = seen
        verdict = self._tracker.read(seen.labels, seen.terminal)
        return Status.VIOLATED if verdict == "violated" else Status.PENDING

    def _planned_action(self) -> int | None:
        """Return None once it has arrived."""
        assert self._policy is not None
        assert self._search is not None
        seen = self._seen
        if self._is_for_the_mission:
            step = self._policy.step(self._memory, seen.state, seen.labels, seen.offered)
            self._memory, action = step
            verdict = self._tracker.verdict
            has_arrived = verdict == "satisfied" or (verdict == "holding" and not self._was_holding)
        else:
            ranking = self._search.ranking(0, seen.state)
            action = int(ranking[seen.offered[ranking]][0])
            vertices, weights = self._search.mesh.simplex(np.array([seen.state]))
            has_arrived = self._random.random() < weights[0] @ self._novelty[vertices[0]]
        if has_arrived:
            self._roaming_left = _ROAMING
            return None
        return int(action)

    def _plan_both(self) -> None:
        samples = self._transitions.samples()
        self._policy = self._plan(samples, _SIZE_WHILE_LEARNING)
        abstraction = self._abstraction
        novelty = plans.novelty_of(abstraction, samples)
        search = plans.plan_a_search(abstraction, novelty, self.mission)
        self._search = MeshPolicy(abstraction.mesh, abstraction.is_cell, search.losses)
        self._novelty = novelty[abstraction.cell_of]

    def _plan(self, samples: Samples, size: int) -> Policy:
        mission = self._mission_for(set(samples.labels))
        self.mission = mission
        self._tracker = Tracker(mission)
        actions = len(self._transitions.actions)
        cells = min(size // max(actions, 5), _MOST_CELLS)
        abstraction = Abstraction(samples, plans.classes_of(samples, mission), actions, cells)
        self._abstraction = abstraction
        longest = max(map(len, self._transitions.episodes))
        plan = plans.plan_the_mission(abstraction, mission, max(longest, _ROAMING))
        self.estimate = plans.value_at_the_starts(abstraction, plan, samples, mission)
        policy = Policy.over(mission, np.tile(np.arange(actions), (len(mission), 1, 1)))
        policy.on_a_mesh = MeshPolicy(abstraction.mesh, abstraction.is_cell, plan.losses)
        return policy
