"""Running a finished policy in its environment, to count how often it succeeds."""

import numpy as np

from accrl_ros.agents.interface import Agent, Status
from accrl_ros.agents.policy import Policy
from accrl_ros.ltl.tables import Tables
from accrl_ros.ltl.tracker import Tracker
from accrl_ros.model.observation import Observation
from accrl_ros.util import graphs


class TrialRuns(Agent):
    """A run is completed once it has done all that the mission asks for, or a patrol's lap.

    A continuous world may have no way of standing still. So a mission that only forbids something,
    or that asks to stay somewhere, has to hold until the episode ends.
    """

    def __init__(self, policy: Policy, mission: Tables, horizon: int) -> None:
        self.horizon = horizon
        self._policy = policy
        self._tracker = Tracker(mission)

    def begin(self, seen: Observation) -> Status:
        self._tracker.restart()
        self._memory = self._policy.start
        self._has_had_work = False
        return self.update(0, seen, is_last=False)

    def update(self, action: int, seen: Observation, is_last: bool) -> Status:
        tracker = self._tracker
        verdict = tracker.read(seen.labels, seen.terminal)
        self._memory, self._action = self._policy.step(
            self._memory, seen.state, seen.labels, seen.offered
        )
        if verdict == "violated":
            return Status.VIOLATED
        if verdict == "pending":
            self._has_had_work = True
            is_done = tracker.laps > 0
        elif verdict == "holding":
            is_done = is_last or (self._has_had_work and self._asks_no_more())
        else:
            is_done = True
        return Status.COMPLETED if is_done else Status.PENDING

    def choose(self) -> int:
        return int(self._action)

    def _asks_no_more(self) -> bool:
        """Only a violation could take the automaton out of its accepting states."""
        mission = self._tracker.automaton
        is_pending = ~(mission.accepting | mission.violated)
        hops = graphs.hops_to(graphs.from_table(mission.table), is_pending)
        return bool(np.isinf(hops[self._tracker.state]))
