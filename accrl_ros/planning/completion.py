"""The chance that a run completes the mission in time, in worlds drawn from the posterior."""

import numpy as np

from accrl_ros.mdp.elimination import Chain
from accrl_ros.mdp.propagation import NEGLIGIBLE, NO_CLOCK, Laps, Runs, propagate
from accrl_ros.planning.plan import Plan
from accrl_ros.planning.sampling import RARELY, Sampler
from accrl_ros.planning.starts import plausible_starts
from accrl_ros.util.arrays import Floats

_LAPS = 3
_EFFORT = 3e8  # After so many transitions in one lap, the runs under way count as failures.


class Completion:
    """A run is completed once the mission is satisfied, or would be by standing.

    A patrol's first lap begins at a start, and each later one where the last has ended. Its figure
    is that of the lap which is least likely to be completed. One that still waits for a signal at
    the horizon, with nothing left to do, has not failed.
    """

    name = "run bound"

    def __init__(self, plan: Plan, horizon: int) -> None:
        self.plan = plan
        automaton = plan.problem.automaton
        is_complete = automaton.is_complete[:, plan.problem.letter]
        # Arrivals are not followed where only optimism sees a chance.
        is_tried = (plan.greedy.value == 0) & (plan.optimistic.value > 0)
        is_used = ((plan.arrivals > RARELY) | is_tried) & ~is_complete
        self._sampler = Sampler(plan, is_used, is_complete.astype(float), gives_up=True)
        states = self._sampler.states
        self._horizon = min(horizon, int(_EFFORT))
        self._laps = Laps(automaton.accepting[states], automaton.ends_lap[states])

    def in_world(self, random: np.random.Generator) -> float:
        chain = self._sampler.draw(random)
        return min(
            self._worst_lap(chain, *self._sampler.begin_in(cells))
            for cells in plausible_starts(self.plan.problem, random)
        )

    def _worst_lap(self, chain: Chain, starts: Floats, completed: float) -> float:
        worst = 1.0
        for _ in range(_LAPS):
            runs = Runs.starting_in(starts)
            is_late = propagate(chain, self._laps, NO_CLOCK, runs, self._horizon, _EFFORT)
            completed += runs.share[-1]
            if is_late and self.plan.problem.automaton.signals:
                completed += runs.share[:-1][self._laps.accepting].sum()
            going_on = runs.lap_ends.sum()
            worst = min(worst, float(completed + going_on))
            if going_on < NEGLIGIBLE:
                break
            starts = runs.lap_ends[:-1] / going_on
            completed = 0.0
        return worst
