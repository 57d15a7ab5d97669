"""The product in which a run is planned: the map, the mission and a policy's memory."""

import functools
from collections.abc import Collection

import numpy as np

from accrl_ros.agents.joint_automaton import joint_automaton
from accrl_ros.agents.policy import Policy
from accrl_ros.ltl.rules import forbidden
from accrl_ros.ltl.tables import Tables
from accrl_ros.planning.quickest import TOLERANCE, Determinization
from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.world.clearance import Ways
from accrl_ros.world.moves import targets
from accrl_ros.world.signals import number_of, valuations
from accrl_ros.world.world import World

_OTHER_ACTION = TOLERANCE + 0.3  # This is the regret that is assumed where a policy carries none.


class RunProduct:
    """Its states are those of a `JointAutomaton`, and a node is a state and a cell.

    Attributes:
        aims: [cell, action], the cell where it ends if it does not slip.
        is_usable: [state, cell, action], it is among the `moves`, or a task that the mission needs.
        is_complete: [state, cell], the run is completed there.
        is_goal: the same, or a lap is.
    """

    def __init__(self, policy: Policy, world: World, mission: Tables, moves: Bools) -> None:
        self._world = world
        self._mission = mission
        self._signals = list(dict.fromkeys([*mission.signals, *policy.signals]))
        self.joint = joint_automaton(
            mission, policy, world.labels, world.tasks, self._signals, world.label_sets
        )
        joint = self.joint
        parts = np.column_stack([joint.state, joint.memory, joint.valuation]).tolist()
        self._states = {tuple(part): state for state, part in enumerate(parts)}

        cells = np.arange(world.grid.size)
        stays = [cells] * len(world.tasks)
        self.aims = np.column_stack([targets(world.grid)[1][:, : world.first_task], *stays])
        self.violated = joint.acceptance.violated
        self.ways = Determinization(
            joint.table,
            joint.valuation,
            self.violated,
            joint.alphabet,
            self.aims,
            world.grid.columns,
            world.lasting_signals(self._signals),
        )

        letters = joint.alphabet.letters[:, :, joint.valuation].transpose(2, 0, 1)
        after = joint.state[joint.table[np.arange(len(letters))[:, None, None], letters]]
        is_needed = (after[..., 1:] != after[..., :1])[:, joint.alphabet.zone]
        self.is_usable = np.repeat(world.with_tasks(moves)[None], len(letters), axis=0)
        self.is_usable[..., world.first_task :] &= is_needed

        self.is_complete = mission.is_complete[joint.state[:, None], mission.columns(world.labels)]
        self.is_goal = self.is_complete | mission.ends_lap[joint.state, None]

    def state_of(self, state: int, memory: int, labels: Collection[str]) -> int | None:
        """Return None if labels that this world does not have have led there."""
        return self._states.get((state, memory, number_of(self._signals, labels)))

    def actions_of(self, policy: Policy) -> Ints:
        """Return [state, cell], the policy's best of the usable actions."""
        ranking = policy.ranking[self.joint.memory]
        rank = np.take_along_axis(self.is_usable, ranking, axis=2).argmax(axis=2, keepdims=True)
        return np.take_along_axis(ranking, rank, axis=2)[..., 0]

    def regrets_of(self, policy: Policy, own: Ints) -> Floats:
        """Return [state, cell, action], where the policy has its `own` actions.

        Without regrets of its own, only the policy knows when a signal may turn a move into a
        violation. So no other action may run that risk.
        """
        regrets = np.where(self.ways.is_at_risk, np.inf, _OTHER_ACTION)
        if policy.regrets is not None:
            regrets[..., : policy.regrets.shape[2]] = policy.regrets[self.joint.memory]
        np.put_along_axis(regrets, own[..., None], 0.0, axis=2)
        regrets[~self.is_usable] = np.inf
        return regrets

    @functools.cached_property
    def is_closed(self) -> Bools:
        """[state, cell, action], it would bring the robot's body too near what is forbidden."""
        is_closed = np.zeros_like(self.is_usable)
        for state in np.flatnonzero(~self.violated).tolist():
            is_closed[state, :, : self._world.first_task] = self.clearance_in(state).closed
        return is_closed

    def clearance_in(self, state: int) -> Ways:
        clearance = self._world.clearance
        signals = valuations(self._signals)[self.joint.valuation[state]]
        places = forbidden(self._mission, clearance.places, self.joint.state[state], signals)
        return clearance.ways(places)
