"""The route of a run: the policy's, unless that is blocked or leads nowhere.

Where moves slip, the safest way past a hazard can be to aim beside it until a slip helps. A policy
from such a world would have an accurate robot circle for ever. A *shortcut* leaves that circle,
and a *detour* goes round an obstacle, or round a place that is too narrow for the robot's body.
Both take the signals to stay as they are.
"""

import functools
import itertools
import logging
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from accrl_ros.agents.policy import Policy
from accrl_ros.ltl.tables import Tables
from accrl_ros.robot.detours import Detours, Step
from accrl_ros.robot.waiting import Waiting
from accrl_ros.util.arrays import Bools
from accrl_ros.world.moves import IDLE
from accrl_ros.world.world import World

log = logging.getLogger(__name__)

_PROOF = 12  # moves in a row that went as aimed; a 3% chance where a quarter of them slip
_PAST_A_LAP = 12  # moves of the next lap that a route shows, so that the robot need not slow


class _Way(NamedTuple):
    """The policy's steps if none slips, up to the end of the run or lap, and `after` a lap.

    They may also end in a circle, or where the policy `waits` for a signal.
    """

    steps: list[Step]
    after: list[Step]
    is_circle: bool = False
    waits: bool = False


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
        self.policy = policy
        self._world = world
        self._mission = mission
        self._may_cut_short = may_cut_short
        self._signals = frozenset[str]()
        self._detours_with = functools.cache(lambda signals: Detours(world, mission, signals))
        self._detours = self._detours_with(self._signals)
        self._waiting = Waiting(world, mission)
        self._waits_in: int | None = None
        self.blocked = np.zeros_like(world.offered)
        self.begin_lap()
        self._own: list[Step] = []
        self._is_own_outdated = self._is_waiting = False
        self._accurate = self.detours = 0
        self.route: list[int] = []
        self.shortcuts: set[tuple[int, int]] = set()

    def begin_lap(self) -> None:
        """Or a run. Every move gets a new chance."""
        self._was_in_the_way, self._unreliable = np.zeros((2, *self.blocked.shape), bool)

    def sense(self, labels: Collection[str]) -> None:
        """Take up the signals among a step's labels."""
        if (signals := frozenset(self._world.signal_names).intersection(labels)) != self._signals:
            self._detours = self._detours_with(signals)
            self._signals = signals
            self._is_own_outdated = True

    def propose(
        self, memory: int, state: int, cell: int, labels: Collection[str], moves: Bools
    ) -> tuple[int, Step]:
        """The policy's memory and step. It is offered only tasks that matter to the mission."""
        offered = self._world.with_tasks(moves, cell)
        if self._world.tasks:
            offered[len(moves) :] &= self._detours.matters(state, cell)
        memory, action = self.policy.act(memory, cell, labels, offered)
        return memory, Step(state, cell, action)

    def awaits_signals(self, memory: int, step: Step) -> bool:
        """The policy would wait with this step, or the run has come to the place to wait in."""
        is_there = self._waits_in == step.cell
        return is_there or self._waiting.is_waiting(self.policy, memory, step, self._signals)

    def avoid(self, blocked: Bools) -> None:
        blocked = np.pad(blocked, ((0, 0), (0, len(self._world.tasks))))
        self._unreliable |= blocked & ~self.blocked & self._was_in_the_way
        self._is_own_outdated |= bool((self.blocked & ~blocked).any())
        self.blocked = blocked

    def arrive(self, cell: int) -> None:
        """The latest action has ended here."""
        self._accurate = self._accurate + 1 if [cell] == self.route[:1] else 0

    def review(self, memory: int, proposed: Step, offered: Bools) -> int:
        """The action to take, in place of the one that the policy proposes with this memory."""
        way = self._follow_policy(memory, proposed)
        node = proposed[:2]
        blocked = self.blocked
        onward = self._way_past_requests(memory, proposed, offered) if way.waits else None
        self._waits_in = proposed.cell if onward and onward.steps[0].action == IDLE else None
        way = onward or way
        is_proven = self._accurate >= _PROOF or node in self.shortcuts or self._is_on_own(node)
        for _, cell, action in self._own + way.steps:
            self._was_in_the_way[cell, action] |= blocked[cell, action]
        is_closed = any(map(self._detours.is_closed, way.steps))
        is_blocked = is_closed or _takes(way.steps, blocked | self._unreliable)
        own = []
        if is_blocked or (way.is_circle and self._may_cut_short and is_proven):
            own = self._own[1:] if self._is_on_own(node) else []
            if not own or self._is_own_outdated or _takes(own, blocked):
                until = way.steps[-1] if way.waits else None
                own = self._detours.search(*node, blocked, self._unreliable, own + way.steps, until)
                self._is_own_outdated = False
        is_offered = own and self._world.with_tasks(offered, proposed.cell)[own[0].action]
        self._own = own if is_offered and not self._is_unsafe(own[0], way) else []
        is_waiting = is_blocked and not is_closed and not self._own
        if is_waiting and not self._is_waiting:
            log.warning("an obstacle is on the policy's way, and there is no safe way round it")
        self._is_waiting = is_waiting

        steps = self._own or self._as_far_as_open(way.steps + way.after)
        self.route = [int(self._detours.targets[step.cell, step.action]) for step in steps]
        if steps[0] != proposed and is_blocked:
            self.detours += 1
        elif steps[0] != proposed:
            self.shortcuts.add(node)
        return steps[0].action

    def lack_of_room(self, memory: int, proposed: Step) -> str | None:
        """In words, where the robot's body cannot pass, if that leaves the run no way."""
        way = self._follow_policy(memory, proposed)
        last = way.steps[-1]
        is_lost = way.is_circle or self._mission.violated[self._detours.successor(last)]
        if not is_lost and not any(map(self._detours.is_closed, way.steps)):
            return None
        return self._detours.lack_of_room(proposed.state, proposed.cell)

    def _as_far_as_open(self, steps: list[Step]) -> list[Step]:
        """The robot waits before a closed move, which a signal may open."""
        is_closed = self._detours.is_closed
        first = steps[0]
        if not is_closed(first):
            return list(itertools.takewhile(lambda step: not is_closed(step), steps))
        if self._signals:
            self._waits_in = first.cell
        return [first._replace(action=IDLE) if self._world.first_task > IDLE else first]

    def _is_unsafe(self, own: Step, way: _Way) -> bool:
        """Only the policy knows whether the signals bode well for entering a place of danger."""
        return self._enters_danger(own) and not any(map(self._detours.is_at_risk, way.steps))

    def _enters_danger(self, step: Step) -> bool:
        is_at_risk = self._detours.is_at_risk
        return is_at_risk(step) and not is_at_risk(step._replace(action=IDLE))

    def _way_past_requests(self, memory: int, step: Step, offered: Bools) -> _Way | None:
        """The policy's as if the requests had ended, up to a place where their end matters."""
        waiting = self._waiting
        on = self._signals
        detours = self._detours
        if not (requests := waiting.requests(step, on)):
            return None
        labels = self._world.labels[step.cell] | on - requests
        way = self._follow_policy(*self.propose(memory, *step[:2], labels, offered), requests)
        for number, one in enumerate(way.steps):
            if waiting.is_the_place(one, on, requests) or self._has_a_task_after(requests, one):
                return _Way([*way.steps[:number], one._replace(action=IDLE)], [], waits=True)
            is_unsafe = self._enters_danger(one) and not waiting.ever_takes(self.policy, one, on)
            if is_unsafe or self._mission.violated[detours.successor(one)]:
                return None
            if self._world.task_of(one.action):
                return _Way(way.steps[: number + 1], [], waits=True)
        return None if way.is_circle else way._replace(after=[])

    def _has_a_task_after(self, requests: frozenset[str], step: Step) -> bool:
        """One of its cell would matter to the mission only once they have ended."""
        later = self._detours_with(self._signals - requests).matters(*step[:2])
        is_here = self._world.offered[step.cell, self._world.first_task :]
        return bool((is_here & later & ~self._detours.matters(*step[:2])).any())

    def _is_on_own(self, node: tuple[int, int]) -> bool:
        return len(self._own) > 1 and self._own[1][:2] == node

    def _follow_policy(self, memory: int, step: Step, hidden: Collection[str] = ()) -> _Way:
        """It is not shown the `hidden` signals."""
        world = self._world
        mission = self._mission
        detours = self._detours
        steps = list[Step]()
        met = set[tuple[int, Step]]()
        lap = 0
        while (memory, step) not in met and not 0 < lap <= len(steps) - _PAST_A_LAP:
            met.add((memory, step))
            steps.append(step)
            cell = int(detours.targets[step.cell, step.action])
            state = detours.successor(step)
            is_over = mission.violated[state] or not world.drivable[cell].any()
            if is_over or mission.satisfied[state] or mission.holding[state, detours.letters[cell]]:
                return _Way(steps, [])
            if not lap and state != step.state and mission.completes_lap(step.state, state):
                lap = len(steps)
            labels = detours.labels(step).difference(hidden)
            memory, step = self.propose(memory, state, cell, labels, world.drivable[cell])
        if lap:
            return _Way(steps[:lap], steps[lap:])
        waits = self._waiting.is_waiting(self.policy, memory, step, self._signals)
        return _Way(steps, [], not waits, waits)


def _takes(steps: list[Step], moves: Bools) -> bool:
    return any(moves[step.cell, step.action] for step in steps)
