"""Learning what all cells have in common, by expectation and maximisation."""

import numpy as np
from scipy.special import betaln

from accrl_ros.model.belief import KINDS, OUTLIER, Belief, Prior
from accrl_ros.model.experience import LOCAL, STAY, Experience
from accrl_ros.model.hyperparameters import H
from accrl_ros.model.symmetry import lent_by_symmetry
from accrl_ros.util.arrays import Floats, Ints
from accrl_ros.world.moves import DIRECTIONS


def first_guess(experience: Experience) -> Prior:
    """Every cell is ordinary, and a move that stays was most likely blocked.

    Refitting sheds a slip that belongs to a few outliers, but would not gain one that it lacks.
    """
    edges = experience.edges
    actions, cells = experience.tries.shape
    motion = np.zeros((actions, len(experience.shifts)))
    if experience.shifts:
        action, edge = np.nonzero(edges.counts * (edges.shift != LOCAL))
        worth = 1 + experience.tries[action, edges.source[edge]] / H.first_pooled_moves
        np.add.at(motion, (action, edges.shift[edge]), edges.counts[action, edge] / worth)
        motion[:, STAY] *= H.first_stay_weight
    support = motion.sum(axis=1)
    motion += H.first_smoothing
    return Prior(
        motion=motion / motion.sum(axis=1, keepdims=True),
        support=support,
        is_seen=np.zeros(motion.shape, bool),
        concentration=_concentration(experience, support),
        mixing=np.array(H.mixing),
        frequency=np.array(H.first_frequency),
        outlier_action=H.outlier_actions[0],
        jammed=0.0,
        bounce=1.0,
        blocked=H.first_blocked,
        likely_wall=np.zeros(cells, bool),
        trap=_trap_share(experience),
    )


def with_new_shifts(prior: Prior, experience: Experience) -> Prior:
    added = [(0, 0), (0, len(experience.shifts) - prior.motion.shape[1])]
    motion = np.pad(prior.motion, added, constant_values=H.smoothing[1])
    motion /= motion.sum(axis=1, keepdims=True)
    return prior._replace(motion=motion, is_seen=np.pad(prior.is_seen, added))


def refit(experience: Experience, prior: Prior, belief: Belief) -> Prior:
    """A better estimate, from the belief that this one led to."""
    cells = np.flatnonzero(experience.tries.any(axis=0))
    frequency = _frequency(belief.cell_kinds[cells], prior.frequency)
    prior = prior._replace(frequency=frequency, trap=_trap_share(experience))
    prior = _refit_outlier_actions(experience, prior, belief, cells)
    if not experience.shifts:
        return prior
    return _refit_walls(experience, _refit_motion(experience, prior, belief, cells), belief, cells)


def expecting_aims(prior: Prior, experience: Experience) -> Prior:
    """On a robot, an action that was hardly ever tried is expected to go where it aims."""
    aims = [experience.shifts.index(tuple(one)) for one in DIRECTIONS[: len(prior.motion)].tolist()]
    assumed = H.assumed_moves * 0.5 ** (experience.tries.sum(axis=1) / H.assumed_tries)
    if not (assumed := np.floor(assumed)).any():
        return prior
    is_aim = np.eye(prior.motion.shape[1], dtype=bool)[aims]
    support = prior.support + assumed
    share = (assumed / (support + H.smoothing[0]))[:, None]
    return prior._replace(
        motion=(1 - share) * prior.motion + share * is_aim,
        support=support,
        is_seen=prior.is_seen | is_aim & (assumed > 0)[:, None],
        concentration=_concentration(experience, support),
    )


def _frequency(kinds: Floats, before: Floats) -> Floats:
    """[kind], from the [cell, kind] chances that the frequencies `before` led to."""
    frequency = kinds.sum(axis=0) + H.frequency_prior
    frequency[OUTLIER] = max(frequency[OUTLIER], H.least_outliers * frequency.sum())
    frequency /= frequency.sum()
    # Most cells say little about which ordinary kind they are, so that takes many more steps.
    ordinary = kinds[kinds[:, OUTLIER] < 0.5, :OUTLIER] / before[:OUTLIER]
    for _ in range(H.frequency_rounds):
        shares = frequency[:OUTLIER] * (ordinary.T @ (1 / (ordinary @ frequency[:OUTLIER])))
        shares += H.frequency_prior[:OUTLIER]
        frequency[:OUTLIER] = shares * (1 - frequency[OUTLIER]) / shares.sum()
    return np.asarray(frequency)


def _refit_motion(experience: Experience, prior: Prior, belief: Belief, cells: Ints) -> Prior:
    edges = experience.edges
    motion = prior.motion[:, None, :]
    slot, edge = edges.of(cells)
    shift = edges.shift[edge]
    slot, edge, shift = (part[shift != LOCAL] for part in (slot, edge, shift))
    counts = np.zeros((len(motion), len(cells), len(experience.shifts)))  # [action, cell, shift]
    counts[:, slot, shift] = edges.counts[:, edge]
    usual = np.zeros_like(counts)
    usual[:, slot, shift] = belief.usual[:, edge]
    no_room = np.ones(counts.shape[1:])
    blocked = np.zeros(counts.shape[1:])
    no_room[slot, shift] = 0.0
    blocked[slot, shift] = belief.blocked[edge]

    # What the moves would have done with room all round. A stay is put down to each thing that
    # can cause one, and a slip that had no room is given back from where it was diverted to.
    tries = experience.tries[:, cells, None]
    stays = counts[..., STAY, None]
    can_aim = no_room[:, prior.motion.argmax(axis=1)].T[..., None] == 0
    bounce = np.where(can_aim, prior.bounce, 1.0)
    # No stay is put down to a shift that has never been seen: that would confirm itself.
    motion = motion * np.where(counts.any(axis=1, keepdims=True), 1.0, 1e-6)
    causes = motion * (no_room * bounce + blocked + (np.arange(counts.shape[2]) == STAY))
    unhindered = counts * motion / np.maximum(usual, 1e-30) * (counts > 0)
    unhindered[..., STAY] = 0.0
    unhindered += stays * causes / causes.sum(axis=2, keepdims=True)
    unhindered += tries * motion * no_room * (1 - bounce)

    # A cell's thousandth move says less of other cells than its first, and an outlier's little.
    scale = np.array(H.concentration)
    weight = belief.kinds[:, cells] * H.pooling * scale / (scale + tries)
    ordinary = weight[..., :OUTLIER].sum(axis=2, keepdims=True)
    pooled = (weight.sum(axis=2, keepdims=True) * unhindered).sum(axis=1)
    shown = ((belief.kinds[:, cells, OUTLIER, None] < 0.5) * counts).sum(axis=1)
    smoothing = H.smoothing[0] / (1 + pooled.sum(axis=1, keepdims=True)) + H.smoothing[1]
    lent = lent_by_symmetry(pooled, experience.shifts)
    support = (pooled + lent).sum(axis=1)
    pooled += lent + smoothing

    missing = (motion * no_room).sum(axis=2, keepdims=True)
    at_rim = ordinary * can_aim * (missing > 0)
    bounced = stays - tries * (usual[..., STAY, None] - missing * bounce)
    bouncing = _share((at_rim * bounced).sum(), (at_rim * tries * missing).sum(), H.bounce_prior)
    return prior._replace(
        motion=pooled / pooled.sum(axis=1, keepdims=True),
        support=support,
        is_seen=shown + lent_by_symmetry(shown, experience.shifts) > H.seen_moves,
        concentration=_concentration(experience, support),
        bounce=float(np.clip(bouncing, H.least_bounce, 1.0)),
    )


def _refit_walls(experience: Experience, prior: Prior, belief: Belief, cells: Ints) -> Prior:
    edges = experience.edges
    edge = edges.of(cells)[1]
    edge = edge[edges.shift[edge] != STAY]
    taken = edges.counts[:, edge].any(axis=0)
    found = belief.blocked[edge] > H.possible_if_blocked
    likely_wall = np.zeros_like(experience.visited)
    given = experience.known.labels
    for cell in edges.target[edge[found]].tolist():
        likely_wall[cell] = not (given and given[cell])
    blocked = min(_share(found.sum(), found.sum() + taken.sum(), H.blocked_prior), H.most_blocked)
    is_floor = experience.visited.copy()
    is_floor[experience.shut] = False
    is_floor[edges.target[edge[taken]]] = True
    return prior._replace(blocked=blocked, likely_wall=likely_wall & ~is_floor)


def _refit_outlier_actions(
    experience: Experience, prior: Prior, belief: Belief, cells: Ints
) -> Prior:
    stay = experience.edges.first[cells]
    tries = experience.tries[:, cells]
    outlier = belief.kinds[:, cells, OUTLIER] * (tries > 0)
    alone = np.maximum(outlier - belief.cell_kinds[cells, OUTLIER], 0.0).sum()
    alone /= (tries > 0).sum() + H.outlier_action_prior
    should_move = outlier * (belief.usual[:, stay] < 0.5)
    # An action that has only ever stayed is jammed as far as nothing else explains that.
    stuck = (experience.edges.counts[:, stay] == tries) & (tries > 0)
    scale = H.concentration[OUTLIER]
    mixing = H.mixing[OUTLIER]
    degree = experience.edges.first[cells + 1] - stay
    staying = scale * ((1 - mixing) * belief.usual[:, stay] + mixing / degree)[stuck]
    by_chance = np.exp(
        betaln(staying + tries[stuck], scale) - betaln(scale + tries[stuck], staying)
    )
    before = max(prior.jammed, H.first_jammed)
    is_jammed = before / (before + (1 - before) * by_chance)
    jammed = (should_move[stuck] * is_jammed).sum() / (should_move.sum() + H.jammed_prior)
    return prior._replace(
        outlier_action=float(np.clip(alone, *H.outlier_actions)), jammed=float(jammed)
    )


def _concentration(experience: Experience, support: Floats) -> Floats:
    """[kind, action]. No cell is known better than the shared motion is."""
    if not experience.shifts:
        return np.repeat(H.concentration_without_grid, len(support)).reshape(KINDS, -1)
    return np.asarray(1 / (1 / np.array(H.concentration)[:, None] + 1 / (support + 1)))


def _trap_share(experience: Experience) -> float:
    """The share of the visited cells that held something of which no label had warned."""
    given = experience.known.labels
    if given is not None and experience.known.source != "grid":
        return 0.0  # A robot has no cell that it can never leave.
    terminal = np.flatnonzero(experience.terminal).tolist()
    if given is None:
        found = len({cell for cell, names in experience.labels.items() if names}.union(terminal))
    else:
        found = sum(not given[cell] for cell in terminal)
    return _share(found, len(experience.labels), H.trap_prior)


def _share(hits: float, cases: float, beta: tuple[float, float]) -> float:
    return float((hits + beta[0]) / (cases + beta[1]))
