"""Accepting end components: where a mission can be kept up for ever.

One chance in a thousand ends an endless patrol for certain, so this is a question of which outcomes
exist and not of their chances. The component of a Rabin pair holds the nodes from which the robot
can reach a good state again and again, by actions that cannot lead out of the component.
"""

import itertools
from typing import NamedTuple

import numpy as np

from accrl_ros.mdp.product import Product
from accrl_ros.util.arrays import Bools, Ints
from accrl_ros.util.compiled import helper, subroutine


class Component(NamedTuple):
    """[state, cell] each. A node's `action` keeps to the component, and nears a good state."""

    holds: Bools
    action: Ints


def find_end_component(
    product: Product, states: Ints, good: Bools, actions: Ints | None = None
) -> Component:
    """Return the largest one within these states. With `actions`, each node has only that one."""
    holds = np.zeros((len(product.table), len(product.offered)), bool)
    holds[np.ix_(states, product.cells)] = True
    is_fixed = actions is not None
    component = Component(holds, np.zeros(holds.shape, np.int32) if actions is None else actions)
    sweeps = [product.cells, product.cells[::-1].copy()]

    def sweep_until_still(marks: Bools, mark: bool) -> None:
        for cells in itertools.cycle(sweeps):
            if not _sweep(product, component, good, is_fixed, states, cells, marks, mark):
                return

    while True:
        sweep_until_still(holds, False)
        reaches = np.zeros_like(holds)
        sweep_until_still(reaches, True)
        if np.array_equal(reaches[states], holds[states]):
            return component
        holds[states] = reaches[states]


@subroutine
def _sweep(
    product: Product,
    component: Component,
    good: Bools,
    is_fixed: bool,
    states: Ints,
    cells: Ints,
    marks: Bools,
    mark: bool,
) -> int:
    """Mark the nodes that have a safe way on, or else unmark those that have none.

    A way on leads to a good state, or to another marked node. Returns the number of changes.
    """
    changes = 0
    for state in states:
        for cell in cells:
            if not component.holds[state, cell] or marks[state, cell] == mark:
                continue
            first = component.action[state, cell] if is_fixed else 0
            last = first + 1 if is_fixed else product.offered.shape[1]
            goes_on = False
            for action in range(first, last):
                if _goes_on(product, component.holds, good, marks, state, cell, action):
                    component.action[state, cell] = action
                    goes_on = True
                    break
            if goes_on == mark:
                marks[state, cell] = mark
                changes += 1
    return changes


@helper
def _goes_on(
    product: Product, holds: Bools, good: Bools, marks: Bools, state: int, cell: int, action: int
) -> bool:
    if not (product.offered[cell, action] and product.is_useful[state, action]):
        return False
    valuation = product.valuation[state]
    goes_on = False
    for outcome in range(product.first[cell], product.first[cell + 1]):
        target = product.target[outcome]
        successor = product.table[state, product.letter[outcome]]
        if not holds[successor, target]:
            if product.exit_risk[valuation, outcome, action] == np.inf:
                return False
        elif product.chance[valuation, outcome, action]:
            is_other = successor != state or target != cell
            goes_on |= good[successor] or (is_other and marks[successor, target])
    return goes_on
