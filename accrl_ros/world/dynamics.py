"""How the robot really moves. A learner never sees this."""

from typing import Literal, NamedTuple

import numpy as np

from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.world.grid import Grid
from accrl_ros.world.moves import DIRECTIONS, IDLE, clear_moves, lawful_moves, targets, without

Slip = Literal["side", "any", "none"]
ActionSet = Literal["nine", "eight", "four"]


class Dynamics(NamedTuple):
    """A Markov decision process whose states are cells.

    Attributes:
        neighbours: [cell, outcome], where each outcome ends. Several may end in one cell.
        chances: [cell, action, outcome], the transition probabilities (P).
        offered: [cell, action], the actions available (A(x)).
    """

    neighbours: Ints
    chances: Floats
    offered: Bools

    @property
    def absorbing(self) -> Bools:
        """[cell], no action ever leaves it."""
        leaves = self.neighbours != np.arange(len(self.neighbours))[:, None]
        return np.asarray(~(self.chances.any(axis=1) & leaves).any(axis=1))


class Motion(NamedTuple):
    """The rules of motion.

    Attributes:
        slip: a move that misses goes to either `side` of its direction, to `any` neighbour, or
            there are `none`.
        actions: all `nine`; the paper's `eight` of them, drawn for each inner cell; or the `four`
            straight moves, which are offered even where they are blocked.
        intended: the range from which each move's chance of going as intended is drawn. The
            slips share the rest at random, or evenly if the range is one number.
        seed: for those draws.
    """

    slip: Slip = "side"
    actions: ActionSet = "nine"
    intended: tuple[float, float] = (0.7, 0.8)
    seed: int = 0


def build_dynamics(
    grid: Grid,
    motion: Motion,
    absorbing: Bools,
    crashes: bool = False,
    keep_out: Bools | None = None,
    wrong_way: Bools | None = None,
) -> Dynamics:
    """Draw a world. A blocked move stays where it is, and so does one that is not offered.

    The robot never leaves the `absorbing` cells. With `crashes` a slip can enter a wall, and the
    robot is stuck there. Only a slip enters the cells of `keep_out`. The [cell, direction] that go
    the `wrong_way` are not offered.
    """
    random = np.random.default_rng(motion.seed)
    on_grid, target = targets(grid)
    clear = clear_moves(grid, grid.free)
    stuck = (absorbing | ~grid.free)[:, None]
    can_enter = (clear | (crashes & ~grid.free[target])) & ~stuck
    neighbours = np.where(can_enter, target, np.arange(grid.size)[:, None])

    offered = _offered(motion.actions, clear, random)
    if keep_out is not None:
        offered = without(offered, ~lawful_moves(grid, keep_out)[:, : offered.shape[1]])
    if wrong_way is not None:
        offered = without(offered, wrong_way[:, : offered.shape[1]])
    chances = _chances(motion, on_grid, offered.shape[1], random)
    chances[~offered] = np.eye(len(DIRECTIONS))[IDLE]
    return Dynamics(neighbours.astype(np.int32), chances, offered)


def _offered(actions: ActionSet, clear: Bools, random: np.random.Generator) -> Bools:
    if actions == "four":
        return np.ones((len(clear), 4), bool)
    offered = clear.copy()
    offered[:, IDLE] = True
    missing = random.choice(np.flatnonzero(DIRECTIONS.any(axis=1)), len(clear))
    if actions == "eight":
        inner = np.flatnonzero(clear.all(axis=1))
        offered[inner, missing[inner]] = False
    return offered


def _chances(motion: Motion, on_grid: Bools, actions: int, random: np.random.Generator) -> Floats:
    """[cell, action, direction]."""
    shape = (len(on_grid), actions, len(DIRECTIONS))
    aim = np.eye(actions, len(DIRECTIONS))
    moves = DIRECTIONS.any(axis=1) & (np.arange(len(DIRECTIONS)) < actions)
    can_slip = np.outer(moves[:actions], moves) & (aim == 0) & (motion.slip != "none")
    if motion.slip == "side":
        # The next direction each way: 45 degrees off, or 90 with only four directions.
        can_slip &= (DIRECTIONS[:actions] @ DIRECTIONS.T) >= (0 if actions == 4 else 1)
    low, high = motion.intended
    # All in place, since a million cells make this array 650 MB.
    weights = np.zeros(shape) if low == high else random.random(shape)
    np.subtract(1, weights, out=weights)
    weights *= can_slip
    if motion.slip == "any":
        weights *= on_grid[:, None, :]
    total = weights.sum(axis=2, keepdims=True)
    intended = np.where(total > 0, random.uniform(low, high, total.shape), 1.0)
    weights *= 1 - intended
    weights /= np.where(total > 0, total, 1)
    weights[:, range(actions), range(actions)] += intended[..., 0]
    return weights
