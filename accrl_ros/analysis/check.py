"""`accrl check`: how a scenario was read."""

import itertools
import math
import string
import textwrap

import numpy as np

from accrl_ros.analysis import routes
from accrl_ros.analysis.wording import Report, counted
from accrl_ros.mission.tables import START
from accrl_ros.scenario.loading import Scenario
from accrl_ros.world.world import World

_INDENT, _WIDTH = 11, 100
_MOST_NUMBERED_COLUMNS, _MOST_COLUMNS = 20, 120


def check_report(scenario: Scenario) -> Report:
    automaton, world, grid = scenario.automaton, scenario.world, scenario.world.grid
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
        "start_cells_with_a_path": routes.starts_with_a_path(scenario),
        "regions": {name: int(cells.sum()) for name, cells in world.regions.items()},
        "unreachable_regions": routes.unreachable_regions(scenario),
        **{
            f"{name}_run": found._asdict() if (found := find(scenario)) else None
            for name, find in examples.items()
        },
    }


def describe_check(report: Report, world: World) -> str:
    regions = ", ".join(f"{name} ({counted(n, 'cell')})" for name, n in report["regions"].items())
    starts = counted(report["start_cells"], "cell")
    if stranded := report["start_cells"] - report["start_cells_with_a_path"]:
        starts += f"; from {stranded:,} of them no path satisfies the mission"
    first, *others = report["words"]
    rows = [
        ("Mission", report["mission"]),
        ("In words", first),
        *(("", f"and {words}") for words in others),
        ("Satisfied", _describe_example(report["satisfying_run"], world)),
        ("Violated", _describe_example(report["violating_run"], world)),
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
        ("Starts", starts),
    ]
    lines = [
        textwrap.fill(
            text,
            _WIDTH,
            initial_indent=title.ljust(_INDENT),
            subsequent_indent=" " * (_INDENT + 2),
            break_on_hyphens=False,
        )
        for title, text in rows
    ]
    return "\n".join([*lines, "", *_drawing(world)])


def _describe_example(example: Report | None, world: World) -> str:
    if example is None:
        return "by no run that was found"

    def listed(cells: list[int]) -> str:
        names = (" + ".join(sorted(world.labels[cell])) for cell in cells)
        return ", ".join(f"{c} ({n})" if n else str(c) for c, n in zip(cells, names, strict=True))

    cells, loop = example["cells"], example["loop"]
    ending = f"and then {listed(loop)}, round and round"
    if len(loop) < 2:
        ending = "and then staying there" if loop else "whatever follows"
    way = (
        f"by starting in cell {cells[0]}"
        if len(cells) == 1 and not world.labels[cells[0]]
        else f"by the cells {listed(cells)}"
    )
    return f"{way}, {ending}" + "; this takes a slip" * bool(example["needs_slips"])


def _drawing(world: World) -> list[str]:
    """Each cell with its number; on a wide grid, a character a cell and the numbers beside them."""
    grid, key = world.grid, _letters_for(list(world.regions))
    marks = np.where(grid.free, ".", "#")
    for name in sorted(key, key=lambda name: -world.regions[name].sum()):  # small ones on top
        marks[world.regions[name] & grid.free] = key[name]
    marks = marks.reshape(grid.rows, grid.columns)
    legend = "   ".join(["# wall", *(f"{mark} {name}" for name, mark in key.items())])
    digits = len(str(grid.size - 1))
    if grid.columns <= _MOST_NUMBERED_COLUMNS and grid.rows <= _MOST_COLUMNS:
        cells = [
            "#" * (digits + 1) if mark == "#" else f"{cell:{digits}}{mark.replace('.', ' ')}"
            for cell, mark in enumerate(marks.ravel().tolist())
        ]
        lines = [" ".join(row).rstrip() for row in np.reshape(cells, marks.shape)]
        return [*lines, "", legend]

    rows, columns = (np.flatnonzero((marks != "#").any(axis=axis)) for axis in (1, 0))
    step = math.ceil(max(np.ptp(columns) + 1, np.ptp(rows) / 2) / _MOST_COLUMNS) or 1
    lefts = range(columns[0], columns[-1] + 1, step)
    ruler = "".join(f"+{left - lefts[0]}".ljust(10) for left in lefts[::10])
    lines = [f"{'':{digits}} {ruler}".rstrip()]
    for top in range(rows[0], rows[-1] + 1, step):
        blocks = (marks[top : top + step, left : left + step].ravel().tolist() for left in lefts)
        lines.append(f"{top * grid.columns + lefts[0]:{digits}} {''.join(map(_telling, blocks))}")
    scale = f" Each character stands for {step} × {step} cells." if step > 1 else ""
    return [
        *lines,
        "",
        legend,
        f"A cell's number is the one on its left plus the one above.{scale}",
    ]


def _telling(marks: list[str]) -> str:
    """A region if there is one, and else a wall."""
    return max(marks, key=lambda mark: (mark not in ".#", mark == "#"))


def _letters_for(names: list[str]) -> dict[str, str]:
    """A letter of its own name where one is left."""
    key: dict[str, str] = {}
    for name in sorted(names, key=len):
        own = (one for one in name + name.swapcase() if one in string.ascii_letters)
        choices = itertools.chain(own, string.ascii_letters)
        key[name] = next((one for one in choices if one not in key.values()), "?")
    return {name: key[name] for name in names}
