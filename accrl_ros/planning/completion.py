"""The chance that a run completes the mission in time, in worlds drawn from the posterior."""

from typing import NamedTuple

import numpy as np

from accrl_ros.mdp.elimination import Chain
from accrl_ros.model.hyperparameters import H
from accrl_ros.planning.plan import Plan
from accrl_ros.planning.sampling import Sampler
from accrl_ros.planning.starts import plausible_starts
from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.util.compiled import helper, index, subroutine
from accrl_ros.util.incremental import CALL, PIECE, Steps


class _Runs(NamedTuple):
    """The runs under way, as shares of all. Too small a share waits in its node until it has grown.

    Attributes:
        share: [node].
        busy: begins with the nodes whose share is at least `least`.
        lap_ends: [node], the share that has completed a lap there.
        moving, moving_share: scratch.
    """

    share: Floats
    least: float
    busy: Ints
    lap_ends: Floats
    moving: Ints
    moving_share: Floats


class Completion:
    """A run is completed once the mission is satisfied, or would be by standing.

    A patrol's first lap begins at a start, and each later one where the last has ended. Its figure
    is that of the lap which is least likely to be completed. One that still waits for a signal at
    the horizon, with nothing left to do, has not failed.
    """

    name = "run bound"

    def __init__(self, plan: Plan, horizon: int) -> None:
        self.problem = plan.problem
        automaton = plan.problem.automaton
        is_complete = automaton.holding[:, plan.problem.letter] | automaton.satisfied[:, None]
        # Arrivals are not followed where only optimism sees a chance.
        is_tried = (plan.greedy.value == 0) & (plan.optimistic.value > 0)
        is_used = ((plan.arrivals > H.rarely) | is_tried) & ~is_complete
        self.sampler = Sampler(plan, is_used, is_complete.astype(float), gives_up=True)
        states = self.sampler.states
        self._horizon = min(horizon, int(H.lap_effort))
        self._marks = automaton.accepting[states], automaton.ends_lap[states]

    def in_world(self, random: np.random.Generator) -> Steps[float]:
        chain = yield from self.sampler.draw(random)
        worst = 1.0
        for cells in plausible_starts(self.problem, random):
            worst = min(worst, (yield from self._worst_lap(chain, *self.sampler.begin_in(cells))))
        return worst

    def _worst_lap(self, chain: Chain, starts: Floats, at_once: float) -> Steps[float]:
        worst = 1.0
        for _ in range(H.laps_compared):
            completed, lap_ends = yield from self._lap(chain, starts)
            worst = min(worst, at_once + completed + (going_on := float(lap_ends.sum())))
            if going_on < H.negligible_runs:
                break
            starts = lap_ends / going_on
            at_once = 0.0
        return worst

    def _lap(self, chain: Chain, starts: Floats) -> Steps[tuple[float, Floats]]:
        """The share of runs that complete the mission, and by node those that complete a lap."""
        nodes = len(starts)
        busy, moving = np.empty((2, nodes), np.uint32)
        least = H.negligible_runs / max(nodes, 1)
        runs = _Runs(starts.copy(), least, busy, np.zeros(nodes), moving, np.empty(nodes))
        first = np.flatnonzero(starts >= least)
        busy[: len(first)] = first
        count = len(first)
        moves_left = self._horizon
        work_left = H.lap_effort
        completed = 0.0
        while count and moves_left and work_left > 0:
            count, moves, work, share = _move(chain, *self._marks, runs, count, moves_left)
            moves_left = moves_left - moves
            work_left = work_left - work
            completed += share
            yield CALL + work
        if self.problem.automaton.signals and not moves_left:
            completed += float(runs.share[self._marks[0]].sum())
        return completed, runs.lap_ends


@subroutine
def _move(
    chain: Chain, accepting: Bools, ends_lap: Bools, runs: _Runs, count: int, most_moves: int
) -> tuple[int, int, int, float]:
    """Move the runs of `count` busy nodes on, for about one piece of work.

    Returns the new count, the moves, the work, and the share that completed the mission.
    """
    moves = 0
    work = 0
    completed = 0.0
    while count and moves < most_moves and work < PIECE:
        moving = count
        count = 0
        moves = moves + 1
        for slot in range(moving):
            node = runs.moving[slot] = runs.busy[slot]
            runs.moving_share[slot] = runs.share[node]
            runs.share[node] = 0.0
        for slot in range(moving):
            node = runs.moving[slot]
            share = runs.moving_share[slot]
            first = chain.starts[node]
            last = chain.starts[node + 1]
            completed += share * chain.income[node]
            staying = 1 - chain.leaving[node]
            for entry in range(index(first), index(last)):
                successor = chain.columns[entry]
                chance = chain.chances[entry]
                staying -= chance
                if ends_lap[successor] and not accepting[node]:
                    runs.lap_ends[successor] += share * chance
                else:
                    count = _arrive(runs, count, successor, share * chance)
            count = _arrive(runs, count, node, share * max(staying, 0.0))
            work += 1 + last - first
    return count, moves, work, completed


@helper
def _arrive(runs: _Runs, count: int, node: int, share: float) -> int:
    """Returns the new count of busy nodes."""
    before = runs.share[node]
    runs.share[node] = before + share
    if before < runs.least <= before + share:
        runs.busy[count] = node
        return count + 1
    return count
