"""The plan of a run on a robot: the policy, made again from its regrets where moves are blocked."""

import logging
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from accrl_ros.agents.policy import Policy
from accrl_ros.planning.quickest import NO_ACTION
from accrl_ros.robot.keep_out import lack_of_room
from accrl_ros.robot.run_product import RunProduct
from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.world.world import World

log = logging.getLogger(__name__)

_PAST_A_LAP = 12  # A route shows so many moves of the next lap, so that the robot need not slow.

# What a move costs beyond its time and its regret, in the unit of time.
_BESIDE_AN_OBSTACLE = 0.3
_UNRELIABLE = 1e7  # This is more than the regrets of any way, also one that was never tried.
_CLOSED = 1e9  # A plan has a closed move only if no way does without.


class Step(NamedTuple):
    state: int
    cell: int
    action: int


class Way(NamedTuple):
    """The steps of a plan if none slips, up to the end of the run or the lap, and `after` a lap.

    A way that does not `arrive`, there or where it waits for a signal, goes in a circle or is lost.
    The plan's `actions` are [state, cell].
    """

    actions: Ints
    steps: list[Step]
    after: list[Step]
    arrives: bool

    def takes(self, moves: Bools | Floats) -> bool:
        """Say whether a step is one of these, which are [cell, action] or [state, cell, action]."""
        return any(moves[step[-moves.ndim :]] for step in self.steps)


class RunPlanner:
    """The policy is the plan for as long as its way is open and arrives without a lucky slip.

    A narrow place can look open from afar and blocked from nearby, and would send the robot to and
    fro for ever. So a move that has been in its way, and is blocked anew, counts as *unreliable*.

    Attributes:
        blocked: [cell, action], as the laser shows it.
        own: [state, cell], the policy's actions.
        actions: the same for the latest plan.
        waits: [state, cell], the policy stands there for a signal.
        warn: is told when an obstacle leaves no way.
    """

    def __init__(self, product: RunProduct, policy: Policy, world: World) -> None:
        self._world = world
        self.blocked = np.zeros_like(world.offered)
        self.first_task = world.first_task
        self._surcharge = np.zeros(self.blocked.shape)
        self._has_no_way = False
        self.warn: Callable[[str], object] = log.warning
        self.follow(product, policy)
        self.begin_lap()

    def follow(self, product: RunProduct, policy: Policy) -> None:
        self.product = product
        self._policy = policy
        self.own = product.actions_of(policy)
        self.actions = self.own
        self._regrets: Floats | None = None
        self.waits = product.ways.waits(self.own, product.is_goal)
        self._around_obstacles: Ints | None = None
        self._despite_obstacles: Ints | None = None

    @property
    def regrets(self) -> Floats:
        """[state, cell, action]."""
        if self._regrets is None:
            self._regrets = self.product.regrets_of(self._policy, self.own)
        return self._regrets

    def charge(self, surcharge: Floats) -> None:
        """Add this [cell, action] to the time of each move, in the unit of time."""
        if not np.array_equal(surcharge, self._surcharge):
            self._surcharge = surcharge
            self._around_obstacles = None
            self._despite_obstacles = None

    def begin_lap(self) -> None:
        """Give every move a new chance, also as a run begins."""
        self._was_in_the_way = np.zeros_like(self.blocked)
        self._unreliable = np.zeros_like(self.blocked)
        self._around_obstacles = None

    def avoid(self, blocked: Bools) -> None:
        """`blocked` is [cell, move]."""
        blocked = np.pad(blocked, ((0, 0), (0, len(self._world.tasks))))
        self._unreliable |= blocked & ~self.blocked & self._was_in_the_way
        if (self.blocked & ~blocked).any():
            self._around_obstacles = None
        self.blocked = blocked

    def way_from(self, state: int, cell: int) -> Way:
        """With no way round an obstacle, it leads up to that."""
        way = self._follow(self.own, state, cell)
        is_open = self._is_open(way)
        is_dear = way.takes(self._unreliable) or way.takes(self._surcharge)
        if self._meets_an_obstacle(way) or is_dear or not is_open:
            around = self._way_around_obstacles(state, cell)
            if self._is_open(around):
                way = around
            elif not is_open or way.takes(self._surcharge):
                way = self._way_despite_obstacles(state, cell)
        self.actions = way.actions
        has_no_way = way.takes(self.blocked)
        if has_no_way and not self._has_no_way:
            self.warn("an obstacle is on the policy's way, and there is no safe way round it")
        self._has_no_way = has_no_way
        return way

    def plan(self, surcharge: Floats) -> Ints:
        """Return [state, cell], the actions of the best ways with this on each [cell, action]."""
        product = self.product
        surcharge = surcharge + np.where(product.is_closed, _CLOSED, 0.0)
        return product.ways.quickest(self.regrets, self.own, product.is_goal, surcharge)

    def lack_of_room(self, state: int, cell: int) -> str | None:
        """Say where the robot's body cannot pass, if that leaves the run no way."""
        product = self.product
        if self._is_open(self._follow(self.own, state, cell)):
            return None
        way = self._way_despite_obstacles(state, cell)
        if not way.arrives:
            is_hopeless = product.is_goal.any() and not product.joint.valuation.any()
            return (
                "walls, or what the mission forbids, lie across every way" if is_hopeless else None
            )
        for step in way.steps:
            if product.is_closed[step]:
                barrier, waypoints, _ = product.clearance_in(step.state)
                x, y = waypoints[product.aims[step.cell, step.action]].tolist()
                return lack_of_room(self._world.clearance, barrier, (x, y))
        return None

    def _is_open(self, way: Way) -> bool:
        return way.arrives and not way.takes(self.product.is_closed)

    def _meets_an_obstacle(self, way: Way) -> bool:
        for _, cell, action in way.steps:
            self._was_in_the_way[cell, action] |= self.blocked[cell, action]
        return way.takes(self.blocked)

    def _way_around_obstacles(self, state: int, cell: int) -> Way:
        """An earlier plan serves until its own way is blocked, or a better one may have opened."""
        if self._around_obstacles is not None:
            way = self._follow(self._around_obstacles, state, cell)
            if not self._meets_an_obstacle(way):
                return way
        is_beside = self.blocked[self.product.aims].any(axis=2)
        surcharge = self._surcharge + np.where(is_beside, _BESIDE_AN_OBSTACLE, 0.0)
        surcharge[self._unreliable] += _UNRELIABLE
        surcharge[self.blocked] = np.inf
        self._around_obstacles = self.plan(surcharge)
        return self._follow(self._around_obstacles, state, cell)

    def _way_despite_obstacles(self, state: int, cell: int) -> Way:
        if self._despite_obstacles is None:
            self._despite_obstacles = self.plan(self._surcharge)
        way = self._follow(self._despite_obstacles, state, cell)
        return way if way.arrives else self._follow(self.own, state, cell)

    def _follow(self, actions: Ints, state: int, cell: int) -> Way:
        product = self.product
        steps: dict[Step, None] = {}
        lap = 0
        while not lap or len(steps) < lap + _PAST_A_LAP:
            step = Step(state, cell, int(actions[state, cell]))
            if step.action == NO_ACTION or step in steps:
                break
            steps[step] = None
            state, cell = divmod(int(product.ways.successors[step]), len(product.aims))
            if product.is_goal[state, cell] or self.waits[step[:2]]:
                lap = lap or len(steps)
            is_lost = product.violated[state] or not product.is_usable[state, cell].any()
            if is_lost or product.is_complete[state, cell]:
                break
        listed = list(steps)
        if not lap:
            return Way(actions, listed, [], arrives=False)
        return Way(actions, listed[:lap], listed[lap:], arrives=True)
