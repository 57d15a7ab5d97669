"""What the map lacks: boxes, people and slippery patches."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from accrl_ros.robot.example.floor import Floor
from accrl_ros.robot.example.settings import ExampleSettings
from accrl_ros.scenario.spec import ScenarioSpec
from accrl_ros.util.arrays import Floats
from accrl_ros.world.pose import Point, Pose

# Metres.
BOX_SIDE = 0.4
PERSON_RADIUS = 0.18
PATCH_RADIUS = 0.5
_BOX_REACH = BOX_SIDE / math.sqrt(2)
_PASSAGE = 0.7  # that a box leaves on every side, so that it closes no way
_COURTESY = 0.15  # between a person and the robot, at which the person turns away
_WALK = (1.0, 6.0)  # the range of one

_PACE = 0.6  # metres a second
_TRIES = 20


class Clutter(NamedTuple):
    """A patch's `yaw` is the direction in which it makes the robot slide."""

    boxes: list[Pose]
    people: list[Point]
    patches: list[Pose]


def scatter(
    spec: ScenarioSpec,
    floor: Floor,
    settings: ExampleSettings,
    start: Point,
    random: np.random.Generator,
) -> Clutter:
    """At random, away from one another, the robot's start and the regions."""
    taken = [start, *spec.world.grid.centres[[bool(one) for one in spec.world.labels]].tolist()]

    def put(count: int, clearance: float) -> list[Pose]:
        places = floor.places(clearance)
        found = list[Pose]()
        for x, y in random.permutation(places)[: _TRIES * count].tolist():
            is_apart = np.hypot(*(np.array(taken) - (x, y)).T).min() > _BOX_REACH + _PASSAGE
            if is_apart and len(found) < count:
                found.append(Pose(x, y, random.uniform(-math.pi, math.pi)))
                taken.append((x, y))
        return found

    boxes = put(settings.boxes, _BOX_REACH + _PASSAGE)
    del taken[1 : len(taken) - len(boxes)]
    people = [one[:2] for one in put(settings.people, 2 * PERSON_RADIUS)]
    return Clutter(boxes, people, put(settings.patches, PATCH_RADIUS / 2))


def boxes_for(door: BaseGeometry) -> list[Point]:
    """Return the middles of boxes that together fill a door's shape."""
    low, high = np.reshape(door.bounds, (2, 2))
    counts = np.ceil((high - low) / BOX_SIDE - 1e-6).clip(1).astype(int)
    middle = (low + high) / 2
    xs, ys = (
        middle[axis] + (np.arange(count) - (count - 1) / 2) * BOX_SIDE
        for axis, count in enumerate(counts)
    )
    places = [(x, y) for x in xs.tolist() for y in ys.tolist()]
    return [place for place in places if door.distance(shapely.Point(place)) <= _BOX_REACH]


class Person:
    """Walks straight to one place after another, and turns from the robot at the last moment."""

    def __init__(self, place: Point, floor: Floor, boxes: list[Pose], random: np.random.Generator):
        self.place = np.array(place)
        self._goal = self.place
        self._floor = floor
        self._random = random
        self._boxes = np.array([box[:2] for box in boxes]).reshape(-1, 2)

    def walk(self, seconds: float, robot: Pose, radius: float) -> None:
        for _ in range(_TRIES):
            way = self._goal - self.place
            stride = _PACE * seconds
            if (length := math.hypot(*way)) > stride:
                ahead = self.place + way * stride / length
                gap = min(radius + PERSON_RADIUS + _COURTESY, robot.distance(tuple(self.place)))
                if robot.distance(tuple(ahead)) >= gap:
                    self.place = ahead
                    return
            self._goal = self._new_goal()

    def _new_goal(self) -> Floats:
        """As far as the way is clear, in any direction."""
        angle = self._random.uniform(0, math.tau)
        length = self._random.uniform(*_WALK)
        line = self.place + np.outer(np.arange(0, length, 0.05), (math.cos(angle), math.sin(angle)))
        to_boxes = np.linalg.norm(line[:, None] - self._boxes, axis=2).min(axis=1, initial=math.inf)
        is_clear = np.minimum(self._floor.clearance(line), to_boxes - _BOX_REACH) > PERSON_RADIUS
        return np.asarray(line[max(np.append(is_clear, False).argmin() - 1, 0)])
