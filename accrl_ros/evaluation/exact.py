"""Exact figures for a scenario: the optimum, and a policy's satisfaction."""

from typing import NamedTuple

import numpy as np

from accrl_ros.agents.policy import Policy
from accrl_ros.evaluation.world_mdp import WorldMdp
from accrl_ros.ltl.tables import START
from accrl_ros.mdp.product import Objective
from accrl_ros.mdp.solver import Solution, ranking_of, solve, weighted_moves
from accrl_ros.scenario.loading import Scenario
from accrl_ros.scenario.mission_tables import require_fit
from accrl_ros.util.arrays import Floats, Ints
from accrl_ros.util.graphs import side_by_side
from accrl_ros.util.progress import phase
from accrl_ros.world.signals import number_of


class Figures(NamedTuple):
    """How one policy does.

    Attributes:
        probability: of satisfying the mission, averaged over the start cells.
        by_cell: [cell], of satisfying it from that start; NaN in walls.
        expected_moves: to the first accepting state, in the runs that succeed; None if none does.
        memories: [state, valuation], a memory that the policy has in that state of the mission's
            automaton, with those signals on.
        by_stage: [state, valuation, cell], the probability from there with that memory.
    """

    probability: float
    by_cell: Floats
    expected_moves: float | None
    memories: Ints
    by_stage: Floats


class Evaluator:
    """Computes with the true world of a scenario.

    Signals count if the mission names any, or if a `policy` is given that knows them.
    """

    def __init__(self, scenario: Scenario, policy: Policy | None = None) -> None:
        self._scenario = scenario
        automaton = scenario.automaton
        world = scenario.world
        self._mdp = mdp = WorldMdp(world, bool(automaton.signals or (policy and policy.signals)))
        count = len(mdp.valuations)
        self._valuation = np.arange(len(mdp.cells)) % count
        first = number_of(world.signal_names, world.first_signals) % count
        self._is_first = self._valuation == first
        self._starts = np.flatnonzero(np.isin(mdp.cells, scenario.starts) & self._is_first)
        table = automaton.table[:, automaton.columns(mdp.labels)]
        self._mission = Objective(table, automaton.good, automaton.bad)
        self._latest: tuple[Policy, Figures] | None = None

    def optimum(self) -> tuple[Figures, Policy]:
        """The best possible policy's figures, and that policy."""
        with phase("Working out the optimum") as progress:
            solution = solve(self._mdp, self._mission, on_progress=progress.advance)
        states = np.arange(len(self._mission.table))
        return self._figures(self._mission, solution, states, states), self._policy_of(solution)

    def figures(self, policy: Policy) -> Figures:
        """The figures of a policy that is told each cell's labels and offered actions."""
        if self._latest is None or self._latest[0] is not policy:
            objective, actions, *pairs = self._steered_by(self._mission, policy)
            with phase("Evaluating the policy") as progress:
                solution = solve(self._mdp, objective, actions, progress.advance)
            self._latest = (policy, self._figures(objective, solution, *pairs))
        return self._latest[1]

    def best_probability(self) -> float:
        """The optimum alone."""
        return self._probability(self._mission, None)

    def satisfaction(self, policy: Policy) -> float:
        return self._probability(self._mission, policy)

    def chance_of_laps(self, laps: int, policy: Policy | None = None) -> float:
        """That a patrol completes so many laps; without a policy, the best possible chance."""
        table = self._mission.table
        states = len(self._mission.table)
        lap = self._scenario.automaton.completes_lap(np.arange(states)[:, None], table)
        done = laps * states
        counting = [np.minimum(table + (count + lap) * states, done) for count in range(laps)]
        counted = np.vstack([*counting, np.full_like(table[:1], done)])
        good = np.arange(done + 1)[None] == done
        return self._probability(Objective(counted, good, ~good), policy)

    def _policy_of(self, solution: Solution) -> Policy:
        automaton = self._scenario.automaton
        world = self._scenario.world
        memories = automaton.remembering()
        count = len(self._mdp.valuations)
        own = automaton.table[:, automaton.columns(memories.letters)]
        state, memory, _ = side_by_side(own, memories.table)
        chosen = np.zeros((len(memories), len(self._mdp.cells) // count), int)
        by_valuation = solution.actions.reshape(len(automaton), -1, count)
        chosen[memory] = by_valuation[state, :, memories.valuation[memory]]
        ranking = ranking_of(chosen, self._mdp.cells[::count], *world.offered.shape)
        policy = Policy.over(memories, ranking, world.task_names)
        policy.made_for = self._scenario.record
        return policy

    def _probability(self, objective: Objective, policy: Policy | None) -> float:
        actions = None
        if policy is not None:
            objective, actions, _, _ = self._steered_by(objective, policy)
        probability = solve(self._mdp, objective, actions).probability
        return self._average(_at_start(objective, probability))

    def _average(self, by_cell: Floats) -> float:
        """Over the start cells, to the digits that the solver is good for."""
        return float(f"{by_cell[self._starts].mean():.12g}")

    def _figures(
        self, objective: Objective, solution: Solution, state: Ints, memory: Ints
    ) -> Figures:
        """`state` and `memory` are what each of the objective's states stands for."""
        at_start = _at_start(objective, solution.probability)
        probability = self._average(at_start)
        moves = _at_start(objective, weighted_moves(self._mdp, objective, solution))
        by_cell = np.full(self._scenario.world.grid.size, np.nan)
        by_cell[self._mdp.cells[self._is_first]] = at_start[self._is_first]
        with np.errstate(all="ignore"):
            expected = moves[self._starts].mean() / probability
        memories = np.zeros((len(self._mission.table), len(self._mdp.valuations)), int)
        by_stage = np.full((*memories.shape, len(by_cell)), np.nan)
        for valuation in range(memories.shape[1]):
            cells = np.flatnonzero(self._valuation == valuation)
            pairs = np.unique(
                objective.table[:, self._valuation[self._mdp.arrives_in] == valuation]
            )
            states, first = np.unique(state[pairs], return_index=True)
            memories[states, valuation] = memory[pairs[first]]
            chances = solution.probability[pairs[first][:, None], cells]
            by_stage[states[:, None], valuation, self._mdp.cells[cells]] = chances
        mean_moves = float(expected) if np.isfinite(expected) else None
        return Figures(probability, by_cell, mean_moves, memories, by_stage)

    def _steered_by(
        self, objective: Objective, policy: Policy
    ) -> tuple[Objective, Ints, Ints, Ints]:
        """The objective paired with the policy's memory, which may follow another mission.

        Also returns, for each pair, the policy's actions and the pair's two halves.
        """
        world = self._scenario.world
        cells = self._mdp.cells
        require_fit(policy, world)
        memory_table = policy.table[:, [policy.column(labels) for labels in self._mdp.labels]]
        if policy.jumps is not None:
            memory_table = policy.jumps[memory_table, cells[self._mdp.arrives_in]]
        state, memory, table = side_by_side(objective.table, memory_table)
        actions = policy.best_offered(world.offered)[:, cells]
        paired = Objective(table, objective.good[:, state], objective.bad[:, state])
        return paired, actions[memory], state, memory


def _at_start(objective: Objective, values: Floats) -> Floats:
    """[cell], the value of a run that begins by reading that cell."""
    first = objective.table[START, : values.shape[1]]
    return np.asarray(values[first, np.arange(len(first))])
