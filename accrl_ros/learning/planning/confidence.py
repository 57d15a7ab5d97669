"""A lower bound on a policy's satisfaction, from the data alone.

The policy is evaluated in worlds drawn from the posterior, and the bound is near the worst of
them. Drawing from the posterior allows for the policy having been chosen on the same data.
"""

import numpy as np

from accrl_ros.arrays import Bools, Ints
from accrl_ros.learning.planning.belief import ODD
from accrl_ros.learning.planning.circuits import find_circuits, proven
from accrl_ros.learning.planning.experience import LOCAL
from accrl_ros.learning.planning.outlook import Outlook
from accrl_ros.learning.planning.plan import Plan
from accrl_ros.learning.planning.product import FIXED, OPEN, PATIENT, Nodes, Product
from accrl_ros.learning.planning.solving import converge
from accrl_ros.learning.planning.work import CALL, Job

# The second worst of 99 worlds is the 2% quantile. The other 3% are for the prior being wrong, and
# for `target` looking more than once.
_WORLDS = 99
_WORSE = 1
_RARELY = 1e-7  # arrivals; a node with fewer counts as a failure


def lower_bound(plan: Plan, seed: int, at_least: float = 0.0) -> Job[float]:
    """With 95% confidence, satisfaction is no less. Gives up with 0 if it is not `at_least` so."""
    outlook, solution = plan.outlook, plan.greedy
    random = np.random.default_rng([seed, outlook.moves])
    decided = outlook.decided_values()
    is_used = plan.arrivals > _RARELY
    circuits = find_circuits(outlook, solution)
    decided[circuits.state, circuits.cell] = proven(outlook, circuits)
    is_used[circuits.state, circuits.cell] = False
    role = np.where(is_used, OPEN, FIXED).astype(np.uint8)
    state, cell = np.nonzero(is_used)
    stages = [stage for stage in outlook.stages if is_used[stage.states].any()]
    yield CALL + 10 * decided.size

    results: list[float] = []
    while len(results) < _WORLDS:
        offered = _draw_masks(outlook, random)
        ranking = solution.ranking[state, cell]
        rank = offered[cell[:, None], ranking].argmax(axis=1)
        action = np.zeros(decided.shape, np.int32)
        action[state, cell] = ranking[np.arange(len(cell)), rank]
        rows = np.zeros(outlook.tries.shape, bool)
        rows[action[state, cell], cell] = True
        world = _draw_world(outlook, rows, random)._replace(offered=offered)
        yield 30 * CALL + 50 * rows.sum() * outlook.edges_per_cell + 3 * decided.size

        nodes = Nodes(decided.copy(), action, role, np.zeros(len(decided), bool))
        for stage in stages:
            yield from converge(outlook, world, PATIENT, nodes, stage.states, OPEN, False)
        by_start = nodes.value[outlook.first_nodes]
        if outlook.episodes is None:
            results.append(float(outlook.starts @ by_start))
        else:  # The starts are drawn too, with one more from which the policy always fails.
            weights = random.gamma(outlook.episodes)
            results.append(float(weights @ by_start / (weights.sum() + random.exponential())))
        if sum(result < at_least for result in results) > _WORSE:
            return 0.0
    return min(sorted(results)[_WORSE], 1.0)


def _draw_masks(outlook: Outlook, random: np.random.Generator) -> Bools:
    """A cell never visited lacks the actions that some visited cell with as many edges lacks."""
    offered, degree = outlook.offered.copy(), np.diff(outlook.edges.first)
    for edges in np.unique(degree[~outlook.visited]):
        unknown: Ints = np.flatnonzero(~outlook.visited & (degree == edges))
        if len(known := np.flatnonzero(outlook.visited & (degree == edges))):
            offered[unknown] = offered[random.choice(known, len(unknown))]
    return offered


def _draw_world(outlook: Outlook, rows: Bools, random: np.random.Generator) -> Product:
    """Chances for the [action, cell] `rows`, drawn from the posterior."""
    edges, shared, belief = outlook.edges, outlook.shared, outlook.belief
    action, cell = np.nonzero(rows)
    # One draw for each cell, so that its actions tend to be odd together, or leak together.
    luck = random.random((2, rows.shape[1]))
    kind = (belief.kinds[action, cell, :ODD].cumsum(axis=1) < luck[0, cell, None]).sum(axis=1)
    row, edge = edges.of(cell)
    action, kind = action[row], kind[row]

    usual = belief.usual[action, edge].astype(float)
    if shared.motion.size:
        motion = random.gamma(shared.motion * (shared.support[:, None] + 1)) + 1e-12
        error = motion / motion.sum(axis=1, keepdims=True) / shared.motion
        usual *= np.where(edges.shift[edge] == LOCAL, 1.0, error[action, edges.shift[edge]])
    mean = (1 - shared.blur[kind]) * usual + shared.blur[kind] * belief.unusual[action, edge]
    drawn = random.gamma(shared.concentration[kind, action] * mean + edges.counts[action, edge])
    chance = np.zeros_like(belief.chance)
    chance[action, edge] = drawn / np.maximum(np.bincount(row, drawn)[row], 1e-300)
    return outlook.product._replace(chance=chance, leak=(belief.leak > luck[1]).astype(float))
