"""What one cell's actions are believed to do, given the shared motion and the cell's own counts.

The chances of an action's edges are drawn from a Dirichlet distribution, of one of a few *kinds*.
The ordinary kinds keep more or less close to the shared motion. An *outlier*, the last kind, hardly
heeds it: that is wind or ice, in a whole cell or for one action. An outlier cell may have a
*drift*, an edge along which it carries every action. Apart from that an edge may be *blocked* by a
wall or a one-way door, and one action may be *jammed* in one cell. The robot then stays there.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from accrl_ros.model.experience import LOCAL, Edges
from accrl_ros.model.hyperparameters import Hyperparameters
from accrl_ros.model.symmetry import Symmetry
from accrl_ros.util.arrays import Bools, Floats, Ints, Singles
from accrl_ros.util.compiled import compiled, helper

KINDS = 4
OUTLIER = KINDS - 1

WALLED, UNLIKELY, POSSIBLE, PLAUSIBLE, LIKELY, CERTAIN = range(6)
"""How far an action is trusted to take an edge at all. Only a wall makes that impossible."""

MIXING = (0.0, 0.0, 0.0, 0.5)
"""By kind, the share of the prior mean that is spread over all edges (λ)."""

_WALL_ROUNDS = 4
_FEW_STEPS = 16  # which are quicker to multiply than the gamma function is


class Prior(NamedTuple):
    """What all cells have in common. Without a grid that is only how random a move tends to be.

    Attributes:
        motion: [action, shift], the chances in an ordinary cell with room all round.
        pooled: [action, shift], the action's own moves that it rests on.
        symmetry: how the actions borrow those from each other.
        support: [action], the moves that this estimate is worth.
        is_seen: [action, shift], ordinary cells have shown it, so it is more than smoothing.
        concentration: [kind, action], the Dirichlet's sum, in moves.
        frequency: [kind], among cells.
        outlier_action: the chance that one action is an outlier in an ordinary cell.
        jammed: the chance that an action does nothing at all in a cell.
        bounce: of the slips that have no room, the share that stay. The rest slip another way.
        blocked: the share of edges that are.
        likely_wall: [cell], unlabelled, unvisited or shut, and an edge into it is blocked.
        trap: the chance that a cell never visited ends the mission.
    """

    motion: Floats
    pooled: Floats
    symmetry: Symmetry
    support: Floats
    is_seen: Bools
    concentration: Floats
    frequency: Floats
    outlier_action: float
    jammed: float
    bounce: float
    blocked: float
    likely_wall: Bools
    trap: float
    hyper: Hyperparameters


class Belief(NamedTuple):
    """The posterior.

    Attributes:
        usual: [action, edge], the prior mean of an ordinary cell (g).
        unusual: [edge], what a kind's `mixing` mixes into that (u).
        drift: [edge], the chance that it is its cell's drift, if that is an outlier.
        chance: [action, edge], the posterior mean (P̂).
        trust: [action, edge], UNLIKELY to CERTAIN.
        blocked: [edge], the chance that it is.
        kinds: [action, cell, kind], the chance of each.
        cell_kinds: [cell, kind], the same for the cell as a whole.
        strength: [action, cell], the moves that it would take to be as sure of `chance`.
        model_risk: [action, cell], the chance of being wrong in a way that no edge stands for:
            jammed, stuck at an unknown wall or in a trap, or carried to an unknown cell.
        jammed: [action, cell], the chance that it is.
        newly_blocked: [action, cell], the chance that the edge that it took most has been blocked
            since it last did.
    """

    usual: Singles
    unusual: Singles
    drift: Floats
    chance: Singles
    trust: Ints
    blocked: Floats
    kinds: Singles
    cell_kinds: Floats
    strength: Floats
    model_risk: Floats
    jammed: Floats
    newly_blocked: Floats


def empty_belief(edges: Edges) -> Belief:
    actions, count = edges.counts.shape
    cells = len(edges.first) - 1
    return Belief(
        usual=np.zeros((actions, count), np.float32),
        unusual=np.zeros(count, np.float32),
        drift=np.zeros(count),
        chance=np.zeros((actions, count), np.float32),
        trust=np.zeros((actions, count), np.uint8),
        blocked=np.zeros(count),
        kinds=np.zeros((actions, cells, KINDS), np.float32),
        cell_kinds=np.zeros((cells, KINDS)),
        strength=np.ones((actions, cells)),
        model_risk=np.zeros((actions, cells)),
        jammed=np.zeros((actions, cells)),
        newly_blocked=np.zeros((actions, cells)),
    )


def widened(belief: Belief, old: Edges, new: Edges) -> Belief:
    """The belief with room for new edges, which stay at 0 until their cells are inferred."""
    where = np.repeat(old.first[1:], np.diff(new.first) - np.diff(old.first))
    by_edge: dict[str, Any] = {
        name: np.ascontiguousarray(np.insert(getattr(belief, name), where, 0, axis=-1))
        for name in ("usual", "unusual", "drift", "chance", "trust", "blocked")
    }
    return belief._replace(**by_edge)


@compiled
def infer(
    edges: Edges, visited: Bools, failures: Ints, prior: Prior, belief: Belief, cells: Ints
) -> None:
    """Bring the belief about these cells up to date, from the counts of an `Experience`."""
    actions = len(edges.counts)
    fit = np.empty((actions, KINDS))
    inverse = np.empty((2, KINDS))
    for cell in cells:
        if prior.motion.shape[1]:
            for action in range(actions):
                _follow_shared(edges, prior, belief, cell, action)
            _find_walls(edges, prior, belief, cell)
            _expect_the_unusual(edges, prior, belief, cell)
        else:
            _assume_nothing(edges, belief, cell)
        _weigh_kinds(edges, prior, belief, cell, fit)
        _expect_the_drift(edges, prior, belief, cell)
        for action in range(actions):
            _conclude(edges, prior, belief, cell, action, inverse)
            if not visited[cell]:
                belief.model_risk[action, cell] += (
                    1 - belief.model_risk[action, cell]
                ) * prior.trap
            blocked = _newly_blocked(edges, prior, belief, cell, action, failures[action, cell])
            belief.newly_blocked[action, cell] = blocked


@helper
def _follow_shared(edges: Edges, prior: Prior, belief: Belief, cell: int, action: int) -> None:
    """Fit the shared motion into the room that the map leaves around a cell."""
    stay = edges.first[cell]
    last = edges.first[cell + 1]
    motion = prior.motion[action]
    usual = belief.usual[action]
    aim = 0
    for shift in range(len(motion)):
        aim = shift if motion[shift] > motion[aim] else aim
    placed = 0.0
    slips = 0.0
    can_aim = False
    for edge in range(stay, last):
        shift = edges.shift[edge]
        usual[edge] = 0.0 if shift == LOCAL else motion[shift]
        placed += usual[edge]
        can_aim |= shift == aim
        slips += usual[edge] if edge != stay and shift != aim else 0.0
    missing = max(1 - placed, 0.0)
    diverted = missing * (1 - prior.bounce) if can_aim and slips > 0 else 0.0
    usual[stay] += missing - diverted
    for edge in range(stay + 1, last):
        if diverted and edges.shift[edge] != aim:
            usual[edge] *= 1 + diverted / slips


@helper
def _find_walls(edges: Edges, prior: Prior, belief: Belief, cell: int) -> None:
    """Judge the edges never taken by how well they would explain the moves that went nowhere.

    Each is judged with the others at their current chance, a few times round. Then their share of
    `usual` goes to staying, and the risk that an action's aim is blocked goes to `model_risk`.
    """
    stay = edges.first[cell]
    last = edges.first[cell + 1]
    usual = belief.usual
    blocked = belief.blocked
    actions = len(edges.counts)
    blocked[stay] = 0.0
    has_stayed = False
    for action in range(actions):
        has_stayed |= edges.counts[action, stay] > 0
    for turn in range(_WALL_ROUNDS if has_stayed else 1):
        for edge in range(stay + 1, last):
            into_a_wall = prior.likely_wall[edges.target[edge]]
            before = 1 - _way_into_a_wall(prior) if into_a_wall else prior.blocked
            evidence = 0.0
            for action in range(actions):
                if edges.counts[action, edge]:
                    before = 0.0
            judged = actions if turn > 0 and before > 0 else 0
            for action in range(judged):
                stays = edges.counts[action, stay]
                if stays:
                    scale = prior.concentration[1, action]
                    without = 1e-9 + usual[action, stay]
                    for other in range(stay + 1, last):
                        if other != edge:
                            without += blocked[other] * usual[action, other]
                    evidence += _log_rising(scale * (without + usual[action, edge]), stays)
                    evidence -= _log_rising(scale * without, stays)
            against = math.exp(-min(evidence, 50.0)) if evidence else 1.0
            blocked[edge] = before / (before + (1 - before) * against)

    for action in range(actions):
        aim = stay
        for edge in range(stay + 1, last):
            aim = edge if usual[action, edge] > usual[action, aim] else aim
        # Once a wall is known the chances tell of it. While it is in doubt, they would let the
        # robot through by trying again.
        belief.model_risk[action, cell] = blocked[aim] * (1 - blocked[aim]) * usual[action, aim]
        for edge in range(stay + 1, last):
            usual[action, stay] += blocked[edge] * usual[action, edge]
            usual[action, edge] *= 1 - blocked[edge]


@helper
def _way_into_a_wall(prior: Prior) -> float:
    """The chance that an edge is open, though another into its cell was found blocked.

    It must stay plausible until it is tried, or no plan would ever find a door there.
    """
    return 2 * prior.hyper.plausible


@helper
def _expect_the_unusual(edges: Edges, prior: Prior, belief: Belief, cell: int) -> None:
    """Any edge may be taken, though hardly one into a wall."""
    stay = edges.first[cell]
    last = edges.first[cell + 1]
    unusual = belief.unusual
    total = 0.0
    for edge in range(stay, last):
        unusual[edge] = _way_into_a_wall(prior) if prior.likely_wall[edges.target[edge]] else 1.0
        total += unusual[edge]
    for edge in range(stay, last):
        unusual[edge] /= total


@helper
def _assume_nothing(edges: Edges, belief: Belief, cell: int) -> None:
    stay = edges.first[cell]
    last = edges.first[cell + 1]
    for action in range(len(edges.counts)):
        for edge in range(stay, last):
            belief.usual[action, edge] = 1 / (last - stay)
            belief.unusual[edge] = belief.usual[action, edge]


@helper
def _weigh_kinds(edges: Edges, prior: Prior, belief: Belief, cell: int, fit: Floats) -> None:
    """Bayes' rule for the kind of a cell, and of each of its actions. `fit` is scratch."""
    stay = edges.first[cell]
    last = edges.first[cell + 1]
    outlier = prior.frequency[OUTLIER]
    odds = belief.cell_kinds[cell]
    drifts = 1.0
    if prior.motion.shape[1]:
        drifts = _weigh_drifts(edges, prior, belief, cell)
        for edge in range(stay + 1, last):
            neighbour = belief.cell_kinds[edges.target[edge], OUTLIER]
            outlier = max(outlier, prior.hyper.outlier_spread * neighbour)
    for kind in range(OUTLIER):
        odds[kind] = prior.frequency[kind] * (1 - outlier) / (1 - prior.frequency[OUTLIER])
    odds[OUTLIER] = outlier * drifts

    for action in range(len(fit)):
        best = -np.inf
        tries = 0
        for kind in range(KINDS):
            likelihood = 0.0
            tries = 0
            for edge in range(stay, last):
                count = edges.counts[action, edge]
                if count:
                    likelihood += _log_rising(_alpha(prior, belief, kind, action, edge), count)
                    tries += count
            if tries:
                likelihood -= _log_rising(prior.concentration[kind, action], tries)
            fit[action, kind] = likelihood
            best = max(best, likelihood)
        for kind in range(KINDS):
            fit[action, kind] = math.exp(max(fit[action, kind] - best, -200.0)) if tries else 1.0
        total = 0.0
        for kind in range(KINDS):
            as_cell = (1 - prior.outlier_action) * fit[action, kind]
            odds[kind] *= as_cell + prior.outlier_action * fit[action, OUTLIER]
            total += odds[kind]
        for kind in range(KINDS):
            odds[kind] = max(odds[kind] / total, 1e-100)

    for action in range(len(fit)):
        outlier = odds[OUTLIER]
        for kind in range(OUTLIER):
            as_cell = (1 - prior.outlier_action) * fit[action, kind]
            apart = prior.outlier_action * fit[action, OUTLIER]
            belief.kinds[action, cell, kind] = odds[kind] * as_cell / (as_cell + apart)
            outlier += odds[kind] * apart / (as_cell + apart)
        belief.kinds[action, cell, OUTLIER] = outlier


@helper
def _weigh_drifts(edges: Edges, prior: Prior, belief: Belief, cell: int) -> float:
    """Bayes' rule for an outlier cell's drift. Returns by what factor it raises the cell's odds.

    At even odds it has one. `drift` first holds the log likelihood that each edge's counts
    gain if it is the one.
    """
    stay = edges.first[cell]
    last = edges.first[cell + 1]
    drift = belief.drift
    share = MIXING[OUTLIER] * (1 - prior.hyper.anomaly_rate)
    lost = 0.0
    for edge in range(stay, last):
        drift[edge] = 0.0
        for action in range(len(edges.counts)):
            count = edges.counts[action, edge]
            if count:
                even = _alpha(prior, belief, OUTLIER, action, edge)
                moved = prior.concentration[OUTLIER, action] * share
                left = even - moved * belief.unusual[edge]
                elsewhere = _log_rising(left, count)
                lost += _log_rising(even, count) - elsewhere
                drift[edge] += _log_rising(left + moved, count) - elsewhere
    total = 1 / 2
    for edge in range(stay, last):
        evidence = min(drift[edge] - lost, 200.0)
        drift[edge] = belief.unusual[edge] / 2 * (math.exp(evidence) if evidence else 1.0)
        total += drift[edge]
    for edge in range(stay, last):
        drift[edge] /= total
    return total


@helper
def _expect_the_drift(edges: Edges, prior: Prior, belief: Belief, cell: int) -> None:
    """It belongs to a whole cell, and so not to a single action that is an outlier."""
    stay = edges.first[cell]
    last = edges.first[cell + 1]
    outlier = belief.cell_kinds[cell, OUTLIER]
    drifting = 0.0
    share = 1 - prior.hyper.anomaly_rate
    share *= outlier / (outlier + (1 - outlier) * prior.outlier_action)
    for edge in range(stay, last):
        drifting += belief.drift[edge]
    for edge in range(stay, last):
        belief.unusual[edge] += share * (belief.drift[edge] - drifting * belief.unusual[edge])


@helper
def _conclude(
    edges: Edges, prior: Prior, belief: Belief, cell: int, action: int, inverse: Floats
) -> None:
    """The mean and spread of an action's chances over all kinds, and the trust in each edge.

    `inverse` is scratch.
    """
    stay = edges.first[cell]
    last = edges.first[cell + 1]
    kinds = belief.kinds[action, cell]
    hyper = prior.hyper
    doubt = 1 / (1 + hyper.decisive_odds)
    tries = 0
    for edge in range(stay, last):
        tries += edges.counts[action, edge]
    # On a grid, counting on all that an unknown action might do would be planning a random walk.
    is_tried = prior.support[action] > 0 or not prior.motion.shape[1]
    for kind in range(KINDS):
        total = prior.concentration[kind, action] + tries
        inverse[0, kind] = 1 / total
        inverse[1, kind] = 1 / (total + 1)
    randomness = 1e-30
    variance = 1e-30
    for edge in range(stay, last):
        count = edges.counts[action, edge]
        mean = 0.0
        square = 0.0
        for kind in range(KINDS):
            weight = _alpha(prior, belief, kind, action, edge) + count
            share = kinds[kind] * weight * inverse[0, kind]
            mean += share
            square += share * (weight + 1) * inverse[1, kind]
        belief.chance[action, edge] = mean
        randomness += max(mean * (1 - mean), 0.0)
        variance += max(square - mean * mean, 0.0)

        shift = edges.shift[edge]
        blocked = belief.blocked[edge]
        is_usual = 0 <= shift < prior.is_seen.shape[1] and prior.is_seen[action, shift]
        is_usual = is_usual and kinds[OUTLIER] < 0.5
        if count or (is_usual and blocked < doubt and mean > hyper.likely):
            belief.trust[action, edge] = CERTAIN
        elif is_usual and blocked < 0.5 and mean > hyper.likely:
            belief.trust[action, edge] = LIKELY
        elif mean > hyper.plausible and is_tried:
            belief.trust[action, edge] = PLAUSIBLE
        elif mean > hyper.possible or (is_usual and blocked < 1 - doubt):
            belief.trust[action, edge] = POSSIBLE
        else:
            into_a_wall = prior.likely_wall[edges.target[edge]]
            belief.trust[action, edge] = WALLED if into_a_wall else UNLIKELY
    belief.strength[action, cell] = max(randomness / variance, 1.0 + 0.5 * tries)

    if prior.motion.shape[1]:
        jammed = 0.0
        if edges.counts[action, stay] == tries and belief.usual[action, stay] < 1 - hyper.likely:
            jammed = _jammed(prior, belief, cell, action, stay, tries)
        belief.jammed[action, cell] = jammed
        belief.model_risk[action, cell] += (1 - belief.model_risk[action, cell]) * jammed
    else:
        visits = 0
        unsettled = 0.0
        for other in range(len(edges.counts)):
            for edge in range(stay, last):
                visits += edges.counts[other, edge]
        for kind in range(KINDS):
            concentration = prior.concentration[kind, action]
            unsettled += kinds[kind] * concentration / (concentration + tries)
        belief.model_risk[action, cell] = unsettled / (2 + visits)


@helper
def _jammed(prior: Prior, belief: Belief, cell: int, action: int, stay: int, tries: int) -> float:
    """Bayes' rule for an action that should move or slip, and has stayed in all its tries."""
    if not (tries and prior.jammed):
        return prior.jammed
    ratio = 0.0
    for kind in range(KINDS):
        evidence = _log_rising(prior.concentration[kind, action], tries)
        evidence -= _log_rising(_alpha(prior, belief, kind, action, stay), tries)
        ratio += belief.kinds[action, cell, kind] * math.exp(min(evidence, 100.0))
    return prior.jammed * ratio / (prior.jammed * ratio + 1 - prior.jammed)


@helper
def _newly_blocked(
    edges: Edges, prior: Prior, belief: Belief, cell: int, action: int, failures: int
) -> float:
    """Bayes' rule for the latest stays: they are chance, or the main edge's share now stays too."""
    stay = edges.first[cell]
    main = stay
    for edge in range(stay + 1, edges.first[cell + 1] if failures else 0):
        if edges.counts[action, edge] > (0 if main == stay else edges.counts[action, main]):
            main = edge
    if main == stay:
        return 0.0
    ratio = 0.0
    most = min(-failures * math.log(prior.hyper.least_anomaly_rate), 50.0)
    for kind in range(KINDS):
        older = _alpha(prior, belief, kind, action, stay) + (edges.counts[action, stay] - failures)
        both = older + _alpha(prior, belief, kind, action, main) + edges.counts[action, main]
        evidence = _log_rising(both, failures) - _log_rising(older, failures)
        ratio += belief.kinds[action, cell, kind] * math.exp(min(evidence, 100.0))
    odds = prior.hyper.change_rate * min(ratio, math.exp(most))
    return odds / (1 + odds) if odds > prior.hyper.least_anomaly_rate else 0.0


@helper
def _alpha(prior: Prior, belief: Belief, kind: int, action: int, edge: int) -> float:
    """An edge's Dirichlet parameter."""
    mixing = MIXING[kind]
    mean = (1 - mixing) * belief.usual[action, edge] + mixing * belief.unusual[edge]
    return float(prior.concentration[kind, action] * mean + 1e-12)


@helper
def _log_rising(start: float, steps: int) -> float:
    """The logarithm of start · (start + 1) ··· (start + steps - 1)."""
    if steps > _FEW_STEPS:
        return math.lgamma(start + steps) - math.lgamma(start)
    product = 1.0
    for step in range(steps):
        product *= start + step
    return math.log(product)
