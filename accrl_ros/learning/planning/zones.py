"""Where a mission can be kept up for ever.

One chance in a thousand ends an endless patrol for certain, so this is a question of which edges
exist and not of their chances. The *zone* of a Rabin pair holds the nodes from which the robot can
reach a good state again and again, by actions with no feared edge out of the zone.
"""

import itertools

import numpy as np

from accrl_ros.arrays import Bools, Ints
from accrl_ros.compiled import subroutine
from accrl_ros.learning.planning.product import Product, Stance
from accrl_ros.learning.planning.work import CALL, Job, pieces


def find_zone(
    product: Product, stance: Stance, states: Ints, cells: Ints, good: Bools
) -> Job[Bools]:
    """[state, cell], the largest zone within these states and cells."""
    zone = np.zeros((len(product.table), len(product.letter)), bool)
    zone[np.ix_(states, cells)] = True
    per_cell = len(states) * product.chance.size / len(product.letter)

    def until_still(reaches: Bools, prunes: bool) -> Job[None]:
        for turn in itertools.count():
            changes, backward = 0, bool(turn % 2)
            for piece in pieces(cells, per_cell, backward):
                order = piece[::-1].copy() if backward else piece
                changes += _sweep(product, stance, zone, reaches, good, states, order, prunes)
                yield CALL + per_cell * len(piece) / 4
            if not changes:
                return

    while True:
        yield from until_still(zone, prunes=True)
        reaches = np.zeros_like(zone)
        yield from until_still(reaches, prunes=False)
        if (reaches[states] == zone[states]).all():
            return zone
        zone[:] = reaches


@subroutine
def _sweep(
    product: Product,
    stance: Stance,
    zone: Bools,
    reaches: Bools,
    good: Bools,
    states: Ints,
    cells: Ints,
    prunes: bool,
) -> int:
    """Mark in `reaches` the nodes with a safe way on, or else prune those that have none.

    A way on leads to a good state, or to another node that `reaches` one. Returns the changes.
    """
    changes = 0
    for state in states:
        for cell in cells:
            if not zone[state, cell] or (reaches[state, cell] and not prunes):
                continue
            goes_on = False
            for action in range(product.offered.shape[1]):
                if goes_on or not product.offered[cell, action]:
                    continue
                for edge in range(product.first[cell], product.first[cell + 1]):
                    target, trust = product.target[edge], product.trust[action, edge]
                    successor = product.table[state, product.letter[target]]
                    if not zone[successor, target]:
                        if trust >= stance.fear:
                            goes_on = False
                            break
                    elif trust >= stance.rely:
                        is_other = successor != state or target != cell
                        goes_on |= good[successor] or (is_other and reaches[successor, target])
            if goes_on != prunes:
                reaches[state, cell] = goes_on
                changes += 1
    return changes
