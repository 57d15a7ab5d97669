"""How the robot really moves. A learner never sees this."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from accrl_ros.arrays import Bools, Floats, Ints
from accrl_ros.compiled import kernel
from accrl_ros.prefetch import CELLS_IN_CACHE, prefetch
from accrl_ros.world.grid import Grid

Slip = Literal["side", "any", "none"]
ActionSet = Literal["nine", "eight", "four"]

LEFT, RIGHT, UP, DOWN, IDLE, UP_LEFT, UP_RIGHT, DOWN_LEFT, DOWN_RIGHT = range(9)
DIRECTIONS = np.array(
    [(0, -1), (0, 1), (-1, 0), (1, 0), (0, 0), (-1, -1), (-1, 1), (1, -1), (1, 1)]
)
"""[action, 2], the change of row and column that each action intends."""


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


def build_dynamics(grid: Grid, motion: Motion, absorbing: Bools, crashes: bool = False) -> Dynamics:
    """Draw a world. A blocked move stays where it is, and so does one that is not offered.

    The robot never leaves the `absorbing` cells. With `crashes` a slip can enter a wall, and the
    robot is stuck there.
    """
    random = np.random.default_rng(motion.seed)
    cell = np.arange(grid.size)[:, None]
    on_grid, target = _targets(grid)
    into_wall = ~grid.free[target]
    clear = on_grid & ~into_wall
    for diagonal, vertical, horizontal in (
        (UP_LEFT, UP, LEFT),
        (UP_RIGHT, UP, RIGHT),
        (DOWN_LEFT, DOWN, LEFT),
        (DOWN_RIGHT, DOWN, RIGHT),
    ):
        clear[:, diagonal] &= clear[:, vertical] & clear[:, horizontal]  # no cutting of corners
    stuck = (absorbing | ~grid.free)[:, None]
    neighbours = np.where((clear | (crashes & into_wall)) & ~stuck, target, cell)

    offered = _offered(motion.actions, clear, random)
    chances = _chances(motion, on_grid, offered.shape[1], random)
    chances[~offered] = np.eye(len(DIRECTIONS))[IDLE]
    return Dynamics(neighbours.astype(np.int32), chances, offered)


def _targets(grid: Grid) -> tuple[Bools, Ints]:
    """[cell, direction], whether a cell lies that way, and which; the cell itself if none."""
    cell = np.arange(grid.size)[:, None]
    row = cell // grid.columns + DIRECTIONS[:, 0]
    column = cell % grid.columns + DIRECTIONS[:, 1]
    on_grid = (row >= 0) & (row < grid.rows) & (column >= 0) & (column < grid.columns)
    return on_grid, np.where(on_grid, row * grid.columns + column, cell)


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
    weights = can_slip * (np.ones(shape) if low == high else 1 - random.random(shape))
    if motion.slip == "any":
        weights *= on_grid[:, None, :]
    total = weights.sum(axis=2, keepdims=True)
    intended = np.where(total > 0, random.uniform(low, high, total.shape), 1.0)
    return np.asarray(intended * aim + (1 - intended) * weights / np.where(total > 0, total, 1))


class Lottery(NamedTuple):
    """The dynamics laid out for drawing moves.

    Most moves need only the two small tables, which stay in the processor's cache.

    Attributes:
        usual_chance, usual_end: [cell, action], the likeliest outcome's chance and cell.
        bounds: [cell, action, outcome], the running sum of the other chances, from that one up.
        neighbours: [cell, outcome].
    """

    usual_chance: NDArray[np.float32]
    usual_end: Ints
    bounds: NDArray[np.float32]
    neighbours: Ints


def build_lottery(dynamics: Dynamics) -> Lottery:
    neighbours = dynamics.neighbours.astype(np.uint32)
    usual, chance = dynamics.chances.argmax(axis=2), dynamics.chances.max(axis=2)
    is_other = np.arange(neighbours.shape[1]) != usual[..., None]
    bounds = chance[..., None] + (dynamics.chances * is_other).cumsum(axis=2)
    bounds[bounds == bounds[..., -1:]] = 1.0  # rounding must let no impossible outcome through
    ends = np.take_along_axis(neighbours, usual, axis=1)
    return Lottery(chance.astype(np.float32), ends, bounds.astype(np.float32), neighbours)


@kernel
def land(lottery: Lottery, cell: int, action: int, draw: float) -> int:
    """Where a move ends, for a `draw` that is uniform in [0, 1)."""
    end: int = lottery.usual_end[cell, action]
    if draw >= lottery.usual_chance[cell, action]:
        outcome = 0
        for bound in lottery.bounds[cell, action]:
            outcome += draw >= bound
        end = lottery.neighbours[cell, outcome]
    if len(lottery.neighbours) > CELLS_IN_CACHE:
        prefetch(lottery.usual_chance[end])
        prefetch(lottery.usual_end[end])
        prefetch(lottery.bounds[end])
    return end
