"""Coming to rest at a region's pose: driving to its point, and then turning to its heading."""

from collections import deque

import numpy as np

from accrl_ros.robot.costmap import Costmap
from accrl_ros.robot.course import Course
from accrl_ros.robot.move import End
from accrl_ros.world.moves import targets
from accrl_ros.world.pose import Pose, wrapped
from accrl_ros.world.world import World

# Metres and radians. Nav2 stops within its goal checker's tolerance, so these allow for that.
_AT_THE_POINT = 0.15
_STILL_PARKED = (0.3, 0.4)


class Parking:
    """Has the `course` make the two moves."""

    def __init__(self, world: World, costmap: Costmap, course: Course) -> None:
        self._world = world
        self._costmap = costmap
        self._course = course
        self._aims = targets(world.grid)[1][:, : world.first_task]
        self._wanted = Pose(0.0, 0.0, 0.0)
        self._parked_in: str | None = None
        self._region = ""

    def is_parked(self, region: str, pose: Pose) -> bool:
        """It has parked there, and has been neither driven nor pushed away since."""
        wanted = self._world.poses[region]
        metres, radians = _STILL_PARKED
        is_near = pose.distance(wanted) < metres and abs(wrapped(pose.yaw - wanted.yaw)) < radians
        return self._parked_in == region and is_near

    def leave(self) -> None:
        self._parked_in = None

    def begin(self, region: str, pose: Pose, cell: int) -> None:
        self._region = region
        self._wanted = self._world.poses[region]
        if pose.is_beside(self._wanted._replace(yaw=pose.yaw)):
            self._course.turn(pose, cell, self._wanted.yaw)
        else:
            self._course.drive_to_a_point(pose, cell, self._route_from(cell), self._wanted[:2])

    def has_arrived(self, pose: Pose) -> bool:
        return pose.distance(self._wanted) < _AT_THE_POINT

    def go_on(self, end: End, pose: Pose, cell: int) -> bool:
        """A move has ended so. Returns whether another has begun."""
        if end is not End.ARRIVED:
            return False
        if self._course.path:
            self._course.turn(pose, cell, self._wanted.yaw)
            return True
        self._parked_in = self._region
        return False

    def _route_from(self, start: int) -> list[int]:
        """Return the cells of the region up to the one that is nearest to the point."""
        world = self._world
        costmap = self._costmap
        is_open = world.drivable & ~costmap.blocked & ~costmap.keep_out.closed
        inside = world.regions[self._region]
        routes: dict[int, list[int]] = {start: []}
        waiting = deque([start])
        while waiting:
            cell = waiting.popleft()
            for target in self._aims[cell, is_open[cell]].tolist():
                if inside[target] and target not in routes:
                    routes[target] = [*routes[cell], target]
                    waiting.append(target)
        cells = list(routes)
        nearest = cells[np.hypot(*(world.grid.centres[cells] - self._wanted[:2]).T).argmin()]
        return routes[nearest] or [start]
