"""`accrl check`: how a scenario was read."""

import functools
import itertools
import math
import shutil
import textwrap

from accrl_ros.evaluation import routes
from accrl_ros.ltl.tables import START
from accrl_ros.reporting.drawing import draw
from accrl_ros.scenario.loading import Scenario
from accrl_ros.scenario.schema import TaskSection
from accrl_ros.scenario.spec import ScenarioSpec
from accrl_ros.util.escaping import as_lines
from accrl_ros.util.progress import phase
from accrl_ros.util.wording import Report, counted
from accrl_ros.world.world import World

_INDENT = 11  # characters
_NARROWEST = 30  # characters
_WIDEST = 100  # characters
_WITHOUT_A_TERMINAL = (80, 60)
_MOST_LEGS = 20


@phase("Looking for example runs")
def check_report(scenario: Scenario, spec: ScenarioSpec) -> Report:
    starts_with_a_path, unreachable = routes.require_a_path(scenario)
    automaton = scenario.automaton
    world = scenario.world
    grid = scenario.world.grid
    examples = {"satisfying": routes.satisfying_run, "violating": routes.violating_run}
    return {
        "scenario": scenario.name,
        "mission": automaton.formula.text,
        "words": [part.words for part in automaton.formula.parts],
        "atoms": sorted(automaton.formula.atoms),
        "automaton_states": len(automaton),
        "rabin_pairs": int(automaton.good.any(axis=1).sum()),
        "feasible_letters": len(automaton.letters),
        "distance": int(automaton.distance[START]),
        "rows": grid.rows,
        "columns": grid.columns,
        "cell_size": grid.cell_size,
        "free_cells": int(grid.free.sum()),
        "start_cells": len(scenario.starts),
        "start_cells_with_a_path": starts_with_a_path,
        "regions": {name: int(cells.sum()) for name, cells in world.regions.items()},
        "signals": {name: _signal_in_words(name, spec) for name in world.signal_names},
        "signal_topics": [one.topic for one in spec.signals.values() if one.topic],
        "tasks": {name: _task_in_words(one) for name, one in spec.tasks.items()},
        "idle": scenario.idle or None,
        "one_way": world.one_way,
        "poses": {name: list(pose) for name, pose in world.poses.items()},
        "unreachable_regions": unreachable,
        "warnings": [*automaton.formula.warnings, *filter(None, [scenario.idle_warning])],
        **{f"{name}_run": _fields_of(find(scenario)) for name, find in examples.items()},
    }


def _fields_of(example: routes.Example | None) -> Report | None:
    if example is None:
        return None
    fields = example._asdict()
    if not any(example.passing):
        del fields["passing"]
    return fields


def describe_check(report: Report, world: World) -> str:
    regions = ", ".join(f"{name} ({counted(n, 'cell')})" for name, n in report["regions"].items())
    first, *others = report["words"]
    rows = [
        ("Mission", report["mission"]),
        ("In words", first),
        *(("", f"and {words}") for words in others),
        ("Satisfied", describe_example(report["satisfying_run"], world)),
        ("Violated", describe_example(report["violating_run"], world)),
        (
            "Automaton",
            f"{counted(report['automaton_states'], 'state')}, "
            f"{counted(report['rabin_pairs'], 'Rabin pair')}, "
            f"{counted(report['feasible_letters'], 'feasible letter')}; "
            f"{counted(report['distance'], 'hop')} from acceptance",
        ),
        (
            "World",
            f"{report['rows']} × {report['columns']} cells of {report['cell_size']:g} m, "
            f"{report['free_cells']:,} of them free",
        ),
        ("Regions", regions or "none"),
        *(
            ("" if number else kind.capitalize(), f"{name}: {words}")
            for kind in ("signals", "tasks")
            for number, (name, words) in enumerate(report[kind].items())
        ),
        *_describe_the_routine(report),
        ("Starts", describe_starts(report)),
    ]
    width, height = shutil.get_terminal_size(_WITHOUT_A_TERMINAL)
    width = max(width, _NARROWEST)
    wrap = functools.partial(textwrap.wrap, break_on_hyphens=False)
    lines = []
    for title, text in rows:
        head = title.ljust(_INDENT)
        hanging = " " * (_INDENT + 2)
        lines += wrap(text, min(width, _WIDEST), initial_indent=head, subsequent_indent=hanging)
    for line in ["", *draw(world, width, height)]:
        lines += wrap(line, width) if len(line) > width else [line]
    return as_lines(lines)


def _describe_the_routine(report: Report) -> list[tuple[str, str]]:
    rows = {
        "Idle": report["idle"],
        "One way": ", ".join(f"{name} at {yaw:.2f} rad" for name, yaw in report["one_way"].items()),
        "Poses": ", ".join(f"{name} at {pose}" for name, pose in report["poses"].items()),
    }
    return [(title, text) for title, text in rows.items() if text]


def describe_starts(report: Report) -> str:
    starts = counted(report["start_cells"], "cell")
    if stranded := report["start_cells"] - report["start_cells_with_a_path"]:
        starts += f"; from {stranded:,} of them no path satisfies the mission"
    return starts


def describe_example(example: Report | None, world: World) -> str:
    if example is None:
        return "by no run that was found"
    cells = example["cells"]
    loop = example["loop"]
    passing = example.get("passing") or [[]] * len(cells + loop)
    steps = list(zip(cells + loop, map(frozenset, passing), strict=True))
    start = f"{'in' if world.labels[cells[0]] else 'at'} {_place(cells[0], world)}"
    parts = [f"by starting {start}"]
    again = _legs(steps[len(cells) - 1 :], world)
    if legs := _legs(steps[: len(cells)], world):
        parts.append(f"going {legs}" if legs[0].isdigit() else legs)
    if len(loop) > 1 or (loop and steps[-1][1]):
        parts.append(f"and then round and round: {again or 'the same'}")
    else:
        if again:
            parts.append(again)
        parts.append("and then staying there" if loop else "whatever follows")
    return ", ".join(parts) + ("; this takes a slip" if example["needs_slips"] else "")


def _legs(steps: list[tuple[int, frozenset[str]]], world: World) -> str:
    """The distance to each point where the way enters a region, or has news, and to its end."""
    legs = []
    metres = 0.0
    centres = world.grid.centres
    for step, ((cell, before), (after, now)) in enumerate(itertools.pairwise(steps), 2):
        metres += math.dist(centres[cell], centres[after])
        turned = [name for name in world.signal_names if name in before ^ now]
        news = [f"{name} turning {'on' if name in now else 'off'}" for name in turned]
        news += [f"doing {name}" for name in world.task_names if name in now]
        if metres and (world.enters_a_region(cell, after) or news or step == len(steps)):
            legs.append(f"{_number(metres)} m to {_place(after, world)}")
            metres = 0.0
        legs += news
    if len(legs) > _MOST_LEGS:
        legs[_MOST_LEGS - 2 : -1] = [f"{len(legs) - _MOST_LEGS + 1:,} more legs"]
    return ", ".join(legs)


def _signal_in_words(name: str, spec: ScenarioSpec) -> str:
    given = spec.signals[name]
    signal = spec.world.signals[spec.world.signal_names.index(name)]
    tests = {"below": given.below, "above": given.above, "equal to": given.equals}
    test = next((f"{word} {value}" for word, value in tests.items() if value is not None), "true")
    real = f"on while {given.field} on {given.topic} is {test}" if given.topic else "no topic"
    if given.timeout:
        real += f", and silent for {given.timeout:g} s at most"
    after = f" after {signal.after}" if signal.after else ""
    cleared = f", and off in {' and '.join(given.cleared_by)}" if given.cleared_by else ""
    return (
        f"{real}. Simulated, it turns on with chance {signal.turns_on:g}{after}, off with "
        f"{signal.turns_off:g}{cleared}"
    )


def _task_in_words(given: TaskSection) -> str:
    real = "nothing to call" if given.wait is None else f"wait {given.wait:g} s"
    if given.service or given.action:
        called = f"service {given.service}" if given.service else f"action {given.action}"
        real = f"the {called}, in up to {counted(given.tries, 'try', 'tries')}"
    return f"at {' or '.join(given.at)}, {real}. Simulated, it works with chance {given.chance:g}"


def _place(cell: int, world: World) -> str:
    point = "({}, {})".format(*map(_number, world.grid.centres[cell]))
    return f"{' + '.join(sorted(world.labels[cell]))} {point}".strip()


def _number(metres: float) -> str:
    return f"{round(metres, 1) + 0.0:.10g}"
