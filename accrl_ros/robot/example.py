"""A round robot in ir-sim, among the walls of a scenario's map. ir-sim knows nothing of cells."""

import contextlib
import io
import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from PIL import Image
from scipy import ndimage

from accrl_ros.gridworld.grid import MOST_CELLS, Grid
from accrl_ros.gridworld.nav2_map import read_map
from accrl_ros.gridworld.pose import Pose
from accrl_ros.robot.move import Velocity
from accrl_ros.scenario.spec import ScenarioSpec
from accrl_ros.util.errors import InputError

STEP = 0.1  # seconds

_RADIUS = 0.105  # metres; a TurtleBot3 Burger's
_PIXEL = 0.05

# Standard deviations at each step.
_WHEELS = 0.3  # of the speed and of the rate of turn
_VEER = 1.0  # radians a second, for each metre a second
_OMNI_WHEELS = 0.03  # metres or radians a second
_POSITION, _HEADING = 0.005, 0.01  # of the reported pose


class SimulatedBase:
    """It starts in one of the scenario's `start` cells, or else in any free cell of no region.

    `noise` scales that of its wheels.
    """

    def __init__(
        self, spec: ScenarioSpec, holonomic: bool, noise: float, random: np.random.Generator
    ) -> None:
        self._holonomic, self._random = holonomic, random
        x, y = spec.world.grid.centres[random.choice(_starts(spec))].tolist()
        spread = [_OMNI_WHEELS] * 3 if holonomic else [_WHEELS, 0.0, _VEER, _WHEELS]
        robot = {
            "kinematics": {
                "name": "omni_angular" if holonomic else "diff",
                "noise": True,
                "alpha": [(noise * one) ** 2 for one in spread],
            },
            "shape": {"name": "circle", "radius": _RADIUS},
            "state": [x, y, float(random.uniform(-math.pi, math.pi))],
            "vel_min": [-2.0] * (2 + holonomic),
            "vel_max": [2.0] * (2 + holonomic),
        }
        self._env = _make(_walls(spec), robot, int(random.integers(2**31)))

    @property
    def true_pose(self) -> Pose:
        return Pose(*self._env.robot.state[:3, 0].tolist())

    def step(self, velocity: Velocity) -> Pose:
        """Let STEP pass. Returns the pose as a localizer would give it: noisy, without drift."""
        command = velocity if self._holonomic else (velocity.forward, velocity.turn)
        if any(command) or self._env.robot.velocity.any():
            self._env.step(np.array(command)[:, None])
            self._env.robot.trajectory.clear()
        error = self._random.normal(0.0, [_POSITION, _POSITION, _HEADING])
        return Pose(*(error + self.true_pose).tolist())


def _starts(spec: ScenarioSpec) -> list[int]:
    """Of the cells in no region, those of the largest connected floor."""
    if spec.named_starts is not None and len(spec.named_starts):
        return list(spec.named_starts)
    world = spec.world
    floors = ndimage.label(~world.grid.walls)[0].ravel()
    cells = np.flatnonzero(floors == np.bincount(floors)[1:].argmax() + 1).tolist()
    return [cell for cell in cells if not world.labels[cell]] or list(cells)


def _walls(spec: ScenarioSpec) -> Grid:
    """The map at a fine grain, cut to its floor and a rim of wall."""
    grid = spec.world.grid
    if spec.map is not None:
        coarsest = grid.cell_size * math.sqrt(1.1 * grid.size / MOST_CELLS)
        grid = read_map(spec.map, max(_PIXEL, coarsest))
    else:
        split = math.ceil(min(grid.cell_size / _PIXEL, 5))
        walls = grid.walls.repeat(split, axis=0).repeat(split, axis=1)
        grid = Grid(walls, grid.cell_size / split, grid.origin)
    row, column = np.nonzero(~grid.walls)
    floor = grid.walls[row.min() : row.max() + 1, column.min() : column.max() + 1]
    corner = np.array([column.min() - 1, grid.rows - row.max() - 2]) * grid.cell_size
    x, y = (corner + grid.origin).tolist()
    return Grid(np.pad(floor, 1, constant_values=True), grid.cell_size, (x, y))


def _make(walls: Grid, robot: dict[str, Any], seed: int) -> Any:
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # It lists the displays that it lacks.
            import irsim
    except ImportError:
        raise InputError("the example simulator needs ir-sim: pip install ir-sim") from None
    with tempfile.TemporaryDirectory() as folder:
        image, file = Path(folder, "walls.png"), Path(folder, "world.yaml")
        Image.fromarray(np.where(walls.walls, 0, 255).astype(np.uint8)).save(image)
        world = {
            "width": walls.columns * walls.cell_size,
            "height": walls.rows * walls.cell_size,
            "offset": list(walls.origin),
            "step_time": STEP,
            "collision_mode": "contact",
            "obstacle_map": str(image),
        }
        file.write_text(yaml.safe_dump({"world": world, "robot": [robot]}))
        return irsim.make(str(file), headless=True, log_level="ERROR", seed=seed)
