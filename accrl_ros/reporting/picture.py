"""The picture of a run: the world, the policy at each stage, and the learning curve."""

import io
import math
import textwrap
import warnings
from pathlib import Path

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import EngFormatter

from accrl_ros.agents.policy import Policy
from accrl_ros.ltl.stages import cells_of_stage, first_letter
from accrl_ros.ltl.tables import START
from accrl_ros.scenario.loading import Scenario
from accrl_ros.util.arrays import Bools, Ints
from accrl_ros.util.escaping import escaped
from accrl_ros.util.files import write_atomically
from accrl_ros.util.wording import Report, rounded, rounded_down
from accrl_ros.world.moves import DIRECTIONS, IDLE

_MOST_STAGES = 6
_MOST_ARROWS_ACROSS = 60
_WALL = (0.25, 0.25, 0.28)
_FLOOR = (0.97, 0.97, 0.96)
_DANGER = (0.84, 0.15, 0.16)
_INK = (0.15, 0.15, 0.15)
_PALE = (0.78, 0.78, 0.78)
_KEY = "Axes are in metres. A dot is idling{}; pale marks are where nothing was learned."

Colour = tuple[float, float, float]


def draw_run(
    scenario: Scenario, policy: Policy, learned: Bools, report: Report, file: Path
) -> None:
    """Write the picture to the file. `learned` is [memory, cell]."""
    stages = _stages(scenario, policy)
    colours = region_colours(scenario)
    actions = policy.best_offered(scenario.world.offered)
    columns = len(stages) if len(stages) <= 4 else 3
    rows = math.ceil(len(stages) / columns)
    left, right, bottom, top = _view(scenario)
    height = 4 * float(np.clip((top - bottom) / (right - left), 0.4, 1.3)) + 0.7

    # Region names are the user's text: never mathematics, and perhaps not in the font.
    with rc_context({"text.parse_math": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure = Figure((max(4 * columns, 7), height * rows + 3.5), layout="constrained")
        halves = figure.add_gridspec(2, 1, height_ratios=[height * rows, 3])
        maps = figure.add_subfigure(halves[0])
        below = figure.add_subfigure(halves[1])
        for number, (title, state, memory) in enumerate(stages, 1):
            axes = maps.add_subplot(rows, columns, number)
            _draw_world(axes, scenario, colours)
            occurs = cells_of_stage(scenario.automaton, scenario.letters, state)
            draw_actions(axes, scenario, actions[memory], occurs, learned[memory])
            axes.set_title(textwrap.fill(escaped(title), 40), fontsize=10)
        maps.legend(
            [Patch(color=colour) for colour in colours.values()],
            [escaped(name) for name in colours],
            loc="outside lower center",
            ncols=max(6, 2 * columns),
            frameon=False,
            title=_KEY.format(", a square a task" if policy.tasks else "")
            + (" All signals are off." if policy.signals else ""),
            title_fontsize=8,
        )
        _draw_curve(below.add_subplot(), report)
        heading = escaped(f"{scenario.name}: {report['mission']}")
        figure.suptitle(textwrap.fill(heading, 70, max_lines=3))
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=110)
    write_atomically(file, picture.getvalue())


def _stages(scenario: Scenario, policy: Policy) -> list[tuple[str, int, int]]:
    """Title, automaton state and policy memory along a shortest way through the automaton."""
    automaton = scenario.automaton
    state = START
    memory = policy.start
    if (first := first_letter(automaton, scenario.letters[scenario.starts])) is not None:
        state = int(automaton.table[state, first])
        memory = int(policy.table[memory, policy.column(automaton.letters[first])])
    stages = [("Policy at the start", state, memory)]
    seen = {state}
    entered = list[str]()
    quiet = np.flatnonzero([letter.isdisjoint(automaton.signals) for letter in automaton.letters])
    while len(stages) < _MOST_STAGES:
        column = int(quiet[automaton.distance[automaton.table[state, quiet]].argmin()])
        state = int(automaton.table[state, column])
        if state in seen or automaton.satisfied[state] or automaton.ends_lap[state]:
            break
        seen.add(state)
        letter = automaton.letters[column]
        memory = int(policy.table[memory, policy.column(letter)])
        entered.append(" + ".join(sorted(letter)) or "a free cell")
        stages.append((f"After {', '.join(entered)}", state, memory))
        if automaton.accepting[state]:
            break
    return stages


def region_colours(scenario: Scenario) -> dict[str, Colour]:
    """Red for a region that always violates the mission; other colours for the rest."""
    fatal = scenario.automaton.fatal[scenario.letters]
    palette = [colormaps["tab10"](index)[:3] for index in (0, 2, 1, 4, 9, 8, 6, 5, 7)]
    colours: dict[str, Colour] = {}
    for name, cells in scenario.world.regions.items():
        if cells.any():
            colour = _DANGER if np.all(fatal, where=cells) else palette[len(colours) % len(palette)]
            colours[name] = tuple(0.6 * np.array(colour) + 0.4)
    return colours


def _view(scenario: Scenario) -> tuple[float, float, float, float]:
    """Left, right, bottom and top in metres: the free cells, and a rim of their walls."""
    grid = scenario.world.grid
    free = grid.centres[grid.free]
    size = grid.cell_size
    low = np.maximum(free.min(axis=0) - size, grid.centres.min(axis=0)) - size / 2
    high = np.minimum(free.max(axis=0) + size, grid.centres.max(axis=0)) + size / 2
    return low[0], high[0], low[1], high[1]


def _draw_world(axes: Axes, scenario: Scenario, colours: dict[str, Colour]) -> None:
    grid = scenario.world.grid
    regions = scenario.world.regions
    image = np.where(grid.free[:, None], _FLOOR, _WALL)
    for name in sorted(colours, key=lambda name: -regions[name].sum()):  # small ones on top
        image[regions[name]] = colours[name]
    x, y = grid.origin
    extent = (x, x + grid.columns * grid.cell_size, y, y + grid.rows * grid.cell_size)
    axes.imshow(image.reshape(grid.rows, grid.columns, 3), extent=extent, interpolation="nearest")
    axes.axis(_view(scenario))
    axes.tick_params(labelsize=7)


def draw_actions(
    axes: Axes, scenario: Scenario, actions: Ints, shown: Bools, learned: Bools
) -> None:
    """An arrow, a dot for idling or a square for a task; pale where nothing was `learned`.

    On a large map only every few cells get one.
    """
    grid = scenario.world.grid
    left, right, bottom, top = _view(scenario)
    across = max(right - left, top - bottom) / grid.cell_size
    stride = math.ceil(across / _MOST_ARROWS_ACROSS)
    row, column = np.divmod(np.arange(grid.size), grid.columns)
    shown = shown & grid.free & (row % stride == 0) & (column % stride == 0)

    working = shown & (actions >= scenario.world.first_task)
    idle = shown & ~working & (actions == IDLE)
    moving = shown & ~working & (actions != IDLE)
    ink = np.where(learned[:, None], _INK, _PALE)
    for cells, marker, size in ((idle, "o", 45), (working, "s", 90)):
        x, y = grid.centres[cells].T
        axes.scatter(x, y, (size * stride / across) ** 2, marker=marker, color=ink[cells], lw=0)
    down, sideways = DIRECTIONS[actions[moving]].T
    length = 0.62 * stride * grid.cell_size / np.hypot(down, sideways)
    axes.quiver(
        *grid.centres[moving].T,
        sideways * length,
        -down * length,
        angles="xy",
        scale_units="xy",
        scale=1,
        units="xy",
        width=0.06 * stride * grid.cell_size,
        headwidth=4.5,
        pivot="middle",
        color=ink[moving],
    )


def _draw_curve(axes: Axes, report: Report) -> None:
    moves, satisfaction = zip(*report["curve"], strict=True)
    axes.plot(moves, satisfaction, marker="o", ms=4, label=f"learned {rounded(satisfaction[-1])}")
    if report["lower_bound"] is not None:
        bound = f"95% lower bound {rounded_down(report['lower_bound'])}"
        axes.plot(moves[-1], report["lower_bound"], "^", label=bound, clip_on=False)
    label_curve(axes, report)


def label_curve(axes: Axes, report: Report) -> None:
    """Add the optimum, the scales and the legend to a plot of satisfaction against moves."""
    axes.axhline(
        report["optimum"], ls="--", color="0.4", label=f"optimum {rounded(report['optimum'])}"
    )
    axes.set(xlabel="moves", ylabel="satisfaction (exact)", ylim=(-0.04, 1.04))
    axes.set_xlim(0, 1.02 * max(report["moves"], 1))
    axes.xaxis.set_major_formatter(EngFormatter())
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
