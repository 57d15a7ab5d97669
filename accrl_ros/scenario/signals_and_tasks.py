"""Giving a world the signals and the tasks of its scenario."""

import dataclasses
from collections.abc import Collection, Iterable

import numpy as np

from accrl_ros.scenario.keyed_errors import at_key
from accrl_ros.scenario.schema import ScenarioFile, SignalSection, TaskSection
from accrl_ros.util.errors import InputError, unknown_name
from accrl_ros.world.signals import Signal, check_count
from accrl_ros.world.tasks import MOST_TASKS, Task
from accrl_ros.world.world import World

_TURNS_OFF = 0.2  # the chance for a signal that no region clears


def with_signals_and_tasks(world: World, content: ScenarioFile) -> World:
    with at_key("signals"):
        check_count(content.signals)
    with at_key("tasks"):
        if len(content.tasks) > MOST_TASKS:
            raise InputError(f"{len(content.tasks)} tasks are over the limit of {MOST_TASKS}")
    signals = []
    tasks = []
    for name, signal in content.signals.items():
        with at_key("signals", name):
            if name in world.regions:
                raise InputError(f"the signal '{name}' has the name of a region")
            signals.append(_signal(name, signal, world, content.signals.keys() - {name}))
    for name, task in content.tasks.items():
        with at_key("tasks", name):
            if name in world.regions or name in content.signals:
                raise InputError(f"the task '{name}' has the name of a region or a signal")
            tasks.append(_task(name, task, world))
    chances = tuple(task.chance for task in content.tasks.values())
    waits = tuple(task.wait for task in content.tasks.values())
    return dataclasses.replace(
        world, signals=tuple(signals), tasks=tuple(tasks), task_chances=chances, task_waits=waits
    )


def _signal(name: str, given: SignalSection, world: World, others: Collection[str]) -> Signal:
    _require(f"signals.{name}.cleared_by", "region", given.cleared_by, world.regions)
    _require(f"signals.{name}.after", "signal", filter(None, [given.after]), others)
    turns_off = given.turns_off
    if turns_off is None:
        turns_off = 0.0 if given.cleared_by else _TURNS_OFF
    rules = given.turns_on, turns_off, bool(given.default), given.after
    return Signal(name, *rules, frozenset(given.cleared_by))


def _task(name: str, given: TaskSection, world: World) -> Task:
    _require(f"tasks.{name}.at", "region", given.at, world.regions)
    cells = np.any([world.regions[region] for region in given.at], axis=0)
    return Task(name, cells & ~world.keep_out & ~world.dynamics.absorbing, given.tries)


def _require(key: str, kind: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{key}: {unknown_name(kind, name, known)}")
