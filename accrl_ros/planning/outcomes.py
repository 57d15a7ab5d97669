"""Putting the motion, the signals and the tasks together, into the outcomes of a step."""

from typing import NamedTuple

import numpy as np

from accrl_ros.ltl.automaton import Automaton
from accrl_ros.model.belief import CERTAIN, WALLED, Belief
from accrl_ros.model.experience import Edges
from accrl_ros.model.signal_model import SignalModel
from accrl_ros.model.task_model import TaskModel
from accrl_ros.util.arrays import Ints, Singles

NO_TASK = NO_ROW = -1


class Outcomes(NamedTuple):
    """Each edge, and each task that succeeds in a cell, once for each next valuation in turn.

    Without signals and tasks they are the edges.

    Attributes:
        first: [cell + 1], a cell's outcomes run from its entry to the next.
        target, letter: [outcome], the cell that it ends in, and the column that it reads.
        edge: [outcome], of the motion. A task takes that of staying.
        task: [outcome], the one that succeeds, or NO_TASK.
        passage: [outcome], as in a `SignalModel`.
    """

    first: Ints
    target: Ints
    letter: Ints
    edge: Ints
    task: Ints
    passage: Ints


def outcomes_of(
    edges: Edges, letter: Ints, automaton: Automaton, signals: SignalModel, tasks: TaskModel
) -> Outcomes:
    """`letter` is by cell."""
    source = edges.source
    edge = np.arange(len(edges.target))
    task = np.full(len(edge), NO_TASK, np.int8)
    read = automaton.with_signals()[letter[edges.target]]
    for number, (name, cells, _) in enumerate(tasks.tasks):
        where = np.flatnonzero(cells)
        before = np.searchsorted(source, where, side="right")
        source = np.insert(source, before, where)
        edge = np.insert(edge, before, edges.first[where])
        task = np.insert(task, before, number)
        read = np.insert(read, before, automaton.with_signals(name)[letter[where]], axis=0)
    target = edges.target[edge]
    count = signals.valuations
    passage = signals.zone[source] * signals.zones + signals.zone[target]
    first = count * np.bincount(source + 1, minlength=len(edges.first)).cumsum()
    others = (np.repeat(one, count) for one in (edge, task, passage))
    return Outcomes(first, target.repeat(count), read.ravel(), *others)


def chances_of(
    outcomes: Outcomes, edges: Edges, belief: Belief, signals: SignalModel, tasks: TaskModel
) -> tuple[Singles, Ints]:
    """[row, outcome], the chance and the trust. Row `valuation * actions + action` is theirs."""
    chance = belief.chance
    trust = belief.trust
    count = signals.valuations
    if count == 1 and not tasks.tasks:
        return chance, trust
    is_move = outcomes.task == NO_TASK
    stays = is_move & np.isin(outcomes.edge, edges.first)
    succeeds = outcomes.task == np.arange(len(tasks.chance))[:, None]
    of_tasks = succeeds * tasks.chance[:, None] + stays * (1 - tasks.chance[:, None])
    chance = np.vstack([chance[:, outcomes.edge] * is_move, of_tasks]).astype(np.float32)
    trust = np.vstack([trust[:, outcomes.edge] * is_move, np.where(of_tasks, CERTAIN, WALLED)])

    steps = slice(None), outcomes.passage, np.arange(len(is_move)) % count
    chance = signals.chance.astype(np.float32)[steps][:, None] * chance
    trust = np.minimum(signals.trust[steps][:, None], trust.astype(np.uint8))
    rows = -1, len(is_move)
    return np.ascontiguousarray(chance.reshape(rows)), np.ascontiguousarray(trust.reshape(rows))


def rows_of(automaton: Automaton, letter: Ints, moves: int, tasks: TaskModel) -> Ints:
    """[state, action], its row; NO_ROW for a task that would make no difference to the mission.

    Else a task would be a way of waiting, and one that never slips.
    """
    actions = moves + len(tasks.tasks)
    states = np.arange(len(automaton))[:, None]
    rows = (automaton.valuation[:, None] * actions + np.arange(actions)).astype(np.int32)
    for action, (name, cells, _) in enumerate(tasks.tasks, moves):
        steps = np.unique(letter[cells]), automaton.valuation[:, None]
        done, failed = (automaton.with_signals(task)[steps] for task in (name, ""))
        is_needless = automaton.table[states, done] == automaton.table[states, failed]
        rows[is_needless.all(axis=1), action] = NO_ROW
    return np.asarray(rows)
