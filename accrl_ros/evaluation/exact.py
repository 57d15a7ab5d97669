"""Exact figures for a scenario: the optimum, and a policy's satisfaction."""

from typing import NamedTuple

import numpy as np

from accrl_ros.agents.joint_automaton import JointAutomaton, joint_automaton
from accrl_ros.agents.policy import Policy
from accrl_ros.ltl.acceptance import Acceptance
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.tables import START, Tables
from accrl_ros.mdp.bellman import Nodes
from accrl_ros.mdp.known_world import Chances, KnownWorld
from accrl_ros.mdp.product import Objective, Product
from accrl_ros.mdp.solver import (
    OnProgress,
    Precision,
    Solution,
    probabilities,
    ranking_of,
    solve,
    weighted_moves,
)
from accrl_ros.model.experience import Experience
from accrl_ros.planning.mean_world import mean_chances
from accrl_ros.scenario.loading import Scenario
from accrl_ros.scenario.mission_tables import require_fit
from accrl_ros.util.arrays import Floats, Ints
from accrl_ros.util.progress import phase
from accrl_ros.world.signals import number_of

TOLERANCE = 1e-6
"""A policy whose probability is less than so far under the optimum counts as equally likely."""

_TIME_COST = 1e-9
_LEAST_TIME_COST = 1e-11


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


class Process(NamedTuple):
    """A product, with what its parts stand for.

    Attributes:
        task: [outcome], as in `Outcomes`.
        first_states: [start], that of the joint automaton after it has read the cell.
        signals: the names of those that it holds.
    """

    joint: JointAutomaton
    product: Product
    task: Ints
    first_states: Ints
    signals: list[str]


class _Solved(NamedTuple):
    joint: JointAutomaton
    product: Product
    objective: Objective
    nodes: Nodes


class Evaluator:
    """Computes with the true world of a scenario, or with the mean of a `model` of it.

    Signals count if the mission names any, or if a `policy` is given that knows them.
    """

    def __init__(
        self, scenario: Scenario, policy: Policy | None = None, model: Experience | None = None
    ) -> None:
        self._scenario = scenario
        world = scenario.world
        has_signals = scenario.automaton.signals or (policy and policy.signals)
        signals = world.signals if has_signals else ()
        self._signals = [signal.name for signal in signals]
        if model is None:
            terms = world.task_chances, signals, world.labels
            chances = Chances.of(world.dynamics, world.grid.free, *terms)
        else:
            chances = mean_chances(model, self._signals)
        self._world = KnownWorld(chances, world.tasks)
        self._latest: tuple[Policy, Figures] | None = None

    def optimum(self) -> tuple[Figures, Policy]:
        """Return the highest probability, with the quickest policy that is as likely.

        Time is given a cost that is too small to lose more than the `TOLERANCE`. The likeliest
        policy itself may have to wait so long for lucky slips that no cost is.
        """
        memories = self._scenario.automaton.remembering()
        with phase("Working out the optimum") as progress:
            joint = self._joint(None, memories)
            product, objective = self._product(joint)
            durations = self._world.durations(self._scenario.world.grid.columns)

            def quickest(time_cost: float, earlier: Solution | None) -> Solution:
                timed = product._replace(cost=time_cost * durations)
                return solve(timed, objective, Precision(time_cost), earlier, progress.advance)

            quick = quickest(_TIME_COST, None)
            best = _Solved(
                joint, product, objective, probabilities(product, objective, quick.action)
            )
            optimum = self._average(best, best.nodes.value)
            least = (1 - TOLERANCE) * optimum
            policy = self._policy_of(memories, joint, quick.ranking())
            if self.figures(policy).probability < least:
                quick = quickest(_LEAST_TIME_COST, quick)
                policy = self._policy_of(memories, joint, quick.ranking())
            if self.figures(policy).probability < least:
                ranking = ranking_of(best.nodes.action, durations.shape[1])
                policy = self._policy_of(memories, joint, ranking)
        by_cell = self._at_start(best, best.nodes.value)
        return self.figures(policy)._replace(probability=optimum, by_cell=by_cell), policy

    def figures(self, policy: Policy) -> Figures:
        """Return the figures of a policy that is told each cell's labels and offered actions."""
        if self._latest is None or self._latest[0] is not policy:
            with phase("Evaluating the policy") as progress:
                solved = self._solved(self._joint(policy), policy, progress.advance)
            self._latest = (policy, self._figures(solved))
        return self._latest[1]

    def best_probability(self) -> float:
        """Return the optimum alone."""
        return self._probability(self._joint(None), None)

    def satisfaction(self, policy: Policy) -> float:
        return self._probability(self._joint(policy), policy)

    def chance_of_laps(self, laps: int, policy: Policy | None = None) -> float:
        """Return the chance that a patrol completes so many; without a policy, the highest."""
        joint = self._joint(policy)
        states = len(joint.table)
        is_lap = self._scenario.automaton.completes_lap(
            joint.state[:, None], joint.state[joint.table]
        )
        # Each count of laps has a copy of the states. One more state follows the last lap.
        done = laps * states
        after = np.where(is_lap, joint.table + states, joint.table)
        copies = [np.minimum(after + count * states, done) for count in range(laps)]
        is_done = np.arange(done + 1) == done
        original = np.arange(done + 1) % states
        counting = joint._replace(
            table=np.vstack([*copies, np.full_like(after[:1], done)]),
            acceptance=Acceptance(is_done[None], ~is_done[None], np.zeros_like(is_done), is_done),
            memory=joint.memory[original],
            valuation=joint.valuation[original],
        )
        return self._probability(counting, policy)

    def process(self, policy: Policy | None, mission: Tables) -> Process:
        """Return the world beside this automaton and any policy's memory."""
        joint = self._joint(policy, mission)
        product = self._world.product(joint.alphabet, joint.table, joint.valuation)
        firsts = self._first_states(joint, self._scenario.starts)
        return Process(joint, product, self._world.outcomes.task, firsts, self._signals)

    def _first_states(self, joint: JointAutomaton, cells: Ints) -> Ints:
        """Return those in which a run is once it has read its start cell."""
        alphabet = joint.alphabet
        valuation = number_of(self._signals, self._scenario.world.first_signals)
        return np.asarray(joint.table[START, alphabet.letters[alphabet.zone[cells], 0, valuation]])

    def _joint(self, policy: Policy | None, mission: Tables | None = None) -> JointAutomaton:
        world = self._scenario.world
        if policy:
            require_fit(policy, world)
        mission = mission or self._scenario.automaton
        return joint_automaton(mission, policy, world.labels, world.tasks, self._signals)

    def _product(self, joint: JointAutomaton) -> tuple[Product, Objective]:
        product = self._world.product(joint.alphabet, joint.table, joint.valuation)
        return product, Objective.of(joint.table, joint.acceptance, len(product.offered))

    def _solved(
        self,
        joint: JointAutomaton,
        policy: Policy | None,
        on_progress: OnProgress = lambda share: None,
    ) -> _Solved:
        product, objective = self._product(joint)
        actions = policy.best_offered(product.offered)[joint.memory] if policy else None
        nodes = probabilities(product, objective, actions, policy is not None, on_progress)
        return _Solved(joint, product, objective, nodes)

    def _probability(self, joint: JointAutomaton, policy: Policy | None) -> float:
        solved = self._solved(joint, policy)
        return self._average(solved, solved.nodes.value)

    def _policy_of(self, memories: Automaton, joint: JointAutomaton, ranking: Ints) -> Policy:
        """`ranking` is by the joint automaton's state."""
        by_memory = np.repeat(ranking[:1], len(memories), axis=0)
        by_memory[joint.state] = ranking
        policy = Policy.over(memories, by_memory, self._scenario.world.task_names)
        policy.made_for = self._scenario.record
        return policy

    def _at_start(self, solved: _Solved, values: Floats) -> Floats:
        """Return [cell], the value of a run that begins there; NaN where none can."""
        cells = solved.product.cells
        by_cell = np.full(values.shape[1], np.nan)
        by_cell[cells] = values[self._first_states(solved.joint, cells), cells]
        return by_cell

    def _average(self, solved: _Solved, values: Floats) -> float:
        """Return the mean over the start cells, to the digits that the solver is good for."""
        mean = self._at_start(solved, values)[self._scenario.starts].mean()
        return float(f"{mean:.12g}")

    def _figures(self, solved: _Solved) -> Figures:
        joint, product, objective, nodes = solved
        probability = self._average(solved, nodes.value)
        moves = self._average(solved, weighted_moves(product, objective, nodes))
        expected = moves / probability if probability else np.inf

        memories = np.zeros((len(self._scenario.automaton), 2 ** len(self._signals)), int)
        by_stage = np.full((*memories.shape, len(product.offered)), np.nan)
        for state in np.unique(joint.table)[::-1]:
            stage = joint.state[state], joint.valuation[state]
            memories[stage] = joint.memory[state]
            by_stage[stage][product.cells] = nodes.value[state, product.cells]
        by_cell = self._at_start(solved, nodes.value)
        mean_moves = expected if np.isfinite(expected) else None
        return Figures(probability, by_cell, mean_moves, memories, by_stage)
