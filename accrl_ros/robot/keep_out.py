"""Keeping the body out of what is forbidden now, with the pose as sure as it is now."""

import numpy as np
from shapely.geometry.base import BaseGeometry

from accrl_ros.util.arrays import Bools
from accrl_ros.world.barrier import LEAST_ERROR, Barrier, PoseError
from accrl_ros.world.clearance import PASSABLE, Clearance, Forbidden
from accrl_ros.world.moves import targets
from accrl_ros.world.pose import Point, Pose
from accrl_ros.world.shapes import Regions
from accrl_ros.world.world import World

_RANGE = 3.0  # metres; further on, the pose's error may well be another
_WORTH_A_STEP = 0.05  # metres of room


class KeepOut:
    """The agent knows which moves the least error of a pose closes. A larger one closes more.

    So do a larger radius and a keep-out mask, where Nav2 has those.

    Attributes:
        error: of the pose.
        waypoints: [cell, 2]. It is replaced when it changes.
        closed: [cell, move].
        unforeseen: [cell, move], the closed ones that the agent should hear of.
    """

    def __init__(self, world: World) -> None:
        self._world = world
        self._clearance = world.clearance
        self._targets = targets(world.grid)[1]
        self.side = world.grid.cell_size
        self.error = PoseError()
        self._situation: object = None
        self.update(Forbidden(), Forbidden(), Regions(), None)

    @property
    def shape(self) -> BaseGeometry:
        """All that is forbidden now. It is replaced when it changes."""
        return self._barrier.shape

    def restrict(self, radius: float, no_go: BaseGeometry) -> None:
        """This counts from the next `update` on."""
        own = self._clearance
        has_the_mask = no_go is own.no_go or (no_go.is_empty and own.no_go.is_empty)
        if radius == own.radius and has_the_mask:
            return
        world = self._world
        floor = world.grid, world.labels, world.zones, world.shapes, world.drivable
        self._clearance = Clearance(*floor, radius, no_go)
        self._situation = None

    def update(
        self, forbidden: Forbidden, hazards: Forbidden, own: Regions, cell: int | None
    ) -> None:
        """The robot is in this cell, in its `own` regions. `hazards` are always forbidden."""
        is_anything_closed = bool(forbidden) or not self._clearance.no_go.is_empty
        is_unsure = self.error.major > LEAST_ERROR and cell is not None and is_anything_closed
        situation = (forbidden, hazards, own, (self.error, cell) if is_unsure else None)
        if situation == self._situation:
            return
        self._situation = situation
        ways = self._clearance.ways(forbidden)
        self._barrier = self._clearance.barrier(forbidden - {own})
        self.waypoints = ways.waypoints
        self.closed = ways.closed
        self._closed_with_any_error = ways.closed
        if is_unsure and cell is not None:
            self._allow_for_the_error(ways.barrier, cell)
        # The agent takes a blocked move to be so at every stage of the mission.
        always = self.closed if forbidden == hazards else self._clearance.ways(hazards).closed
        self.unforeseen: Bools = always & ~self._world.clearance.ways(hazards).closed

    def barrier_around(self, pose: Pose, metres: float) -> Barrier:
        """For a robot that goes at most so far from here."""
        return self._barrier.around((pose.x, pose.y), metres, self.error)

    def way_back(self, pose: Pose, cell: int) -> int | None:
        """For a robot that stands too near, its own cell or a neighbour with more room."""
        here = float(self._barrier.room(np.array(pose[:2])))
        if here > -_WORTH_A_STEP:
            return None
        world = self._world
        cells = self._targets[cell, : world.first_task][world.drivable[cell] & ~self.closed[cell]]
        cells = np.append(cell, cells[world.zones[cells] == world.zones[cell]])
        rooms = self._barrier.room(self.waypoints[cells]).clip(max=PASSABLE)
        return int(cells[rooms.argmax()]) if rooms.max() > here + _WORTH_A_STEP else None

    def why_closed(self, cell: int, move: int) -> str:
        x, y = self.waypoints[[cell, self._targets[cell, move]]].mean(axis=0).tolist()
        barrier = self.barrier_around(Pose(x, y, 0.0), self._world.grid.cell_size)
        words = lack_of_room(self._clearance, barrier, (x, y))
        if not self._closed_with_any_error[cell, move]:
            words += (
                f", since its pose may be {self.error.major:.2f} m off; give the localizer a new "
                "initial pose, or drive the robot past by hand"
            )
        return words

    def _allow_for_the_error(self, whole: Barrier, own: int) -> None:
        grid = self._world.grid
        x, y = grid.centres[own].tolist()
        barrier = whole.around((x, y), _RANGE + 2 * grid.cell_size, self.error)
        if barrier.shape.is_empty:
            return
        is_near = abs(grid.centres - (x, y)).max(axis=1) <= max(_RANGE, grid.cell_size)
        cells = np.flatnonzero(grid.free & is_near)
        self.waypoints = self.waypoints.copy()
        self.waypoints[cells] = self._clearance.waypoints.clear_of(barrier, cells)
        self.closed = self.closed.copy()
        self.closed[cells] |= self._clearance.closed_by(barrier, self.waypoints, cells)


def lack_of_room(clearance: Clearance, barrier: Barrier, point: Point) -> str:
    """In words, that the robot cannot pass there."""
    if barrier.shape.is_empty:
        return f"the way at ({point[0]:.1f}, {point[1]:.1f}) is forbidden"
    name = clearance.name_of_nearest(barrier, point)
    return (
        f"the way at ({point[0]:.1f}, {point[1]:.1f}) is too narrow: the robot's centre must keep "
        f"{barrier.reach:.2f} m from the edge of {name}"
    )
