"""The route of a run: the policy's, unless that is blocked or leads nowhere.

Where moves slip, the safest way past a hazard can be to aim beside it until a slip helps. A policy
from such a world would have an accurate robot circle for ever. A *shortcut* leaves that circle,
and a *detour* goes round an obstacle.
"""

import logging
from typing import NamedTuple

import numpy as np

from accrl_ros.agents.policy import Policy
from accrl_ros.gridworld.world import World
from accrl_ros.ltl.tables import Tables
from accrl_ros.robot.detours import Detours, Step
from accrl_ros.util.arrays import Bools

log = logging.getLogger(__name__)

_PROOF = 12  # moves in a row that went as aimed; a 3% chance where a quarter of them slip
_PAST_A_LAP = 12  # moves of the next lap that a route shows, so that the robot need not slow


class _Way(NamedTuple):
    """The policy's steps if none slips, up to the end of the run or lap, and `after` a lap."""

    steps: list[Step]
    after: list[Step]
    is_circle: bool


class Router:
    """Keeps to a way of its own until the policy's will do again, or a better one may have opened.

    A narrow place can look open from afar and blocked from nearby, and would send the robot to and
    fro for ever. So a move that has been in its way, and is blocked anew, counts as *unreliable*.

    Attributes:
        blocked: [cell, action], as the laser shows it.
        route: the cells to come, from the target of the latest action on.
        shortcuts: the automaton states and cells where one has overruled the policy.
        detours: the moves in which one has.
    """

    def __init__(self, policy: Policy, world: World, mission: Tables, may_cut_short: bool) -> None:
        self.policy, self._world, self._mission = policy, world, mission
        self._detours, self._may_cut_short = Detours(world, mission), may_cut_short
        self.blocked = np.zeros_like(world.drivable)
        self.begin_lap()
        self._own: list[Step] = []
        self._is_own_outdated = self._is_waiting = False
        self._accurate = self.detours = 0
        self.route: list[int] = []
        self.shortcuts: set[tuple[int, int]] = set()

    def begin_lap(self) -> None:
        """Or a run. Every move gets a new chance."""
        self._was_in_the_way, self._unreliable = np.zeros((2, *self.blocked.shape), bool)

    def avoid(self, blocked: Bools) -> None:
        self._unreliable |= blocked & ~self.blocked & self._was_in_the_way
        self._is_own_outdated |= bool((self.blocked & ~blocked).any())
        self.blocked = blocked

    def arrive(self, cell: int) -> None:
        """The latest action has ended here."""
        self._accurate = self._accurate + 1 if [cell] == self.route[:1] else 0

    def review(self, memory: int, proposed: Step, offered: Bools) -> int:
        """The action to take, in place of the one that the policy proposes with this memory."""
        way, node, blocked = self._follow_policy(memory, proposed), proposed[:2], self.blocked
        is_proven = self._accurate >= _PROOF or node in self.shortcuts or self._is_on_own(node)
        for _, cell, action in self._own + way.steps:
            self._was_in_the_way[cell, action] |= blocked[cell, action]
        is_blocked, own = _takes(way.steps, blocked | self._unreliable), []
        if is_blocked or (way.is_circle and self._may_cut_short and is_proven):
            own = self._own[1:] if self._is_on_own(node) else []
            if not own or self._is_own_outdated or _takes(own, blocked):
                own = self._detours.search(*node, blocked, self._unreliable, own + way.steps)
                self._is_own_outdated = False
        self._own = own if own and offered[own[0].action] else []
        if is_blocked and not self._own and not self._is_waiting:
            log.warning("an obstacle is on the policy's way, and there is no safe way round it")
        self._is_waiting = is_blocked and not self._own

        steps = self._own or way.steps + way.after
        self.route = [int(self._detours.targets[step.cell, step.action]) for step in steps]
        if steps[0] != proposed and is_blocked:
            self.detours += 1
        elif steps[0] != proposed:
            self.shortcuts.add(node)
        return steps[0].action

    def _is_on_own(self, node: tuple[int, int]) -> bool:
        return len(self._own) > 1 and self._own[1][:2] == node

    def _follow_policy(self, memory: int, step: Step) -> _Way:
        world, mission, detours = self._world, self._mission, self._detours
        steps, met, lap = list[Step](), set[tuple[int, Step]](), 0
        while (memory, step) not in met and not 0 < lap <= len(steps) - _PAST_A_LAP:
            met.add((memory, step))
            steps.append(step)
            cell = int(detours.targets[step.cell, step.action])
            state = int(mission.table[step.state, detours.letters[cell]])
            is_over = mission.violated[state] or not world.drivable[cell].any()
            if is_over or mission.satisfied[state] or mission.holding[state, detours.letters[cell]]:
                return _Way(steps, [], is_circle=False)
            if not lap and state != step.state and mission.completes_lap(step.state, state):
                lap = len(steps)
            memory, action = self.policy.step(
                memory, cell, world.labels[cell], world.drivable[cell]
            )
            step = Step(state, cell, action)
        return _Way(steps[: lap or None], steps[lap:] if lap else [], is_circle=not lap)


def _takes(steps: list[Step], moves: Bools) -> bool:
    return any(moves[step.cell, step.action] for step in steps)
