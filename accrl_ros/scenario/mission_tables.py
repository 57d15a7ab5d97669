"""The mission for those who only judge runs: from the scenario, or from a policy without Spot."""

import logging
import os
from typing import NamedTuple

import numpy as np

from accrl_ros.agents.policy import Policy
from accrl_ros.gridworld.world import World
from accrl_ros.ltl.acceptance import Acceptance
from accrl_ros.ltl.tables import Tables
from accrl_ros.scenario.spec import ScenarioSpec
from accrl_ros.util.errors import InputError, unknown_name

log = logging.getLogger(__name__)


class MissionTables(NamedTuple):
    """Unless it `is_known` the mission, its `tables` never come to a verdict."""

    tables: Tables
    is_known: bool = True


def tables_for(spec: ScenarioSpec, policy: str) -> MissionTables:
    """Of the policy in this file, or else of the scenario's mission."""
    if policy:
        return tables_of_policy(spec, policy_for(spec.world, policy))
    return tables_of_mission(spec, "")


def tables_of_mission(spec: ScenarioSpec, mission: str) -> MissionTables:
    from accrl_ros.scenario.loading import scenario_of

    return MissionTables(scenario_of(spec, mission).automaton)


def tables_of_policy(spec: ScenarioSpec, policy: Policy) -> MissionTables:
    """A policy file that does not hold its acceptance needs Spot to be judged."""
    acceptance = policy.acceptance
    if acceptance is None:
        try:
            return tables_of_mission(spec, policy.mission)
        except InputError as error:
            log.warning("this policy's runs go on until you stop them, unjudged: %s", error)
        never = np.zeros((1, len(policy.table)), bool)
        acceptance = Acceptance(never, never, never[0], never[0])
    tasks = [name for name in policy.tasks if name in policy.atoms]
    tables = Tables(policy.atoms, policy.letters, policy.table, acceptance, policy.signals, tasks)
    for labels in spec.world.label_sets:
        if tables.column(labels) is None:
            tables = tables.extended(labels)
    return MissionTables(tables, policy.acceptance is not None)


def policy_for(world: World, source: str) -> Policy:
    """Read a policy file, or the policy.json in a folder. It must fit the world."""
    path = os.path.expanduser(source)
    policy = Policy.load(os.path.join(path, "policy.json") if os.path.isdir(path) else path)
    require_fit(policy, world)
    for name in sorted(policy.atoms.difference(world.regions, policy.signals, policy.tasks)):
        raise InputError(f"the policy has an {unknown_name('region', name, world.regions)}")
    return policy


def require_fit(policy: Policy, world: World) -> None:
    """The world may have gained signals since, and tasks after the policy's own."""
    policy.require_size(*world.dynamics.offered.shape)
    for name in (name for name in policy.signals if name not in world.signal_names):
        raise InputError(f"the policy has an {unknown_name('signal', name, world.signal_names)}")
    if policy.tasks != world.task_names[: len(policy.tasks)]:
        raise InputError(
            f"the policy's tasks are {', '.join(policy.tasks)}, in this order, and this world's "
            f"are {', '.join(world.task_names) or 'none'}"
        )
