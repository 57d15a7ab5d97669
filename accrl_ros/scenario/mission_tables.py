"""The mission for those who only judge runs: from the scenario, or from a policy without Spot."""

import logging
import os
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from accrl_ros.agents.policy import Policy
from accrl_ros.ltl.acceptance import Acceptance
from accrl_ros.ltl.rules import invariant, with_rules
from accrl_ros.ltl.syntax_tree import Tree, conjuncts_of
from accrl_ros.ltl.tables import Tables
from accrl_ros.scenario.policy_record import differences, map_differences
from accrl_ros.scenario.spec import ScenarioSpec
from accrl_ros.util.errors import InputError, unknown_name
from accrl_ros.world.signals import valuations
from accrl_ros.world.world import World

log = logging.getLogger(__name__)


class MissionTables(NamedTuple):
    """Unless it `is_known` the mission, its `tables` never come to a verdict.

    If it `outlasts_the_work`, that is only for the rules, which a signal may ask to be kept again.
    """

    tables: Tables
    is_known: bool = True
    outlasts_the_work: bool = False

    def is_at_an_end(self, state: int, labels: Collection[str]) -> bool:
        """The work is done, the rules ask for nothing now, and no signal forbids this place."""
        if not self.outlasts_the_work:
            return False
        tables = self.tables
        column = tables.nearest_column(labels)
        is_safe = not tables.violated[tables.table[state, tables.with_signals()[column]]].any()
        return is_safe and bool(tables.accepts_for_ever[state, column])


def tables_for(spec: ScenarioSpec, policy: str) -> MissionTables:
    """Of the policy in this file, or else of the scenario's mission."""
    if policy:
        return tables_of_policy(spec, policy_for(spec, policy))
    return tables_of_mission(spec, "")


def tables_of_mission(spec: ScenarioSpec, mission: str) -> MissionTables:
    from accrl_ros.scenario.loading import scenario_of

    return MissionTables(scenario_of(spec, mission).automaton)


def tables_of_policy(spec: ScenarioSpec, policy: Policy) -> MissionTables:
    """The policy's mission, which the scenario's rules and hard keep-outs bind as well.

    A policy that records its scenario has those in its own mission.
    """
    world = spec.world
    mission = _own_tables(spec, policy)._replace(outlasts_the_work=_only_rules_react(spec))
    for labels in world.label_sets_of_cells:
        if mission.tables.column(labels) is None:
            mission = mission._replace(tables=mission.tables.extended(labels))
    is_complete = all(mission.tables.column(labels) is not None for labels in world.label_sets)
    if policy.made_for and is_complete and mission.is_known:
        return mission
    signals = valuations(world.signal_names)
    letters = [labels | on for labels in world.label_sets for on in signals]
    rules = _rules_without_spot(spec, policy, mission.is_known) or _rules_by_spot(spec)
    return mission._replace(tables=with_rules(mission.tables, rules, letters))


def _only_rules_react(spec: ScenarioSpec) -> bool:
    """It has rules, and its mission does not keep waiting for signals by itself."""
    if not spec.rules.text:
        return False
    world = spec.world
    parts = conjuncts_of(str(spec.mission), world.names)
    lasting = [part for part in parts if not (part.is_invariant or part.symbol == "F")]
    return not any(part.names(name) for part in lasting for name in world.signal_names)


def _own_tables(spec: ScenarioSpec, policy: Policy) -> MissionTables:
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
    return MissionTables(tables, policy.acceptance is not None)


def _rules_without_spot(spec: ScenarioSpec, policy: Policy, is_judged: bool) -> Tables | None:
    """The invariants and the hard keep-outs; None if the scenario may have further rules.

    A part that the policy's own mission has too needs no rule, if that mission `is_judged`.
    """
    world = spec.world
    try:
        parts = conjuncts_of(str(spec.mission), world.names)
        if spec.rules.text:
            parts |= conjuncts_of(spec.rules.text, world.names)
        own = conjuncts_of(policy.mission, world.names) if is_judged else frozenset[Tree]()
    except InputError:  # One of the two is an automaton.
        return None
    if not all(part.is_invariant or part.is_eventuality for part in parts - own):
        return None
    conditions = [part.operands[0] for part in parts if part.is_invariant]

    def is_allowed(labels: frozenset[str]) -> bool:
        return labels.isdisjoint(world.hard) and all(one.holds_for(labels) for one in conditions)

    named = {name for name in world.names if any(one.names(name) for one in conditions)}
    named.update(world.hard)
    signals = [name for name in world.signal_names if name in named]
    letters = {
        labels.intersection(named) | on for labels in world.label_sets for on in valuations(signals)
    }
    tasks = [name for name in world.task_names if name in named]
    return invariant(is_allowed, letters, signals, tasks)


def _rules_by_spot(spec: ScenarioSpec) -> Tables:
    try:
        from accrl_ros.scenario.loading import scenario_of
    except InputError as error:
        raise InputError(
            f"the policy's file does not show that it keeps the rules of {spec.path}, so train it "
            f"again or install Spot; {error}"
        ) from None
    return scenario_of(spec).with_goal("true").automaton


def load_policy(source: str) -> Policy:
    """Read a policy file, or the policy.json in a folder."""
    path = os.path.expanduser(source)
    return Policy.load(os.path.join(path, "policy.json") if os.path.isdir(path) else path)


def policy_for(spec: ScenarioSpec, source: str) -> Policy:
    """Read one that must have been made for this scenario."""
    policy = load_policy(source)
    world = spec.world
    if policy.made_for and (
        found := differences(policy.made_for, world, spec.mission, spec.rules.text)
    ):
        raise InputError(
            f"the policy was made for another scenario than {spec.path} is now: "
            f"{'; '.join(found)}. Train it again, which `--model` shortens"
        )
    require_fit(policy, world)
    for name in sorted(policy.atoms.difference(world.regions, policy.signals, policy.tasks)):
        raise InputError(f"the policy has an {unknown_name('region', name, world.regions)}")
    return policy


def require_fit(policy: Policy, world: World) -> None:
    """The world may have gained signals since, and tasks after the policy's own."""
    policy.require_size(*world.dynamics.offered.shape)
    if policy.made_for and (found := list(map_differences(policy.made_for, world.grid))):
        raise InputError(f"the policy was made for another world: {'; '.join(found)}")
    for name in (name for name in policy.signals if name not in world.signal_names):
        raise InputError(f"the policy has an {unknown_name('signal', name, world.signal_names)}")
    if policy.tasks != world.task_names[: len(policy.tasks)]:
        raise InputError(
            f"the policy's tasks are {', '.join(policy.tasks)}, in this order, and this world's "
            f"are {', '.join(world.task_names) or 'none'}"
        )
