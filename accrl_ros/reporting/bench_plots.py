"""The paper's plots: learning curves with their spread over seeds, and the decay schedules."""

import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from accrl_ros.agents.q_learning.exploration import LARGE_WORLD, rates, schedule_for
from accrl_ros.agents.settings import Explore
from accrl_ros.evaluation.bench.strategies import OF_THE_PAPER, VARIANTS, VARIED
from accrl_ros.evaluation.bench.summary import Contender, contenders, measure_of
from accrl_ros.evaluation.bench.sweep import Comparison
from accrl_ros.util.escaping import escaped

_ACROSS = {"episodes": "episodes", "moves": "moves", "seconds": "processor seconds"}
_SCHEDULES: tuple[Explore, ...] = ("biased1", "biased2", "biased3", "epsilon")
_NOT_COMPARABLE = ("ldba",)  # its return is of other rewards


def draw_comparison(comparison: Comparison, folder: Path) -> list[Path]:
    """One figure of the paper's strategies, and one of the variants. Returns their files."""
    found = contenders(comparison)
    files = []
    for suffix, family in [("", list(OF_THE_PAPER)), (".variants", [*VARIANTS])]:
        if found.keys() & set(family):
            names = dict.fromkeys([family[0], VARIED, *family])
            files.append(folder / f"{comparison.scenario}{suffix}.png")
            colours = dict(zip(names, map(colormaps["tab10"], range(10)), strict=False))
            shown = {name: found[name] for name in names if name in found}
            _draw_curves(comparison, shown, colours, files[-1])
    return files


def _draw_curves(
    comparison: Comparison,
    shown: Mapping[str, Contender],
    colours: Mapping[str, object],
    file: Path,
) -> None:
    # A scenario's name is the user's text: never mathematics, and perhaps not in the font.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure = Figure((12, 7))
        figure.subplots_adjust(0.06, 0.17, 0.99, 0.93, 0.05, 0.07)
        grid = figure.subplots(2, 3, sharex="col", sharey="row")
        for (across, label), (upper, lower) in zip(_ACROSS.items(), grid.T, strict=True):
            for name, one in shown.items():
                title = f"{name}, {one.tuning}" if one.tuning else name
                _draw_band(upper, one, across, "satisfaction", color=colours[name], label=title)
                if name not in _NOT_COMPARABLE:
                    _draw_band(lower, one, across, "mean_return", color=colours[name])
            optimum = comparison.optimum.satisfaction
            upper.axhline(optimum, ls="--", color="0.2", label=f"optimum {optimum:.3f}")
            lower.set(xlabel=label, xscale="log")
            lower.minorticks_off()
        grid[0, 0].set(ylabel=f"{measure_of(comparison)} (exact)", ylim=(-0.03, 1.03))
        grid[1, 0].set(ylabel="discounted return while learning")
        for axes in grid.flat:
            axes.spines[["top", "right"]].set_visible(False)
        figure.legend(
            *grid[0, 0].get_legend_handles_labels(), loc="lower center", ncols=6, frameon=False
        )
        seeds = len(next(iter(shown.values())).curves)
        with rc_context({"text.parse_math": False}):
            name = escaped(comparison.scenario)
            figure.suptitle(f"{name}: the mean and the range over {seeds} seeds")
        figure.savefig(file, dpi=90)


def _draw_band(axes: Axes, one: Contender, across: str, up: str, **style: object) -> None:
    x, y = (
        np.array([[getattr(point, field) for point in curve] for curve in one.curves], float)
        for field in (across, up)
    )
    if not np.isnan(y).all():
        (line,) = axes.plot(x.mean(axis=0), y.mean(axis=0), marker=".", **style)  # type: ignore[arg-type]
        band = (x.mean(axis=0), y.min(axis=0), y.max(axis=0))
        axes.fill_between(*band, color=line.get_color(), alpha=0.12, lw=0)


def draw_schedules(file: Path) -> Path:
    figure = Figure((12, 5.5))
    figure.subplots_adjust(0.06, 0.15, 0.99, 0.94, 0.08, 0.3)
    grid = figure.subplots(2, len(_SCHEDULES), sharex=True, sharey=True)
    episodes = np.unique(np.geomspace(1, 100_000, 300).astype(int))
    for row, cells in zip(grid, (LARGE_WORLD, LARGE_WORLD + 1), strict=True):
        for axes, explore in zip(row, _SCHEDULES, strict=True):
            schedule = schedule_for(explore, cells)
            epsilon, biased = np.array([rates(schedule, n) for n in episodes.tolist()]).T
            axes.plot(episodes, 1 - epsilon, color="tab:red", label="greedy, $1-\\epsilon$")
            axes.plot(episodes, biased, color="tab:blue", label="biased, $\\delta_b$")
            axes.plot(episodes, epsilon - biased, color="tab:green", label="random, $\\delta_e$")
            size = f"{'over' if cells > LARGE_WORLD else 'up to'} {LARGE_WORLD:,} cells"
            axes.set(title=f"{explore}, {size}", xscale="log")
            axes.minorticks_off()
            axes.spines[["top", "right"]].set_visible(False)
    for axes in grid[1]:
        axes.set_xlabel("episodes")
    for axes in grid[:, 0]:
        axes.set_ylabel("chance")
    figure.legend(*axes.get_legend_handles_labels(), loc="lower center", ncols=3, frameon=False)
    figure.savefig(file, dpi=90)
    return file
