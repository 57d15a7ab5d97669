"""`make animation`: one run of the example robot, past a box and people, as a GIF."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from PIL import Image

from accrl_ros.robot.example import laser
from accrl_ros.robot.example.base import STEP
from accrl_ros.robot.example.clutter import PATCH_RADIUS, PERSON_RADIUS
from testbed.floors import Building
from testbed.referee import Run, Trial, drive, shapes_of

SEED = 5
STEPS_A_FRAME = 4
FRAME_MS = 50  # So the animation runs at eight times real time.
REGIONS = {"1. shelf": "tab:green", "2. dock": "tab:green", "keep out": "tab:red"}


def draw_the_building(axes, run: Run) -> None:
    walls = run.building.floor.walls
    left, bottom = walls.origin
    height, width = np.array(walls.walls.shape) * walls.cell_size
    axes.imshow(~walls.walls, "gray", extent=(left, left + width, bottom, bottom + height))
    shapes = [shapely.box(*rect) for rect in run.building.rects]
    for shape, (name, colour) in zip(shapes, REGIONS.items(), strict=True):
        axes.fill(*shape.exterior.xy, colour, alpha=0.35)
        axes.text(shape.centroid.x, shape.bounds[3] + 0.08, name, ha="center", color=colour)
    for box in shapes_of(run.boxes[-1]):
        axes.fill(*box.exterior.xy, "peru")
    for patch in run.clutter.patches:
        axes.add_patch(Circle(patch[:2], PATCH_RADIUS, color="c", alpha=0.15, linewidth=0))
    axes.set(xlim=(left, left + width), ylim=(bottom, bottom + height))
    axes.set_axis_off()


def frames(run: Run):
    figure = Figure((6.4, 5.1), dpi=90)
    canvas = FigureCanvasAgg(figure)
    axes = figure.add_axes((0, 0, 1, 0.94))
    draw_the_building(axes, run)
    (path,) = axes.plot([], [], "tab:blue")
    (returns,) = axes.plot([], [], "r.", markersize=2)
    robot = axes.add_patch(Circle((0, 0), run.radius, color="tab:blue", zorder=3))
    (nose,) = axes.plot([], [], "w", linewidth=2, zorder=4)
    people = [axes.add_patch(Circle((0, 0), PERSON_RADIUS, color="gray")) for _ in run.people[0]]
    for step in range(run.set_off, len(run.poses), STEPS_A_FRAME):
        pose = run.poses[step]
        places = [tuple(place) for place in run.people[step]]
        ranges = laser.cast(pose, run.building.floor.walls, run.clutter.boxes, places)
        x, y, yaw = pose.then(laser.MOUNT)
        returns.set_data(
            x + ranges * np.cos(yaw + laser.ANGLES), y + ranges * np.sin(yaw + laser.ANGLES)
        )
        path.set_data(*run.path[: step + 1].T)
        tip = pose.then(pose._make((run.radius, 0.0, 0.0)))
        nose.set_data([pose.x, tip.x], [pose.y, tip.y])
        for circle, place in zip([robot, *people], [pose[:2], *places], strict=True):
            circle.set_center(place)
        axes.set_title(f"F(shelf & F dock) & G !keep_out    {(step - run.set_off) * STEP:3.0f} s")
        canvas.draw()
        yield Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        run = drive(Building("two rooms", Path(folder)), Trial(has_box=True, people=2), SEED)
        pictures = list(frames(run))
    palette = pictures[-1].quantize(48)
    first, *rest = (one.quantize(palette=palette, dither=Image.Dither.NONE) for one in pictures)
    durations = [FRAME_MS] * len(rest) + [1500]
    first.save(sys.argv[1], save_all=True, append_images=rest, duration=durations, loop=0)
    print(f"{run.times_the_least:.2f} times the least time, with {run.contacts} contacts")


if __name__ == "__main__":
    main()
