"""Questions about a directed graph, given as a square sparse matrix."""

import graphlib

import numpy as np
from scipy.sparse import csgraph, csr_matrix

from accrl_ros.util.arrays import Bools, Floats, Ints


def from_edges(sources: Ints, targets: Ints, size: int) -> csr_matrix:
    return csr_matrix((np.ones(len(sources)), (sources, targets)), shape=(size, size))


def from_table(successors: Ints) -> csr_matrix:
    """The graph with an edge from each row's number to every entry of the row."""
    size, width = successors.shape
    return from_edges(np.repeat(np.arange(size), width), successors.ravel(), size)


def hops_to(graph: csr_matrix, goals: Bools) -> Floats:
    """Edges on the shortest path from each node to a goal; infinite where there is none."""
    if not goals.any():
        return np.full(len(goals), np.inf)
    hops = csgraph.dijkstra(graph.T, indices=np.flatnonzero(goals), unweighted=True, min_only=True)
    return np.asarray(hops)


def distances_to(graph: csr_matrix, goals: Bools) -> Floats:
    """The same as the sum of the edges' weights. There must be a goal."""
    return np.asarray(csgraph.dijkstra(graph.T, indices=np.flatnonzero(goals), min_only=True))


def shortest_path(graph: csr_matrix, start: int, goals: Bools) -> list[int] | None:
    """Return the nodes from the `start` to the nearest goal; None if there is no path."""
    distances, before = csgraph.dijkstra(graph, indices=start, return_predecessors=True)
    distances[~goals] = np.inf
    if np.isinf(distances).all():
        return None
    path = [int(distances.argmin())]
    while path[-1] != start:
        path.append(int(before[path[-1]]))
    return path[::-1]


def strong_components(graph: csr_matrix) -> Ints:
    """The number of each node's strongly connected component."""
    return np.asarray(csgraph.connected_components(graph, connection="strong")[1])


def components_from_last(graph: csr_matrix) -> list[Ints]:
    """The nodes of each strong component, which comes after all those that it leads to."""
    component = strong_components(graph)
    leads_to: dict[int, set[int]] = {number: set() for number in component.tolist()}
    for source, target in zip(*(component[ends].tolist() for ends in graph.nonzero()), strict=True):
        if source != target:
            leads_to[source].add(target)
    order = graphlib.TopologicalSorter(leads_to).static_order()
    return [np.flatnonzero(component == number) for number in order]


def cycles_within(graph: csr_matrix, nodes: Bools) -> Ints:
    """Number the strong components that `nodes` form by themselves; -1 for a node on no cycle."""
    sources, targets = graph.nonzero()
    inside = nodes[sources] & nodes[targets]
    sources = sources[inside]
    targets = targets[inside]
    component = strong_components(from_edges(sources, targets, len(nodes)))
    cyclic = component[sources[component[sources] == component[targets]]]
    return np.where(np.isin(component, cyclic), component, -1)


def side_by_side(left: Ints, right: Ints) -> tuple[Ints, Ints, Ints]:
    """Run two tables of successors together: each reachable pair's states, and their table."""
    pairs = [0]
    number = {0: 0}
    rows: list[Ints] = []
    while len(rows) < len(pairs):
        one, other = divmod(pairs[len(rows)], len(right))
        successors, which = np.unique(
            left[one].astype(np.int64) * len(right) + right[other], return_inverse=True
        )
        for pair in successors.tolist():
            if pair not in number:
                number[pair] = len(pairs)
                pairs.append(pair)
        rows.append(np.array([number[pair] for pair in successors.tolist()], np.int32)[which])
    return *np.divmod(np.array(pairs), len(right)), np.array(rows)


def sources_of(first: Ints) -> Ints:
    """Return each entry's cell, where a cell's entries run from its `first` to the next."""
    return np.repeat(np.arange(len(first) - 1), np.diff(first))


def entries_of(first: Ints, cells: Ints) -> tuple[Ints, Ints]:
    """Return for each entry of some cells its cell's index in `cells`, and its number."""
    degrees = first[cells + 1] - first[cells]
    slot = np.repeat(np.arange(len(cells)), degrees)
    return slot, np.arange(len(slot)) + (first[cells + 1] - degrees.cumsum())[slot]
