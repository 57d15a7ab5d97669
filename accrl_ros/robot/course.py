"""The move that a robot is making, and the route that goes on from it."""

from collections.abc import Sequence

import numpy as np

from accrl_ros.robot.costmap import Costmap
from accrl_ros.robot.move import FINE, Move, Turn
from accrl_ros.robot.path import Path
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.world.moves import IDLE, targets
from accrl_ros.world.pose import Point, Pose
from accrl_ros.world.world import World

_NEARLY = 0.02  # metres


class Course:
    """Turns cells into what a driver follows.

    Attributes:
        origin, action: the cell in which the latest move began, and what it was meant to be.
        route: the cells to come, from the goal of the move on.
        move: None while the robot has none to make.
        path: of that move and the route after it; None for a stand.
    """

    def __init__(self, world: World, settings: RobotSettings, costmap: Costmap) -> None:
        self._world = world
        self._settings = settings
        self._costmap = costmap
        self._targets = targets(world.grid)[1]
        self._path_start = 0
        self._point: Point | None = None
        self.origin = 0
        self.action = IDLE
        self.route: list[int] = []
        self.move: Move | None = None
        self.path: Path | None = None

    @property
    def goal(self) -> int:
        return self.route[0]

    @property
    def aim(self) -> int:
        """The cell at which the action aims. The goal is another if the robot has turned aside."""
        return int(self._targets[self.origin, self.action])

    @property
    def sides(self) -> list[int]:
        """The cells that a diagonal move may pass without a word, since they tell nothing new."""
        if self.move is None or not self.route:
            return []
        zones = self._world.zones
        ends = [self.origin, self.goal]
        return [cell for cell in self._world.grid.sides(*ends) if zones[cell] in zones[ends]]

    def is_deep(self, pose: Pose) -> bool:
        """The robot is as far from the regions' edges as the waypoint of its goal is."""
        points = np.array([pose[:2], self._costmap.waypoints[self.goal]])
        own, wanted = self._world.shapes.distance_to_an_edge(points)
        return bool(own >= wanted - _NEARLY)

    def take_action(self, origin: int, action: int) -> None:
        """Keep the route only if it begins with this action."""
        self.origin = origin
        self.action = action
        if self.route[:1] != [self.aim]:
            self.route = [self.aim]

    def drivable_part(self, start: int, cells: Sequence[int]) -> list[int]:
        """Return the cells up to the first to which no allowed move leads."""
        route = []
        here = start
        for cell in cells:
            drivable = self._world.drivable[here]
            if cell == here or cell not in self._targets[here, : len(drivable)][drivable]:
                break
            route.append(cell)
            here = cell
        return route

    def drive(self, pose: Pose, start: int) -> None:
        """Set out along the route, from a pose in the cell `start`."""
        x, y = self._costmap.waypoints[self.goal].tolist()
        self.move = Move(pose, (x, y), self._world.grid.cell_size, self._settings)
        self._path_start = start
        self._point = None
        self.lay_path()

    def drive_to_a_point(self, pose: Pose, start: int, goal: int, point: Point) -> None:
        """The point takes the place of the goal's waypoint."""
        self.route = [goal]
        self.move = Move(pose, point, min(self._world.grid.cell_size, FINE), self._settings)
        self._path_start = start
        self._point = point
        self.lay_path()

    def turn(self, pose: Pose, cell: int, heading: float) -> None:
        self.route = [cell]
        self.move = Turn(pose, heading, self._settings)
        self.path = None

    def drive_to(self, pose: Pose, start: int, goal: int) -> None:
        self.route = [goal]
        self.drive(pose, start)

    def stand(self, pose: Pose) -> None:
        self.move = Move(pose, None, self._world.grid.cell_size, self._settings)
        self.path = None

    def stand_in(self, pose: Pose, cell: int) -> None:
        self.route = [cell]
        self.stand(pose)

    def lay_path(self) -> None:
        """Lay it anew, since the route or the waypoints have changed."""
        assert self.move is not None
        waypoints = self._costmap.waypoints
        if self._point:
            waypoints = waypoints.copy()
            waypoints[self.goal] = self._point
        self.path = Path(self._world, waypoints, [self._path_start, *self.route])
        x, y = self._point or waypoints[self.goal].tolist()
        self.move.goal = (x, y)

    def end_move(self) -> None:
        self.move = None
        self.path = None

    def go_on_from(self, cell: int) -> None:
        """The move has ended here. A robot that has slipped one or two ahead is still on course."""
        self.end_move()
        is_on_course = cell in self.route[:3]
        self.route = self.route[self.route.index(cell) + 1 :] if is_on_course else []
