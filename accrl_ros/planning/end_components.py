"""Accepting end components: where a mission can be kept up for ever.

One chance in a thousand ends an endless patrol for certain, so this is a question of which edges
exist and not of their chances. The component of a Rabin pair holds the nodes from which the robot
can reach a good state again and again, by actions with no trusted edge out of the component.
"""

import itertools

import numpy as np

from accrl_ros.planning.outcomes import NO_ROW
from accrl_ros.planning.product import Bellman
from accrl_ros.util.arrays import Bools, Ints
from accrl_ros.util.compiled import subroutine
from accrl_ros.util.incremental import CALL, Steps, pieces


def find_end_component(bellman: Bellman, states: Ints, cells: Ints, good: Bools) -> Steps[Bools]:
    """[state, cell], the largest one within these states and cells."""
    product = bellman.product
    component = np.zeros((len(product.table), len(product.offered)), bool)
    component[np.ix_(states, cells)] = True
    per_cell = len(states) * product.chance.size / (product.valuations * len(product.offered))

    def until_still(reaches: Bools, prunes: bool) -> Steps[None]:
        for turn in itertools.count():
            changes = 0
            backward = bool(turn % 2)
            for piece in pieces(cells, per_cell, backward):
                order = piece[::-1].copy() if backward else piece
                changes += _sweep(bellman, (component, reaches, good), states, order, prunes)
                yield CALL + per_cell * len(piece) / 4
            if not changes:
                return

    while True:
        yield from until_still(component, prunes=True)
        reaches = np.zeros_like(component)
        yield from until_still(reaches, prunes=False)
        if (reaches[states] == component[states]).all():
            return component
        component[:] = reaches


@subroutine
def _sweep(
    bellman: Bellman, marks: tuple[Bools, Bools, Bools], states: Ints, cells: Ints, prunes: bool
) -> int:
    """Mark in `reaches` the nodes with a safe way on, or else prune those that have none.

    A way on leads to a good state, or to another node that `reaches` one. Returns the changes.
    """
    product, criterion, _, _ = bellman
    component, reaches, good = marks
    changes = 0
    for state in states:
        for cell in cells:
            if not component[state, cell] or (reaches[state, cell] and not prunes):
                continue
            goes_on = False
            for action in range(product.offered.shape[1]):
                row = product.row[state, action]
                if goes_on or not product.offered[cell, action] or row == NO_ROW:
                    continue
                for edge in range(product.first[cell], product.first[cell + 1]):
                    target = product.target[edge]
                    trust = product.trust[row, edge]
                    successor = product.table[state, product.letter[edge]]
                    if not component[successor, target]:
                        if trust >= criterion.breaks:
                            goes_on = False
                            break
                    elif trust >= criterion.helps:
                        is_other = successor != state or target != cell
                        goes_on |= good[successor] or (is_other and reaches[successor, target])
            if goes_on != prunes:
                reaches[state, cell] = goes_on
                changes += 1
    return changes
