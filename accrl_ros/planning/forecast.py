"""How a run will go from one node on, in the world as it is believed on average."""

from typing import NamedTuple

import numpy as np

from accrl_ros.mdp.bellman import Nodes, chain_of
from accrl_ros.mdp.elimination import Chain
from accrl_ros.mdp.propagation import Clock, Laps, Runs, propagate
from accrl_ros.model.belief import LIKELY
from accrl_ros.planning.problem import Problem
from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.util.graphs import sources_of
from accrl_ros.world.moves import IDLE

_EFFORT = 1e7  # So many transitions are followed at most.


class Forecast(NamedTuple):
    """The chance that a run completes the mission or its next lap, and how soon if it does."""

    probability: float
    seconds: float


class Forecaster:
    """Follows the runs of a policy. What was never seen counts for the risk, and not the time."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        mean = problem.product
        failure = np.zeros(mean.offered.shape)
        failure[:, problem.offered.shape[1] :] = problem.tasks.given_up(problem.tasks.chance)
        self._every = mean._replace(offered=np.ones_like(mean.offered), failure=failure)
        usual = np.where(problem.trust >= LIKELY, mean.chance, 0.0)
        totals = np.add.reduceat(usual, mean.first[:-1], axis=1)
        usual /= totals[:, sources_of(mean.first)].clip(1e-300)
        self._usual = self._every._replace(chance=usual, risk=usual)

    def forecast(
        self, actions: Ints, node: tuple[int, int], seconds: Floats, previous: int, horizon: int
    ) -> Forecast:
        """`actions` is [state, cell], and `seconds` is [previous action, action].

        Only a policy that rests on what was never seen, as a last resort, is timed by that too.
        """
        usual, every = (
            self._follow(is_usual, actions, node, seconds, previous, horizon)
            for is_usual in (True, False)
        )
        timed = usual if usual.probability > every.probability / 2 else every
        return Forecast(min(every.probability, 1.0), timed.seconds)

    def _follow(
        self,
        is_usual: bool,
        actions: Ints,
        node: tuple[int, int],
        seconds: Floats,
        previous: int,
        horizon: int,
    ) -> Forecast:
        problem = self.problem
        automaton = problem.automaton
        product = self._usual if is_usual else self._every
        is_complete = automaton.is_complete[:, problem.letter]
        objective = problem.objective._replace(decided=is_complete.astype(float))
        states = objective.undecided
        chain = chain_of(product, Nodes.of(product, objective, actions), states)
        state, cell = product.nodes_in(states)
        action = actions[state, cell].astype(np.int32)

        awaits = automaton.awaits_signals[state, automaton.valuation[state]]
        waits = awaits | ((action == IDLE) & bool(automaton.signals))
        clock = Clock(action, seconds, _skip_waiting(chain, waits) * seconds[action, action])
        runs = Runs.starting_in(((state == node[0]) & (cell == node[1])).astype(float))
        runs.timed[:] = runs.share * seconds[previous, actions[node]]
        laps = Laps(automaton.accepting[state], automaton.ends_lap[state])
        is_late = propagate(chain, laps, clock, runs, horizon, _EFFORT)

        # A run with nothing left to do has not failed. One not followed fares as the others do.
        is_done = np.append(awaits & is_late, True)
        completed = runs.share[is_done].sum() + runs.lap_ends.sum()
        taken = runs.timed[is_done].sum() + runs.lap_timed.sum()
        followed = 1.0 if is_late else max(1 - runs.share[:-1].sum(), 1e-9)
        return Forecast(float(completed / followed), float(taken / completed) if completed else 0.0)


def _skip_waiting(chain: Chain, waits: Bools) -> Floats:
    """Make waiting for a signal one step, however long it takes. Returns the steps saved."""
    if not waits.any():
        return np.zeros(len(waits))
    row = sources_of(chain.starts)
    chances = chain.chances[: len(row)]
    onward = chain.leaving + np.bincount(row, chances, len(waits))
    steps = 1 / np.where(waits, onward.clip(1e-9, 1.0), 1.0)
    chances *= steps[row]
    chain.leaving[:] *= steps
    chain.income[:] *= steps
    return np.asarray(steps - 1)
