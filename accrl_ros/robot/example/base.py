"""A round robot in ir-sim, among the walls of a scenario's map and what that lacks."""

import contextlib
import io
import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from PIL import Image

from accrl_ros.robot.example import laser
from accrl_ros.robot.example.clutter import (
    BOX_SIDE,
    PATCH_RADIUS,
    PERSON_RADIUS,
    Clutter,
    Person,
    boxes_for,
    scatter,
)
from accrl_ros.robot.example.floor import Floor
from accrl_ros.robot.example.settings import ACCELERATION, TURN_ACCELERATION, ExampleSettings
from accrl_ros.robot.pursuit import Velocity
from accrl_ros.scenario.spec import ScenarioSpec
from accrl_ros.util.arrays import Floats
from accrl_ros.util.errors import InputError
from accrl_ros.world.grid import Grid
from accrl_ros.world.pose import Pose

STEP = 0.1  # seconds, and also how long a command takes to reach the wheels

_RADIUS = 0.105  # metres
_ROOM_TO_START = 0.25  # the first is a TurtleBot3 Burger's
_DOORWAY = 0.7  # from a door's boxes, within which the robot's body keeps it open
_OUTSIDE = Pose(-1e4, -1e4, 0.0)  # where the boxes of an open door stand

# Standard deviations at each step.
_WHEELS = 0.3  # of the speed and of the rate of turn
_VEER = 1.0  # radians a second, for each metre a second
_OMNI_WHEELS = 0.03  # metres or radians a second
_POSITION = 0.005  # metres of error in an ideal robot's pose
_HEADING = 0.01  # radians
_RANGE = 0.01

# Odometry's errors: of distance, of turn, and of turn for each metre.
_BIAS = (0.02, 0.02, 0.03)
_JITTER = 0.05
_SLIDE = 0.3  # metres on a patch that odometry misses, for each metre driven


class SimulatedBase:
    """Unless they are given, the `start` and the `clutter` are drawn at random.

    Attributes:
        odometry: starts at zero and drifts. An ideal robot's is its pose on the map, with noise.
    """

    def __init__(
        self,
        spec: ScenarioSpec,
        settings: ExampleSettings,
        random: np.random.Generator,
        start: Pose | None = None,
        clutter: Clutter | None = None,
    ) -> None:
        self._settings = settings
        self._random = random
        floor = Floor(spec)
        self.radius = _RADIUS if settings.ideal else spec.robot_radius or _RADIUS
        start = start or Pose(
            *floor.start(_ROOM_TO_START, random), random.uniform(-math.pi, math.pi)
        )
        none = Clutter([], [], []) if settings.ideal else None
        self.clutter = clutter or none or scatter(spec, floor, settings, start[:2], random)
        self.people = [
            Person(one, floor, self.clutter.boxes, random) for one in self.clutter.people
        ]
        self._world = spec.world
        self._doors = [(door, boxes_for(door.shape)) for door in spec.world.schedule.doors]
        self._first_of_the_doors = len(self.clutter.boxes)
        self.clutter.boxes.extend(_OUTSIDE for _, boxes in self._doors for _ in boxes)
        self._slowdown = 1.0
        things = {"robot": [self._robot(start)], "obstacle": _obstacles(self.clutter)}
        self._env = _make(floor.walls, things, int(random.integers(2**31)))
        self._walls = floor.walls
        self._bodies = [one for one in self._env.obstacle_list if one.shape == "circle"]
        self._bias = random.normal(0.0, _BIAS)
        self._command = Velocity()
        self.odometry = start if settings.ideal else Pose(0.0, 0.0, 0.0)

    @property
    def true_pose(self) -> Pose:
        return Pose(*self._env.robot.state[:3, 0].tolist())

    @property
    def speed(self) -> float:
        """That of the wheels, whatever holds the robot back."""
        return math.hypot(*self._env.robot.velocity[:-1, 0])

    @property
    def velocity(self) -> Velocity:
        """That of the wheels too."""
        *linear, turn = self._env.robot.velocity[:, 0].tolist()
        return Velocity(*linear)._replace(turn=turn)

    def step(self, velocity: Velocity) -> None:
        """Let STEP pass."""
        robot = self._env.robot
        random = self._random
        if not self._settings.ideal:
            velocity, self._command = self._command, velocity
        for person, body in zip(self.people, self._bodies, strict=True):
            person.walk(STEP, self.true_pose, self.radius)
            body.set_state([*person.place, 0.0])
        velocity = Velocity(*(part / self._slowdown for part in velocity))
        self._slide()
        before = self.true_pose
        command = velocity if self._settings.holonomic else (velocity.forward, velocity.turn)
        if any(command) or robot.velocity.any():
            self._env.step(np.array(command)[:, None])
            robot.trajectory.clear()
        if self._settings.ideal:
            error = random.normal(0.0, [_POSITION, _POSITION, _HEADING])
            self.odometry = Pose(*(error + self.true_pose).tolist())
        elif self.true_pose != before:
            x, y, turn = before.inverse.then(self.true_pose)
            long, wide, veer = (self._bias + random.normal(0.0, _JITTER, 3)).tolist()
            turn += wide * turn + veer * math.hypot(x, y)
            self.odometry = self.odometry.then(Pose(x + long * x, y + long * y, turn))

    def follow_the_schedule(self, stamp: float) -> None:
        """Set the doors and the slow zones for this ROS time. No door shuts on the robot."""
        pose = self.true_pose
        grid = self._world.grid
        row, column = grid.rows_and_columns(np.array(pose[:2]))
        if grid.holds(row, column):
            self._slowdown = self._world.schedule.slowdown(int(row * grid.columns + column), stamp)
        number = self._first_of_the_doors
        for door, boxes in self._doors:
            was_shut = self.clutter.boxes[number] != _OUTSIDE
            is_in_it = min(map(pose.distance, boxes)) < self.radius + _DOORWAY
            is_shut = door.is_shut(stamp) and (was_shut or not is_in_it)
            for box in boxes:
                if is_shut != was_shut:
                    self.move_box(number, Pose(*box, 0.0) if is_shut else _OUTSIDE)
                number += 1

    def move_box(self, number: int, pose: Pose) -> None:
        """A row of boxes that come and go can stand for a door."""
        self.clutter.boxes[number] = pose
        self._env.obstacle_list[number].set_state(list(pose))

    def scan(self) -> Floats:
        """[beam], from straight behind round to the left, by REP 117."""
        people = [tuple(person.place) for person in self.people]
        ranges = laser.cast(self.true_pose, self._walls, self.clutter.boxes, people)
        ranges += self._random.normal(0.0, _RANGE, len(ranges))
        return np.where(ranges < laser.RANGES[0], -math.inf, ranges)

    def _slide(self) -> None:
        robot = self._env.robot
        pose = self.true_pose
        for patch in self.clutter.patches:
            if patch.distance(pose) < PATCH_RADIUS and (slide := _SLIDE * self.speed * STEP):
                x, y, _ = Pose(pose.x, pose.y, patch.yaw).then(Pose(slide, 0.0, 0.0))
                robot.set_state([x, y, pose.yaw])

    def _robot(self, start: Pose) -> dict[str, Any]:
        holonomic = self._settings.holonomic
        spread = [_OMNI_WHEELS] * 3 if holonomic else [_WHEELS, 0.0, _VEER, _WHEELS]
        limits = [ACCELERATION] * (1 + holonomic) + [TURN_ACCELERATION]
        return {
            "kinematics": {
                "name": "omni_angular" if holonomic else "diff",
                "noise": True,
                "alpha": [(self._settings.noise * one) ** 2 for one in spread],
            },
            "shape": {"name": "circle", "radius": self.radius},
            "state": [float(one) for one in start],
            "vel_min": [-2.0] * len(limits),
            "vel_max": [2.0] * len(limits),
            "acce": [math.inf if self._settings.ideal else one for one in limits],
        }


def _obstacles(clutter: Clutter) -> list[dict[str, Any]]:
    box = {"name": "rectangle", "length": BOX_SIDE, "width": BOX_SIDE}
    person = {"name": "circle", "radius": PERSON_RADIUS}
    placed = [(box, one) for one in clutter.boxes] + [(person, (*one, 0)) for one in clutter.people]
    return [{"shape": shape, "state": list(map(float, at)), "static": True} for shape, at in placed]


def _make(walls: Grid, things: dict[str, Any], seed: int) -> Any:
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # It lists the displays that it lacks.
            import irsim
    except ImportError:
        raise InputError("the example simulator needs ir-sim: pip install ir-sim") from None
    with tempfile.TemporaryDirectory() as folder:
        image = Path(folder, "walls.png")
        file = Path(folder, "world.yaml")
        Image.fromarray(np.where(walls.walls, 0, 255).astype(np.uint8)).save(image)
        world = {
            "width": walls.columns * walls.cell_size,
            "height": walls.rows * walls.cell_size,
            "offset": list(walls.origin),
            "step_time": STEP,
            "collision_mode": "contact",
            "obstacle_map": str(image),
        }
        file.write_text(yaml.safe_dump({"world": world, **things}))
        return irsim.make(str(file), headless=True, log_level="ERROR", seed=seed)
