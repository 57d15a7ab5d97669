"""The picture of two runs in one world: what each learner's policy achieves, and how soon."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Rectangle

from accrl_ros.agents.policy import Policy
from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.ltl.tables import START
from accrl_ros.reporting.picture import draw_actions, label_curve, region_colours
from accrl_ros.scenario.loading import Scenario
from accrl_ros.util.wording import Report

_COLOURS = ("tab:orange", "tab:green")


def draw_comparison(scenario: Scenario, reports: Sequence[Report], path: Path) -> None:
    figure = Figure((13, 4.5), layout="constrained")
    *maps, curves = figure.subplots(1, len(reports) + 1, width_ratios=[1] * len(reports) + [1.15])
    for axes, report, colour in zip(maps, reports, _COLOURS, strict=True):
        image = _draw_policy(axes, scenario, Policy.load(report["policy"]))
        title = f"{report['learner']} learner: {report['satisfaction']:.2f}"
        axes.set_title(title, color=colour, fontweight="bold")
        name = f"{report['learner']}, {report['violations']:,} violations"
        curves.plot(*zip(*report["curve"], strict=True), marker="o", ms=3, color=colour, label=name)
    key = "probability of the mission from each start; arrows are the policy's first stage"
    figure.colorbar(image, ax=maps, location="bottom", aspect=60, shrink=0.9, pad=0.03, label=key)
    label_curve(curves, reports[0])
    figure.suptitle(f"{reports[0]['mission']}, after {reports[0]['moves']:,} moves")
    figure.savefig(path, dpi=100)


def _draw_policy(axes: Axes, scenario: Scenario, policy: Policy) -> AxesImage:
    grid = scenario.world.grid
    regions = scenario.world.regions
    chance = Evaluator(scenario).figures(policy).by_cell.reshape(grid.rows, grid.columns)
    shades = ListedColormap(colormaps["YlGn"](np.linspace(0, 0.62, 128)))
    extent = (0, grid.columns * grid.cell_size, 0, grid.rows * grid.cell_size)
    image = axes.imshow(chance, cmap=shades, vmin=0, vmax=1, extent=extent)
    for name, colour in region_colours(scenario).items():
        for x, y in grid.centres[regions[name]]:
            corner = (x - grid.cell_size / 2, y - grid.cell_size / 2)
            axes.add_patch(
                Rectangle(corner, grid.cell_size, grid.cell_size, fc=colour, ec="white", lw=2)
            )
            axes.text(x, y, name if len(name) < 5 else "×", ha="center", va="center", fontsize=9)
    plain = ~np.any(list(regions.values()), axis=0)
    memory = policy.table[START, policy.column(())]
    actions = policy.best_offered(scenario.world.dynamics.offered)[memory]
    draw_actions(axes, scenario, actions, plain, plain)
    axes.set(xticks=[], yticks=[])
    return image
