"""Casting a laser's beams. ir-sim's own laser gives the same, but takes ten times as long."""

import math
from collections.abc import Iterable

import numpy as np

from accrl_ros.robot.example.clutter import BOX_SIDE, PERSON_RADIUS
from accrl_ros.util.arrays import Floats
from accrl_ros.world.grid import Grid
from accrl_ros.world.pose import Point, Pose

# As on a TurtleBot3 Burger, in metres.
MOUNT = Pose(-0.032, 0.0, 0.0)
RANGES = (0.12, 3.5)
ANGLES = np.radians(np.arange(360) - 179.5)


def cast(robot: Pose, walls: Grid, boxes: Iterable[Pose], people: Iterable[Point]) -> Floats:
    """[beam], metres to the first thing that it meets; infinite beyond the laser's range."""
    laser = robot.then(MOUNT)
    with np.errstate(divide="ignore", invalid="ignore"):
        found = [_to_walls(laser, walls)]
        found += [_to_box(box.inverse.then(laser)) for box in boxes]
        found += [_to_person(laser, person) for person in people]
    ranges = np.min(found, axis=0)
    return np.where(ranges < RANGES[1], ranges, math.inf)


def _beams(laser: Pose) -> Floats:
    """[axis, beam]."""
    return np.array([np.cos(laser.yaw + ANGLES), np.sin(laser.yaw + ANGLES)])


def _to_walls(laser: Pose, walls: Grid) -> Floats:
    """A beam enters a pixel wherever it crosses a line of the grid."""
    beams = _beams(laser)
    start = (np.array(laser[:2]) - walls.origin) / walls.cell_size
    lines = np.arange(math.ceil(RANGES[1] / walls.cell_size))
    by_xy = walls.walls[::-1].T
    found = []
    for own, other, pixels in ((0, 1, by_xy), (1, 0, by_xy.T)):
        sign = np.where(beams[own] > 0, 1, -1)[:, None]
        entered = math.floor(start[own]) + sign * (1 + lines)
        along = (entered + (sign < 0) - start[own]) / beams[own, :, None]
        across = (start[other] + along * beams[other, :, None]).clip(0, pixels.shape[1] - 1)
        is_wall = pixels[entered.clip(0, len(pixels) - 1), across.astype(int)]
        found.append(np.where(is_wall, abs(along), math.inf).min(axis=1))
    return np.asarray(np.minimum(*found) * walls.cell_size)


def _to_box(laser: Pose) -> Floats:
    """In the box's frame. A beam is inside once it is between both pairs of faces."""
    faces = np.array([-BOX_SIDE / 2, BOX_SIDE / 2])[:, None, None]
    along = (faces - np.array(laser[:2])[:, None]) / _beams(laser)
    enters = along.min(axis=0).max(axis=0)
    leaves = along.max(axis=0).min(axis=0)
    return np.where((enters >= 0) & (enters <= leaves), enters, math.inf)


def _to_person(laser: Pose, person: Point) -> Floats:
    off = laser.bearing(person) - ANGLES
    ahead = laser.distance(person) * np.cos(off)
    aside = laser.distance(person) * np.sin(off)
    enters = ahead - np.sqrt(PERSON_RADIUS**2 - aside**2)
    return np.where(enters >= 0, enters, math.inf)
