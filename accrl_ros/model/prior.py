"""Learning what all cells have in common, by expectation and maximisation."""

import numpy as np

from accrl_ros.model.belief import KINDS, OUTLIER, Belief, Prior
from accrl_ros.model.doors import aims
from accrl_ros.model.experience import LOCAL, STAY, Experience
from accrl_ros.model.hyperparameters import Hyperparameters
from accrl_ros.model.symmetry import NO_SYMMETRY, symmetry_of
from accrl_ros.util.arrays import Floats, Ints
from accrl_ros.world.moves import DIRECTIONS

_FREQUENCY_ROUNDS = 15
_TEMPERING = 1 / 3  # This is the weight of a move in the shared motion of a drawn world.
_PRIOR_CASES = 2  # A prior share weighs as much as in Laplace's rule of succession.


def first_guess(experience: Experience, hyper: Hyperparameters) -> Prior:
    """Every cell is ordinary, and a move that stays was most likely blocked.

    Refitting sheds a slip that belongs to a few outliers, but would not gain one that it lacks.
    """
    edges = experience.edges
    actions, cells = experience.tries.shape
    motion = np.zeros((actions, len(experience.shifts)))
    if experience.shifts:
        action, edge = np.nonzero(edges.counts * (edges.shift != LOCAL))
        worth = 1 + experience.tries[action, edges.source[edge]] / hyper.least_support
        np.add.at(motion, (action, edges.shift[edge]), edges.counts[action, edge] / worth)
        motion[:, STAY] *= hyper.anomaly_rate
    support = motion.sum(axis=1)
    return Prior(
        motion=_shares(motion + hyper.pseudocount),
        pooled=motion,
        symmetry=NO_SYMMETRY,
        support=support,
        is_seen=np.zeros(motion.shape, bool),
        concentration=_concentration(experience, support, hyper),
        frequency=_prior_frequency(hyper),
        outlier_action=hyper.least_anomaly_rate / 2,
        jammed=hyper.least_anomaly_rate if experience.tries.any() else 0.0,
        bounce=1.0,
        blocked=_expected_walls(experience, hyper),
        likely_wall=np.zeros(cells, bool),
        trap=_trap_share(experience, hyper),
        hyper=hyper,
    )


def with_new_shifts(prior: Prior, experience: Experience) -> Prior:
    added = [(0, 0), (0, len(experience.shifts) - prior.motion.shape[1])]
    motion = np.pad(prior.motion, added, constant_values=prior.motion.min())
    is_seen = np.pad(prior.is_seen, added)
    return prior._replace(
        motion=_shares(motion), pooled=np.pad(prior.pooled, added), is_seen=is_seen
    )


def drawn_motion(prior: Prior, random: np.random.Generator) -> Floats:
    """Return the shared motion of a world drawn from the posterior.

    Actions that borrow moves from each other also share their errors. The posterior is tempered,
    since how walls and the map's rim divert slips is only roughly modelled.
    """
    own = random.gamma(_TEMPERING * prior.pooled)
    unseen = random.gamma(np.full(own.shape, prior.hyper.pseudocount)) + 1e-12
    return _shares((own + prior.symmetry.lent(own)) / _TEMPERING + unseen)


def refit(experience: Experience, prior: Prior, belief: Belief) -> Prior:
    """A better estimate, from the belief that this one led to."""
    cells = np.flatnonzero(experience.tries.any(axis=0))
    frequency = _frequency(belief.cell_kinds[cells], prior.frequency, prior.hyper)
    prior = prior._replace(frequency=frequency, trap=_trap_share(experience, prior.hyper))
    prior = _refit_outlier_actions(experience, prior, belief, cells)
    if not experience.shifts:
        return prior
    prior = prior._replace(jammed=_jammed_share(experience, prior, belief, cells))
    return _refit_walls(experience, _refit_motion(experience, prior, belief, cells), belief, cells)


def expecting_aims(prior: Prior, experience: Experience) -> Prior:
    """On a robot, an action that was hardly ever tried is expected to go where it aims.

    Two real tries halve the moves that are assumed.
    """
    aimed = [
        experience.shifts.index(tuple(one)) for one in DIRECTIONS[: len(prior.motion)].tolist()
    ]
    assumed = prior.hyper.assumed_moves * 0.5 ** (experience.tries.sum(axis=1) / 2)
    if not (assumed := np.floor(assumed)).any():
        return prior
    is_aim = np.eye(prior.motion.shape[1], dtype=bool)[aimed]
    support = prior.support + assumed
    share = (assumed / (support + prior.hyper.pseudocount * prior.motion.shape[1]))[:, None]
    return prior._replace(
        motion=(1 - share) * prior.motion + share * is_aim,
        support=support,
        is_seen=prior.is_seen | is_aim & (assumed > 0)[:, None],
        concentration=_concentration(experience, support, prior.hyper),
    )


def _prior_frequency(hyper: Hyperparameters) -> Floats:
    return np.append(np.full(OUTLIER, (1 - hyper.anomaly_rate) / OUTLIER), hyper.anomaly_rate)


def _frequency(kinds: Floats, before: Floats, hyper: Hyperparameters) -> Floats:
    """[kind], from the [cell, kind] chances that the frequencies `before` led to."""
    imagined = _PRIOR_CASES * _prior_frequency(hyper)
    frequency = kinds.sum(axis=0) + imagined
    frequency[OUTLIER] = max(frequency[OUTLIER], hyper.least_anomaly_rate * frequency.sum())
    frequency /= frequency.sum()
    # Most cells say little about which ordinary kind they are, so that takes many more steps.
    ordinary = kinds[kinds[:, OUTLIER] < 0.5, :OUTLIER] / before[:OUTLIER]
    for _ in range(_FREQUENCY_ROUNDS):
        shares = frequency[:OUTLIER] * (ordinary.T @ (1 / (ordinary @ frequency[:OUTLIER])))
        shares += imagined[:OUTLIER]
        frequency[:OUTLIER] = shares * (1 - frequency[OUTLIER]) / shares.sum()
    return np.asarray(frequency)


def _refit_motion(experience: Experience, prior: Prior, belief: Belief, cells: Ints) -> Prior:
    edges = experience.edges
    hyper = prior.hyper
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
    scale = np.array(hyper.concentration)
    weight = belief.kinds[:, cells] * scale / (scale + tries)
    weight[..., OUTLIER] *= hyper.least_anomaly_rate
    ordinary = weight[..., :OUTLIER].sum(axis=2, keepdims=True)
    pooled = (weight.sum(axis=2, keepdims=True) * unhindered).sum(axis=1)
    shown = ((belief.kinds[:, cells, OUTLIER, None] < 0.5) * counts).sum(axis=1)
    symmetry = symmetry_of(pooled, experience.shifts, hyper)
    lent = symmetry.lent(pooled)
    support = (pooled + lent).sum(axis=1)

    missing = (motion * no_room).sum(axis=2, keepdims=True)
    at_rim = ordinary * can_aim * (missing > 0)
    bounced = stays - tries * (usual[..., STAY, None] - missing * bounce)
    bouncing = _share((at_rim * bounced).sum(), (at_rim * tries * missing).sum(), 1.0)
    return prior._replace(
        motion=_shares(pooled + lent + hyper.pseudocount),
        pooled=pooled,
        symmetry=symmetry,
        support=support,
        is_seen=shown + symmetry_of(shown, experience.shifts, hyper).lent(shown) >= 1.5,
        concentration=_concentration(experience, support, prior.hyper),
        bounce=float(np.clip(bouncing, hyper.least_anomaly_rate, 1.0)),
    )


def _refit_walls(experience: Experience, prior: Prior, belief: Belief, cells: Ints) -> Prior:
    edges = experience.edges
    edge = edges.of(cells)[1]
    edge = edge[edges.shift[edge] != STAY]
    taken = edges.counts[:, edge].any(axis=0)
    found = belief.blocked[edge] > prior.hyper.decisive
    likely_wall = np.zeros_like(experience.visited)
    given = experience.known.labels
    for cell in edges.target[edge[found]].tolist():
        likely_wall[cell] = not (given and given[cell])
    # An edge never tried stays likelier open than blocked, or no plan would count on any.
    blocked = _share(
        found.sum(), found.sum() + taken.sum(), _expected_walls(experience, prior.hyper)
    )
    blocked = min(blocked, 1 / 2 - prior.hyper.anomaly_rate)
    is_floor = experience.visited.copy()
    is_floor[experience.shut] = False
    is_floor[edges.target[edge[taken]]] = True
    return prior._replace(blocked=blocked, likely_wall=likely_wall & ~is_floor)


def _refit_outlier_actions(
    experience: Experience, prior: Prior, belief: Belief, cells: Ints
) -> Prior:
    is_tried = experience.tries[:, cells] > 0
    beyond_its_cell = belief.kinds[:, cells, OUTLIER] - belief.cell_kinds[cells, OUTLIER]
    least = prior.hyper.least_anomaly_rate
    share = beyond_its_cell[is_tried].clip(0).sum() / (is_tried.sum() + 1 / least)
    return prior._replace(outlier_action=max(float(share), least / 2))


def _jammed_share(experience: Experience, prior: Prior, belief: Belief, cells: Ints) -> float:
    """Among the actions whose aimed edge another has shown to be open, so that it is no wall."""
    counts = experience.edges.counts
    aimed = aims(experience, prior, cells)
    by_others = counts.sum(axis=0)[aimed] - np.take_along_axis(counts, aimed, axis=1)
    should_move = aimed != experience.edges.first[cells]
    is_a_case = should_move & (by_others > 0) & (experience.tries[:, cells] > 0)
    return _share(belief.jammed[:, cells][is_a_case].sum(), is_a_case.sum(), 0.0)


def _concentration(experience: Experience, support: Floats, hyper: Hyperparameters) -> Floats:
    """[kind, action]. No cell is known better than the shared motion is."""
    if not experience.shifts:
        return np.repeat(hyper.concentration_without_grid, len(support)).reshape(KINDS, -1)
    return np.asarray(1 / (1 / np.array(hyper.concentration)[:, None] + 1 / (support + 1)))


def _expected_walls(experience: Experience, hyper: Hyperparameters) -> float:
    """The prior share of blocked edges. To a robot, a wall that its map lacks is a change."""
    return hyper.anomaly_rate if experience.known.source == "grid" else hyper.change_rate


def _trap_share(experience: Experience, hyper: Hyperparameters) -> float:
    """The share of the visited cells that held something of which no label had warned."""
    given = experience.known.labels
    if given is not None and experience.known.source != "grid":
        return 0.0  # A robot has no cell that it can never leave.
    terminal = np.flatnonzero(experience.terminal).tolist()
    if given is None:
        found = len({cell for cell, names in experience.labels.items() if names}.union(terminal))
    else:
        found = sum(not given[cell] for cell in terminal)
    return _share(found, len(experience.labels), hyper.anomaly_rate)


def _shares(counts: Floats) -> Floats:
    return np.asarray(counts / counts.sum(axis=1, keepdims=True))


def _share(hits: float, cases: float, expected: float) -> float:
    return float((hits + _PRIOR_CASES * expected) / (cases + _PRIOR_CASES))
