"""One run of `accrl robot` against the example robot, judged from the simulator's ground truth."""

import json
import math
import os
import subprocess
import tempfile
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from accrl_ros.robot.example.base import STEP, SimulatedBase
from accrl_ros.robot.example.clutter import BOX_SIDE, PERSON_RADIUS, Clutter, scatter
from accrl_ros.robot.example.floor import Floor
from accrl_ros.robot.example.settings import ExampleSettings
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.ros.nodes.example_base import ExampleBaseNode
from accrl_ros.ros.spinning import ros, spin
from accrl_ros.world.pose import Pose
from testbed.commands import command_for
from testbed.floors import Building

SPEED = RobotSettings().max_speed
MOST_TIMES = 5  # of the least time, after which a run is given up
TOUCH = 0.005  # metres
STANDING = 0.02  # metres a second
_OUTSIDE = -50.0  # an x


class Doors(NamedTuple):
    """Each is a row of three boxes. `shut` gives those that are, from the run so far."""

    places: tuple[tuple[float, float], ...]
    shut: Callable[["Run"], Collection[int]]

    def boxes(self, run: "Run") -> list[Pose]:
        """Those of an open door stand outside the building."""
        shut = self.shut(run)
        return [
            Pose(x if door in shut else _OUTSIDE, y + along * BOX_SIDE, 0.0)
            for door, (x, y) in enumerate(self.places)
            for along in (-1, 0, 1)
        ]


class Trial(NamedTuple):
    options: tuple[str, ...] = ()
    is_exact: bool = False  # the odometry, and then there is no localizer
    has_box: bool = False
    people: int = 0
    doors: Doors | None = None
    patches: tuple[Pose, ...] = ()  # in place of those that the seed draws
    is_slippery: bool = True


TRIALS = {
    "exact odometry": Trial(("--map-frame", "odom"), is_exact=True),
    "`--pose-topic amcl_pose`": Trial(("--pose-topic", "amcl_pose")),
    "odometry from zero, AMCL on `/tf`": Trial(),
    "a box on the way": Trial(has_box=True),
    "three people": Trial(people=3),
}


@dataclass
class Run:
    """`poses`, `speeds`, `people` and `boxes` are the truth at each step. `report` is accrl's."""

    building: Building
    clutter: Clutter
    radius: float
    poses: list = field(default_factory=list)
    speeds: list = field(default_factory=list)
    people: list = field(default_factory=list)
    boxes: list = field(default_factory=list)
    report: dict = field(default_factory=dict)
    log: str = ""

    @property
    def path(self) -> np.ndarray:
        return np.array(self.poses)[:, :2]

    @property
    def set_off(self) -> int:
        """The last step before the robot first moved or turned."""
        return int((np.array(self.poses) != self.poses[0]).any(axis=1).argmax()) - 1

    @property
    def arrival(self) -> int | None:
        """The step at which it entered the dock after the shelf; None if it failed."""
        shelf, dock, keep_out = self.building.inside(self.path)
        arrived = dock & (shelf.cumsum() > 0)
        return int(arrived.argmax()) if arrived.any() and not keep_out.any() else None

    @property
    def violations(self) -> int:
        """How often it entered the keep-out."""
        is_inside = self.building.inside(self.path)[2]
        return int((~is_inside[:-1] & is_inside[1:]).sum())

    @property
    def seconds(self) -> float:
        """From its first motion to its arrival."""
        return (self.arrival - self.set_off) * STEP if self.arrival else math.inf

    @property
    def times_the_least(self) -> float:
        return self.seconds * SPEED / self.building.least_metres(self.path[0])

    @property
    def stops(self) -> int:
        is_moving = np.array(self.speeds[: self.arrival]) > STANDING
        return int((is_moving[:-1] & ~is_moving[1:]).sum())

    @property
    def contacts(self) -> int:
        """The steps in which it drove, and touched a wall, a box or a person."""
        points = shapely.points(self.path)
        fixed = {
            one: shapely.union_all([self.building.walls, *shapes_of(one)]) for one in {*self.boxes}
        }
        gaps = shapely.distance(points, [fixed[one] for one in self.boxes])
        people = np.array(self.people).reshape(len(points), -1, 2)
        to_people = np.linalg.norm(people - self.path[:, None], axis=2) - PERSON_RADIUS
        gaps = np.minimum(gaps, to_people.min(axis=1, initial=math.inf)) - self.radius
        return int(((gaps < TOUCH) & (np.array(self.speeds) > 0)).sum())


def shapes_of(boxes: tuple[Pose, ...]) -> list:
    corners = np.array([(1, 1), (1, -1), (-1, -1), (-1, 1)]) * BOX_SIDE / 2
    return [shapely.Polygon([box.then(Pose(x, y, 0.0))[:2] for x, y in corners]) for box in boxes]


class Recorded(ExampleBaseNode):
    def __init__(self, base: SimulatedBase, run: Run, trial: Trial, parameters: dict) -> None:
        super().__init__({"scenario": str(run.building.file), **parameters}, base)
        self._run = run
        self._doors = trial.doors
        if trial.is_exact:
            self.destroy_publisher(self._fixes)
            self._localize = lambda: None
            step = base.step
            base.step = lambda velocity: step(velocity) or setattr(base, "odometry", base.true_pose)

    def step(self) -> None:
        for number, box in enumerate(self._doors.boxes(self._run) if self._doors else ()):
            if box != self.base.clutter.boxes[number]:
                self.base.move_box(number, box)
        super().step()
        self._run.boxes.append(tuple(self.base.clutter.boxes))
        self._run.poses.append(self.base.true_pose)
        self._run.speeds.append(self.base.speed)
        self._run.people.append([person.place.copy() for person in self.base.people])


def drawn_base(building: Building, trial: Trial, seed: int) -> SimulatedBase:
    """The seed draws its start and the clutter."""
    random = np.random.default_rng(seed)
    spec = building.spec
    start = Pose(*building.start(random), random.uniform(-math.pi, math.pi))
    while trial.doors and start.x > trial.doors.places[0][0] - 0.75:  # on the shelf's side
        start = Pose(*building.start(random), start.yaw)
    settings = ExampleSettings(boxes=0, people=trial.people, patches=2 if trial.is_slippery else 0)
    clutter = scatter(spec, Floor(spec), settings, start[:2], random)
    clutter = clutter._replace(patches=list(trial.patches) or clutter.patches)
    if trial.doors:
        clutter.boxes.extend([Pose(_OUTSIDE, 0.0, 0.0)] * 3 * len(trial.doors.places))
    if trial.has_box:
        clutter.boxes.append(Pose(*building.on_the_way(start, random), random.uniform(0, math.pi)))
    return SimulatedBase(spec, settings, random, start, clutter)


def drive(
    building: Building,
    trial: Trial,
    seed: int,
    options: tuple = (),
    policy: str | None = None,
    is_timed: bool = True,
) -> Run:
    """`options` take the place of a policy.

    If it `is_timed`, it is given up after far longer than one run takes.
    """
    base = drawn_base(building, trial, seed)
    run = Run(building, base.clutter, base.radius)
    options = options or ("--policy", policy or building.policy)
    command = command_for(
        "robot", building.file, "--use-sim-time", "--json", *trial.options, *options
    )
    most = MOST_TIMES * building.least_metres(base.true_pose[:2]) / SPEED + (
        300 if trial.doors else 60
    )
    most = most if is_timed else math.inf
    with tempfile.TemporaryDirectory() as folder, ros([]):
        log = Path(folder, "errors.txt")
        with log.open("w") as errors:
            environment = os.environ | {"ROS_HOME": folder}  # so that no pause outlasts its trial
            program = subprocess.Popen(
                command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=errors
            )
        try:
            node = Recorded(base, run, trial, {"seed": seed})
            spin([node], until=lambda: program.poll() is not None or node.steps * STEP > most)
        finally:
            program.terminate()
            output = program.communicate()[0]
        run.report = json.loads(output or "{}")
        run.log = log.read_text()
    return run
