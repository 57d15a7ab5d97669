"""A bench's results as tables."""

import re
import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from accrl_ros.evaluation.bench.sweep import Comparison
from accrl_ros.evaluation.bench.trial import Point
from accrl_ros.evaluation.figures import LAPS
from accrl_ros.util.escaping import as_lines

TRUE_MODEL = "true-model"
Row = dict[str, Any]


class Contender(NamedTuple):
    """A strategy with its best candidate, and one curve for each seed."""

    tuning: str
    curves: list[list[Point]]

    def mean(self, field: str) -> float:
        """At the end of learning."""
        return statistics.fmean(getattr(curve[-1], field) for curve in self.curves)


def contenders(comparison: Comparison) -> dict[str, Contender]:
    """T and C are picked as in the paper: for each scenario, those that end best."""
    curves: dict[str, dict[str, list[list[Point]]]] = defaultdict(lambda: defaultdict(list))
    for entry, points in comparison.curves:
        curves[entry.strategy][entry.tuning].append(points)
    return {
        strategy: max(map(Contender._make, tried.items()), key=lambda one: one.mean("satisfaction"))
        for strategy, tried in curves.items()
    }


def measure_of(comparison: Comparison) -> str:
    return f"chance of {LAPS} laps" if comparison.by_laps else "satisfaction"


def curve_rows(comparisons: Sequence[Comparison]) -> Iterator[Row]:
    for comparison in comparisons:
        for entry, points in comparison.curves:
            for point in points:
                yield {
                    "scenario": comparison.scenario,
                    "strategy": entry.strategy,
                    "tuning": entry.tuning,
                    "seed": entry.settings.seed,
                    **point._asdict(),
                    "optimum": comparison.optimum.satisfaction,
                    "measure": measure_of(comparison),
                }


def summary_rows(comparisons: Sequence[Comparison]) -> Iterator[Row]:
    for comparison in comparisons:
        optimum = comparison.optimum.satisfaction
        solved = {TRUE_MODEL: Contender("", [[comparison.optimum]])}
        for strategy, one in (contenders(comparison) | solved).items():
            ends = [curve[-1].satisfaction for curve in one.curves]
            yield {
                "scenario": comparison.scenario,
                "strategy": strategy,
                "tuning": one.tuning,
                "seeds": len(ends),
                **{field: one.mean(field) for field in Point._fields if field != "mean_return"},
                "lowest": min(ends),
                "highest": max(ends),
                "optimum": optimum,
                "ratio": one.mean("satisfaction") / optimum if optimum else None,
                "moves_to_half": _moves_to(optimum / 2, one) if optimum else None,
                "measure": measure_of(comparison),
            }


def _moves_to(level: float, contender: Contender) -> int | None:
    """The median over the seeds of the first look at which the policy was that good."""
    never = max(curve[-1].moves for curve in contender.curves) + 1
    moves = statistics.median_high(
        next((point.moves for point in curve if point.satisfaction >= level), never)
        for curve in contender.curves
    )
    return None if moves == never else moves


def describe(rows: Sequence[Row]) -> str:
    """One Markdown table for each scenario, which also reads well as text."""
    lines: list[str] = []
    for scenario in dict.fromkeys(row["scenario"] for row in rows):
        own = [row for row in rows if row["scenario"] == scenario]
        header = ["strategy", "mean", "over seeds", "of optimum", "moves", "to half", "seconds"]
        table = [header, *map(_cells, own)]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        table.insert(1, ["-" * width for width in widths])
        lines += [f"## {_as_markdown(scenario)}: {own[0]['measure']}", ""]
        for first, *others in table:
            cells = [first.ljust(widths[0]), *map(str.rjust, others, widths[1:])]
            lines.append(f"| {' | '.join(cells)} |")
        lines.append("")
    return as_lines(lines)


def _as_markdown(name: str) -> str:
    """Keep a viewer from taking a part of the name for HTML or for a link."""
    return re.sub(r"[\\<\[]", r"\\\g<0>", name)


def _cells(row: Row) -> list[str]:
    return [
        row["strategy"] + (f", {row['tuning']}" if row["tuning"] else ""),
        f"{row['satisfaction']:.3f}",
        f"{row['lowest']:.2f} to {row['highest']:.2f}",
        "" if row["ratio"] is None else f"{row['ratio']:.2f}",
        f"{row['moves']:,.0f}",
        "never" if row["moves_to_half"] is None else f"{row['moves_to_half']:,}",
        f"{row['seconds']:.2f}",
    ]
