"""Accepting end components: where a policy can meet a Rabin pair for certain."""

import numpy as np

from accrl_ros.mdp.product import Part
from accrl_ros.util import graphs
from accrl_ros.util.arrays import Bools, Ints
from accrl_ros.util.compiled import compiled


def accepting_choices(part: Part, good: Bools, bad: Bools) -> Bools:
    """The choices of end components that have a `good` node and no `bad` one.

    Every such end component has a node in one of these, and so reaches it for certain.
    """
    choice = np.repeat(np.arange(len(part.owner)), np.diff(part.inner.indptr))
    owner = part.owner[choice]
    successor = part.inner.indices
    moves_on = np.bincount(choice[successor != owner], minlength=len(part.owner)) > 0
    kept = (part.leaving == 0) & ~bad[part.owner]

    # A good node that can stand still is an end component by itself, and needs no search.
    settling = kept & ~moves_on & good[part.owner]
    settled = np.bincount(part.owner[settling], minlength=part.size) > 0
    good = good & ~settled
    kept = kept & moves_on & ~settled[part.owner]
    if not good.any():
        return np.asarray(settling)

    entering = part.inner.tocsc()
    while True:
        left = np.bincount(part.owner[kept], minlength=part.size)
        _drop_dead_ends(kept, left, part.owner, entering.indptr, entering.indices)
        used = kept[choice]
        graph = graphs.from_edges(owner[used], successor[used], part.size)
        component = graphs.strong_components(graph)
        has_good = np.isin(component, component[good])
        strays = (component[owner] != component[successor]) | ~has_good[owner]
        if not (used & strays).any():
            return np.asarray(kept | settling)
        kept[choice[strays]] = False


@compiled
def _drop_dead_ends(kept: Bools, left: Ints, owner: Ints, starts: Ints, entering: Ints) -> None:
    """Drop every choice that can enter a node with no choice `left`, until there is none."""
    dead_ends = [node for node in range(len(left)) if left[node] == 0]
    while dead_ends:
        node = dead_ends.pop()
        for choice in entering[starts[node] : starts[node + 1]]:
            if kept[choice]:
                kept[choice] = False
                left[owner[choice]] -= 1
                if left[owner[choice]] == 0:
                    dead_ends.append(owner[choice])
