"""A mission's automaton, a policy's memory and the signals, run side by side. Needs no Spot."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from accrl_ros.agents.policy import Policy
from accrl_ros.ltl.acceptance import Acceptance
from accrl_ros.ltl.tables import Tables
from accrl_ros.mdp.outcomes import Alphabet
from accrl_ros.util.arrays import Ints
from accrl_ros.util.graphs import side_by_side
from accrl_ros.world.signals import valuations
from accrl_ros.world.tasks import Task

Names = frozenset[str]


class JointAutomaton(NamedTuple):
    """The policy may have been made for another mission, or with fewer rules.

    Attributes:
        table: [state, letter].
        state, memory, valuation: [state], what it stands for in each of the three.
    """

    alphabet: Alphabet
    table: Ints
    acceptance: Acceptance
    state: Ints
    memory: Ints
    valuation: Ints


def joint_automaton(
    mission: Tables,
    policy: Policy | None,
    labels: Sequence[Names],
    tasks: Sequence[Task],
    signals: Sequence[str],
    crossed: Iterable[Names] = (),
) -> JointAutomaton:
    """`labels` are by cell. A robot may also pass places with the `crossed` labels in mid-move."""
    # A policy's ε-moves depend on the cell, so cells that differ in those are in different zones.
    memories = len(policy.table) if policy else 1
    jumps = np.arange(memories)[None]
    jumping = np.zeros(len(labels), int)
    if policy and policy.jumps is not None:
        distinct, jumping = np.unique(policy.jumps.T, axis=0, return_inverse=True)
        jumps = np.vstack([jumps, distinct])
        jumping = jumping.ravel() + 1
    zones: dict[tuple[Names, int], int] = {}
    kinds = [*zip(labels, jumping.tolist(), strict=True), *((one, 0) for one in crossed)]
    zone = np.array([zones.setdefault(kind, len(zones)) for kind in kinds])[: len(labels)]

    steps: dict[tuple[Names, int, int], int] = {}
    letters = np.empty((len(zones), 1 + len(tasks), 2 ** len(signals)), int)
    for (regions, jump), number in zones.items():
        done = [{task.name} if task.cells[zone == number].any() else set() for task in tasks]
        for task, success in enumerate([set(), *done]):
            for valuation, on in enumerate(valuations(signals)):
                step = (regions | on | success, jump, valuation)
                letters[number, task, valuation] = steps.setdefault(step, len(steps))

    names, jump_of, valuation_of = zip(*steps, strict=True)
    of_mission = mission.table[:, [mission.nearest_column(one) for one in names]]
    of_policy = np.zeros((1, len(steps)), int)
    if policy:
        of_policy = jumps[list(jump_of), policy.table[:, [policy.column(one) for one in names]]]
    of_signals = np.tile(valuation_of, (letters.shape[2], 1))

    memory, remembered, of_both = side_by_side(of_policy, of_signals)
    state, both, table = side_by_side(of_mission, of_both)
    acceptance = Acceptance._make(marks[..., state] for marks in mission.acceptance)
    alphabet = Alphabet(zone, letters)
    return JointAutomaton(alphabet, table, acceptance, state, memory[both], remembered[both])
