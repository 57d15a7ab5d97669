"""Whether a run waits for its signals, and where it had best do so.

A policy that expects a signal to end soon may wait for that anywhere, such as next to the dock
while its battery is low. If the signal ends only in the dock, it would wait for ever.
"""

from functools import cached_property

import numpy as np

from accrl_ros.agents.policy import Policy
from accrl_ros.ltl.tables import Tables
from accrl_ros.robot.detours import Step
from accrl_ros.world.moves import IDLE
from accrl_ros.world.signals import number_of, valuations
from accrl_ros.world.world import World

Names = frozenset[str]


class Waiting:
    """In each method, `on` are the signals as they are."""

    def __init__(self, world: World, mission: Tables) -> None:
        self._world = world
        self._mission = mission

    def is_waiting(self, policy: Policy, memory: int, step: Step, on: Names) -> bool:
        """The mission asks nothing for now, or the policy stands until the signals change."""
        mission = self._mission
        if mission.awaits_signals[step.state, number_of(mission.signals, on)]:
            return True
        memories = [memory] if step.action == IDLE and policy.signals else []
        for one in memories:  # which grows
            for signals in valuations(policy.signals):
                after, action = self._act(policy, one, step.cell, signals)
                if action != IDLE:
                    return True
                if after not in memories:
                    memories.append(after)
        return False

    def requests(self, step: Step, on: Names) -> Names:
        """Of the signals that are on, those that ask for something and forbid nothing."""
        mission = self._mission
        asking = on & self._asking
        if not (asking and self._world.first_task > IDLE):
            return frozenset()
        after = self._read(step.state, self._world.labels[step.cell] | on - asking)
        forbidden = mission.violated[mission.table[[step.state, after]]]
        return asking if (forbidden[0] == forbidden[1]).all() else frozenset()

    def is_the_place(self, step: Step, on: Names, requests: Names) -> bool:
        """It matters to the mission whether the requests end here, or in no region."""
        here, nowhere = (
            self._read(self._read(step.state, regions | on), regions | on - requests)
            for regions in (self._world.labels[step.cell], frozenset[str]())
        )
        return here != nowhere

    def ever_takes(self, policy: Policy, step: Step, on: Names) -> bool:
        """In some stage the policy has this action in this cell."""
        memories = range(len(policy.ranking))
        return any(self._act(policy, one, step.cell, on)[1] == step.action for one in memories)

    @cached_property
    def _asking(self) -> Names:
        """Each can lengthen the way to acceptance, and is never a violation by itself."""
        mission = self._mission
        names = []
        distance = mission.distance[mission.table[:, mission.with_signals()]]
        for bit, name in enumerate(mission.signals):
            flipped = distance[..., np.arange(distance.shape[2]) ^ 1 << bit]
            if (distance != flipped).any() and (np.isinf(distance) == np.isinf(flipped)).all():
                names.append(name)
        return frozenset(names)

    def _read(self, state: int, labels: Names) -> int:
        return int(self._mission.table[state, self._mission.columns([labels])[0]])

    def _act(self, policy: Policy, memory: int, cell: int, signals: Names) -> tuple[int, int]:
        world = self._world
        offered = world.with_tasks(world.drivable[cell], cell)
        return policy.act(memory, cell, world.labels[cell] | signals, offered)
