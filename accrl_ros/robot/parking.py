"""Coming to rest at a region's pose: driving to its point, and then turning to its heading."""

import numpy as np

from accrl_ros.robot.costmap import Costmap
from accrl_ros.robot.course import Course
from accrl_ros.robot.move import End, Turn
from accrl_ros.util.graphs import shortest_path
from accrl_ros.world.moves import graph_of, targets
from accrl_ros.world.pose import Pose, wrapped
from accrl_ros.world.world import World

# Metres and radians. Nav2 stops within its goal checker's tolerance, so these allow for that.
_AT_THE_POINT = 0.15
_STILL_PARKED = (0.3, 0.4)


class Parking:
    """Has the `course` make the moves, one for each cell on the way and then the turn.

    Attributes:
        has_parked: the latest try has ended at the pose.
    """

    def __init__(self, world: World, costmap: Costmap, course: Course) -> None:
        self._world = world
        self._costmap = costmap
        self._course = course
        self._aims = targets(world.grid)[1][:, : world.first_task]
        self._region = ""
        self._wanted = Pose(0.0, 0.0, 0.0)
        self.has_parked = False

    def is_parked(self, region: str, pose: Pose) -> bool:
        """It has parked there, and has been neither driven nor pushed away since."""
        wanted = self._world.poses[region]
        metres, radians = _STILL_PARKED
        is_near = pose.distance(wanted) < metres and abs(wrapped(pose.yaw - wanted.yaw)) < radians
        return self.has_parked and self._region == region and is_near

    def begin(self, region: str, pose: Pose, cell: int) -> None:
        """With no way there, the robot stands for a moment."""
        self._region = region
        self._wanted = self._world.poses[region]
        self.has_parked = False
        if pose.is_beside(self._wanted._replace(yaw=pose.yaw)):
            self._course.turn(pose, cell, self._wanted.yaw)
        elif route := self._route_from(cell):
            self._drive(pose, cell, route)
        else:
            self._course.stand_in(pose, cell)

    def has_arrived(self, pose: Pose, cell: int) -> bool:
        """Say so of the move under way."""
        if len(self._course.route) > 1:
            return cell == self._course.goal
        return pose.distance(self._wanted) < _AT_THE_POINT

    def go_on(self, end: End, pose: Pose, cell: int) -> bool:
        """A move has ended so. Returns whether another has begun."""
        course = self._course
        if end is not End.ARRIVED or course.path is None:
            self.has_parked = end is End.ARRIVED and isinstance(course.move, Turn)
            return False
        if len(course.route) > 1:
            self._drive(pose, course.goal, course.route[1:])
        else:
            course.turn(pose, cell, self._wanted.yaw)
        return True

    def _drive(self, pose: Pose, cell: int, route: list[int]) -> None:
        if len(route) > 1:
            self._course.route = route
            self._course.drive(pose, cell)
        else:
            self._course.drive_to_a_point(pose, cell, route[0], self._wanted[:2])

    def _route_from(self, start: int) -> list[int] | None:
        """Return the cells up to the region's nearest to the point, through no other region."""
        world = self._world
        costmap = self._costmap
        cells = np.flatnonzero(world.regions[self._region] & world.grid.free)
        end = int(cells[np.hypot(*(world.grid.centres[cells] - self._wanted[:2]).T).argmin()])
        allowed = world.labels[start] | world.labels[end]
        is_allowed = np.array([labels <= allowed for labels in world.labels])
        is_open = world.drivable & ~costmap.blocked & ~costmap.keep_out.closed
        graph = graph_of(world.grid, is_open & is_allowed[self._aims])
        path = shortest_path(graph, start, np.arange(world.grid.size) == end)
        return path and (path[1:] or path)
