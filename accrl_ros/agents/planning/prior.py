"""Learning what all cells have in common, by expectation and maximisation."""

import numpy as np
from scipy.special import betaln

from accrl_ros.agents.planning.belief import KINDS, ODD, Belief, Prior
from accrl_ros.agents.planning.experience import LOCAL, STAY, Experience
from accrl_ros.agents.planning.symmetry import lent_by_symmetry
from accrl_ros.util.arrays import Floats, Ints

# The kinds of cell. Without a grid they run from landing anywhere to never slipping.
_CONCENTRATION_ON_A_GRID = np.array([800.0, 100.0, 20.0, 2.0])
_CONCENTRATION_OTHERWISE = np.array([10.0, 2.0, 0.3, 0.005])
_BLUR = np.array([0.0, 0.0, 0.0, 0.5])
_SAY = np.array([1.0, 1.0, 1.0, 0.01])  # in the shared motion

_IMAGINED_CELLS = np.array([0.6, 0.6, 0.6, 0.2])  # of each kind, before any is seen
_FEWEST_ODD = 0.02
_FEWEST_ODD_ACTIONS = 0.01
_JAMMED_AT_FIRST = 0.01  # of odd actions; a fit that began at 0 would stay there
_MOVES_TO_BE_REAL = 1.5


def first_guess(experience: Experience) -> Prior:
    """Every cell is ordinary, and a move that stays was most likely blocked.

    Refitting sheds a slip that belongs to a few odd cells, but would not gain one that it lacks.
    """
    edges, (actions, cells) = experience.edges, experience.tries.shape
    motion = np.zeros((actions, len(experience.shifts)))
    if experience.shifts:
        action, edge = np.nonzero(edges.counts * (edges.shift != LOCAL))
        tries = experience.tries[action, edges.source[edge]]
        np.add.at(motion, (action, edges.shift[edge]), edges.counts[action, edge] / (1 + tries / 5))
        motion[:, STAY] *= 0.1
    support = motion.sum(axis=1)
    motion += 0.02
    return Prior(
        motion=motion / motion.sum(axis=1, keepdims=True),
        support=support,
        real=np.zeros(motion.shape, bool),
        concentration=_concentration(experience, support),
        blur=_BLUR,
        frequency=np.array([0.3, 0.3, 0.3, 0.1]),
        odd_action=_FEWEST_ODD_ACTIONS,
        jammed=0.0,
        bounce=1.0,
        blocked=0.1,
        shut_in=np.zeros(cells, bool),
        pitfall=_pitfall(experience),
    )


def with_new_shifts(prior: Prior, experience: Experience) -> Prior:
    added = [(0, 0), (0, len(experience.shifts) - prior.motion.shape[1])]
    motion = np.pad(prior.motion, added, constant_values=1e-3)
    return prior._replace(
        motion=motion / motion.sum(axis=1, keepdims=True), real=np.pad(prior.real, added)
    )


def refit(experience: Experience, prior: Prior, belief: Belief) -> Prior:
    """A better estimate, from the belief that this one led to."""
    cells = np.flatnonzero(experience.tries.any(axis=0))
    frequency = _frequency(belief.cell_kinds[cells], prior.frequency)
    prior = prior._replace(frequency=frequency, pitfall=_pitfall(experience))
    prior = _refit_odd_actions(experience, prior, belief, cells)
    if not experience.shifts:
        return prior
    return _refit_walls(experience, _refit_motion(experience, prior, belief, cells), belief, cells)


def _frequency(kinds: Floats, before: Floats) -> Floats:
    """[kind], from the [cell, kind] chances that the frequencies `before` led to."""
    frequency = kinds.sum(axis=0) + _IMAGINED_CELLS
    frequency[ODD] = max(frequency[ODD], _FEWEST_ODD * frequency.sum())
    frequency /= frequency.sum()
    # Most cells say little about which ordinary kind they are, so that takes many more steps.
    ordinary = kinds[kinds[:, ODD] < 0.5, :ODD] / before[:ODD]
    for _ in range(15):
        shares = frequency[:ODD] * (ordinary.T @ (1 / (ordinary @ frequency[:ODD])))
        shares += _IMAGINED_CELLS[:ODD]
        frequency[:ODD] = shares * (1 - frequency[ODD]) / shares.sum()
    return np.asarray(frequency)


def _refit_motion(experience: Experience, prior: Prior, belief: Belief, cells: Ints) -> Prior:
    edges, motion = experience.edges, prior.motion[:, None, :]
    slot, edge = edges.of(cells)
    shift = edges.shift[edge]
    slot, edge, shift = (part[shift != LOCAL] for part in (slot, edge, shift))
    counts = np.zeros((len(motion), len(cells), len(experience.shifts)))  # [action, cell, shift]
    counts[:, slot, shift] = edges.counts[:, edge]
    usual = np.zeros_like(counts)
    usual[:, slot, shift] = belief.usual[:, edge]
    no_room, blocked = np.ones(counts.shape[1:]), np.zeros(counts.shape[1:])
    no_room[slot, shift], blocked[slot, shift] = 0.0, belief.blocked[edge]

    # What the moves would have done with room all round. A stay is put down to each thing that
    # can cause one, and a slip that had no room is given back from where it was diverted to.
    tries, stays = experience.tries[:, cells, None], counts[..., STAY, None]
    can_aim = no_room[:, prior.motion.argmax(axis=1)].T[..., None] == 0
    bounce = np.where(can_aim, prior.bounce, 1.0)
    # No stay is put down to a shift that has never been seen: that story would confirm itself.
    motion = motion * np.where(counts.any(axis=1, keepdims=True), 1.0, 1e-6)
    causes = motion * (no_room * bounce + blocked + (np.arange(counts.shape[2]) == STAY))
    unhindered = counts * motion / np.maximum(usual, 1e-30) * (counts > 0)
    unhindered[..., STAY] = 0.0
    unhindered += stays * causes / causes.sum(axis=2, keepdims=True)
    unhindered += tries * motion * no_room * (1 - bounce)

    # A cell's thousandth move says less of other cells than its first, and an odd cell's little.
    scale = _CONCENTRATION_ON_A_GRID
    weight = belief.kinds[:, cells] * _SAY * scale / (scale + tries)
    ordinary = weight[..., :ODD].sum(axis=2, keepdims=True)
    pooled = (weight.sum(axis=2, keepdims=True) * unhindered).sum(axis=1)
    shown = ((belief.kinds[:, cells, ODD, None] < 0.5) * counts).sum(axis=1)
    # Shifts that were seen once or twice are a sign of others not yet seen (Good and Turing).
    rare = ((shown > 0) & (shown < 3)).sum(axis=1, keepdims=True)
    smoothing = 0.1 * rare + 0.2 / (1 + pooled.sum(axis=1, keepdims=True)) + 0.001
    lent = lent_by_symmetry(pooled, experience.shifts)
    support = (pooled + lent).sum(axis=1)
    pooled += lent + smoothing

    missing = (motion * no_room).sum(axis=2, keepdims=True)
    at_rim = ordinary * can_aim * (missing > 0)
    bounced = stays - tries * (usual[..., STAY, None] - missing * bounce)
    bounce = ((at_rim * bounced).sum() + 2) / ((at_rim * tries * missing).sum() + 2)
    return prior._replace(
        motion=pooled / pooled.sum(axis=1, keepdims=True),
        support=support,
        real=shown + lent_by_symmetry(shown, experience.shifts) > _MOVES_TO_BE_REAL,
        concentration=_concentration(experience, support),
        bounce=float(np.clip(bounce, 0.01, 1.0)),
    )


def _refit_walls(experience: Experience, prior: Prior, belief: Belief, cells: Ints) -> Prior:
    edges = experience.edges
    edge = edges.of(cells)[1]
    edge = edge[edges.shift[edge] != STAY]
    taken, found = edges.counts[:, edge].any(axis=0), belief.blocked[edge] > 0.9
    shut_in = np.zeros_like(experience.visited)
    given = experience.known.labels
    for cell in edges.target[edge[found]].tolist():
        shut_in[cell] = not (given and given[cell])
    return prior._replace(
        blocked=min(float((found.sum() + 0.2) / (found.sum() + taken.sum() + 2)), 0.4),
        shut_in=shut_in & ~experience.visited,
    )


def _refit_odd_actions(experience: Experience, prior: Prior, belief: Belief, cells: Ints) -> Prior:
    stay, tries = experience.edges.first[cells], experience.tries[:, cells]
    odd = belief.kinds[:, cells, ODD] * (tries > 0)
    alone = np.maximum(odd - belief.cell_kinds[cells, ODD], 0.0).sum() / ((tries > 0).sum() + 50)
    should_move = odd * (belief.usual[:, stay] < 0.5)
    # An action that has only ever stayed is jammed as far as nothing else explains that.
    stuck = (experience.edges.counts[:, stay] == tries) & (tries > 0)
    scale, blur = _CONCENTRATION_ON_A_GRID[ODD], _BLUR[ODD]
    degree = experience.edges.first[cells + 1] - stay
    staying = scale * ((1 - blur) * belief.usual[:, stay] + blur / degree)[stuck]
    by_chance = np.exp(
        betaln(staying + tries[stuck], scale) - betaln(scale + tries[stuck], staying)
    )
    before = max(prior.jammed, _JAMMED_AT_FIRST)
    is_jammed = before / (before + (1 - before) * by_chance)
    jammed = (should_move[stuck] * is_jammed).sum() / (should_move.sum() + 5)
    return prior._replace(
        odd_action=float(np.clip(alone, _FEWEST_ODD_ACTIONS, 0.3)), jammed=float(jammed)
    )


def _concentration(experience: Experience, support: Floats) -> Floats:
    """[kind, action]. No cell is known better than the shared motion is."""
    if not experience.shifts:
        return np.repeat(_CONCENTRATION_OTHERWISE, len(support)).reshape(KINDS, -1)
    return np.asarray(1 / (1 / _CONCENTRATION_ON_A_GRID[:, None] + 1 / (support + 1)))


def _pitfall(experience: Experience) -> float:
    """The share of the visited cells that held something of which no label had warned."""
    given = experience.known.labels
    terminal = np.flatnonzero(experience.terminal).tolist()
    if given is None:
        found = len({cell for cell, names in experience.labels.items() if names}.union(terminal))
    else:
        found = sum(not given[cell] for cell in terminal)
    return (found + 0.2) / (len(experience.labels) + 2)
