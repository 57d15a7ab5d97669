"""The mission for those who only judge runs: from the scenario, or from a policy without Spot."""

import logging
import os
from typing import NamedTuple

import numpy as np

from accrl_ros.errors import InputError, unknown_name
from accrl_ros.learning.policy import Policy
from accrl_ros.mission.acceptance import Acceptance
from accrl_ros.mission.tables import Tables
from accrl_ros.scenario.site import Site
from accrl_ros.world.world import World

log = logging.getLogger(__name__)


class Judge(NamedTuple):
    """Unless it `knows` the mission, its `tables` never come to a verdict."""

    tables: Tables
    knows: bool = True


def judge_for(site: Site, policy: str) -> Judge:
    """Of the policy in this file, or else of the scenario's mission."""
    if policy:
        return judge_of_policy(site, policy_for(site.world, policy))
    return judge_of_mission(site, "")


def judge_of_mission(site: Site, mission: str) -> Judge:
    from accrl_ros.scenario.loading import scenario_of

    return Judge(scenario_of(site, mission).automaton)


def judge_of_policy(site: Site, policy: Policy) -> Judge:
    """A policy file that does not hold its acceptance needs Spot to be judged."""
    acceptance = policy.acceptance
    if acceptance is None:
        try:
            return judge_of_mission(site, policy.mission)
        except InputError as error:
            log.warning("this policy's runs go on until you stop them, unjudged: %s", error)
        never = np.zeros((1, len(policy.table)), bool)
        acceptance = Acceptance(never, never, never[0], never[0])
    tables = Tables(policy.atoms, policy.letters, policy.table, acceptance)
    for labels in {site.world.labels[cell] for cell in np.flatnonzero(site.world.enterable)}:
        if tables.column(labels) is None:
            tables = tables.extended(labels)
    return Judge(tables, policy.acceptance is not None)


def policy_for(world: World, source: str) -> Policy:
    """Read a policy file, or the policy.json in a folder. It must fit the world."""
    path = os.path.expanduser(source)
    policy = Policy.load(os.path.join(path, "policy.json") if os.path.isdir(path) else path)
    policy.require_size(*world.dynamics.offered.shape)
    for name in sorted(policy.atoms.difference(world.regions)):
        raise InputError(f"the policy has an {unknown_name('region', name, world.regions)}")
    return policy
