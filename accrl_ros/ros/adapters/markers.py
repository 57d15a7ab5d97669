"""Markers for RViz: the grid, the regions, the policy, what has changed, and the robot's path."""

from collections import deque
from functools import cached_property

import numpy as np
from accrl.msg import Changes, StagePolicy
from geometry_msgs.msg import Point, Vector3
from rclpy.publisher import Publisher
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from accrl_ros.ros.node import CHANGES, LATCHED, STAGE_POLICY, BaseNode
from accrl_ros.util.arrays import Bools
from accrl_ros.world.moves import DIRECTIONS, IDLE, heading_of, targets
from accrl_ros.world.pose import Pose
from accrl_ros.world.world import World

_Colour = tuple[float, float, float, float]

_FLOOR = (0.92, 0.92, 0.92, 0.7)
_WALL = (0.2, 0.2, 0.2, 0.7)
_INK = (0.1, 0.1, 0.1, 1.0)
_KEEP_OUT = (0.84, 0.15, 0.16, 0.8)
_PATH = (0.0, 0.35, 0.9, 1.0)
_REGIONS = [
    (0.17, 0.63, 0.17, 0.7),
    (1.0, 0.6, 0.1, 0.7),
    (0.58, 0.4, 0.74, 0.7),
    (0.09, 0.75, 0.81, 0.7),
    (0.74, 0.74, 0.13, 0.7),
    (0.89, 0.47, 0.76, 0.7),
]
_CHANGES = {
    Changes.BLOCKED: ("blocked", _KEEP_OUT),
    Changes.OPENED: ("opened", _REGIONS[0]),
    Changes.SLIPS: ("slips changed", _REGIONS[1]),
}
_PATH_POINTS = 500
_ARROWS_UNDER_WAY = 300

# Pairs of points that draw an action, in cells, for a move along x.
_ARROW = [(-0.3, 0.0), (0.3, 0.0), (0.3, 0.0), (0.1, 0.13), (0.3, 0.0), (0.1, -0.13)]
_CROSS = [(-0.1, 0.0), (0.1, 0.0), (0.0, -0.1), (0.0, 0.1)]


class Markers:
    """Does nothing while no one listens. Drawing all of a large map takes long."""

    def __init__(self, node: BaseNode, world: World) -> None:
        self._world = world
        self._side = world.grid.cell_size
        self._centres = world.grid.centres
        self._path: deque[Point] = deque(maxlen=_PATH_POINTS)
        self._actions: list[int] = []
        self._arrows: dict[tuple[int, int], list[Point]] = {}
        self._shown: list[int] = []
        self._listeners = 0
        self._is_whole = False
        self._changes: Changes | None = None  # that are yet to be drawn
        self._change_ids: set[int] = set()
        self._targets = targets(world.grid)[1]
        self._obstructed: Bools | None = None
        self._scene_out, self._policy_out, self._path_out, self._changes_out, self._laser_out = (
            node.create_publisher(MarkerArray, "markers", LATCHED) for _ in range(5)
        )
        node.create_subscription(Changes, CHANGES, self._on_changes, LATCHED)
        node.create_subscription(StagePolicy, STAGE_POLICY, self._on_policy, LATCHED)

    def trace(self, pose: Pose) -> None:
        path = self._path
        if not path or pose.distance((path[-1].x, path[-1].y)) > self._side / 5:
            path.append(Point(x=pose.x, y=pose.y, z=0.04))

    def show_path(self, frame: str) -> None:
        if self._listeners and len(self._path) > 1:
            path = self._marker("path", Marker.LINE_STRIP, 0.08, _PATH, list(self._path))
            _publish(self._path_out, [path], frame)

    def show_changes(self, frame: str, obstructed: Bools) -> None:
        """The learner's, and the [cell, action] moves that the laser shows to be blocked."""
        if self._listeners and (changes := self._changes) is not None:
            _publish(self._changes_out, self._changed(changes), frame)
            self._changes = None
        if self._listeners and obstructed is not self._obstructed:
            self._obstructed = obstructed
            cell, action = np.nonzero(obstructed)
            ends = self._centres[np.column_stack([cell, self._targets[cell, action]]).ravel()]
            points = [Point(x=x, y=y, z=0.05) for x, y in ends.tolist()]
            lines = self._marker("obstructed", Marker.LINE_LIST, 0.08, _KEEP_OUT, points)
            lines.action = Marker.ADD if points else Marker.DELETE
            _publish(self._laser_out, [lines], frame)

    @property
    def has_new_listener(self) -> bool:
        return bool(self._scene_out.get_subscription_count() > self._listeners)

    def refresh(self, frame: str, near: Pose | None = None) -> None:
        """While the robot is under way, only the arrows `near` it are drawn."""
        if not frame and not self._path:
            return  # The first pose will name the frame.
        listeners = self._scene_out.get_subscription_count()
        is_new = listeners > self._listeners
        self._listeners = listeners
        if is_new:
            _publish(self._scene_out, self._scene, frame)
        is_shown = self._actions is self._shown and self._is_whole and not is_new
        if listeners and self._actions and not is_shown:
            cells = np.flatnonzero(self._world.grid.free & ~self._world.keep_out)
            self._shown = self._actions
            self._is_whole = not near or len(cells) <= _ARROWS_UNDER_WAY
            if near and not self._is_whole:
                distances = np.hypot(*(self._centres[cells] - near[:2]).T)
                cells = cells[distances.argpartition(_ARROWS_UNDER_WAY)[:_ARROWS_UNDER_WAY]]
            lines = [at for cell in cells.tolist() for at in self._arrow(cell, self._shown[cell])]
            arrows = self._marker("policy", Marker.LINE_LIST, 0.04, _INK, lines)
            _publish(self._policy_out, [arrows], frame)

    def _on_changes(self, message: Changes) -> None:
        cells = [*message.cells, *message.targets]
        is_whole = len(cells) == 2 * len(message.targets) == 2 * len(message.kinds)
        if is_whole and max(cells, default=0) < self._world.grid.size:
            self._changes = message

    def _changed(self, changes: Changes) -> list[Marker]:
        """A ball for each, and its kind in words. The others of earlier messages are deleted."""
        markers = []
        for kind, cell, target in zip(changes.kinds, changes.cells, changes.targets, strict=True):
            text, colour = _CHANGES.get(kind, ("changed", _INK))
            x, y = self._centres[place := cell if kind == Changes.SLIPS else target].tolist()
            ball = self._marker("changes", Marker.SPHERE_LIST, 0.7, colour, [Point(x=x, y=y)])
            label = self._marker("changes", Marker.TEXT_VIEW_FACING, 0.5, _INK, [])
            label.text = text
            label.pose.position = Point(x=x, y=y, z=self._side)
            ball.id = 2 * place
            label.id = 2 * place + 1
            markers += [ball, label]
        earlier = self._change_ids
        self._change_ids = {marker.id for marker in markers}
        gone = earlier - self._change_ids
        return markers + [Marker(ns="changes", id=one, action=Marker.DELETE) for one in gone]

    def _on_policy(self, message: StagePolicy) -> None:
        actions = list(message.actions)
        fits = len(actions) == self._world.grid.size and max(actions) < len(DIRECTIONS)
        if fits and actions != self._actions:
            self._actions = actions

    @cached_property
    def _scene(self) -> list[Marker]:
        world = self._world
        free = self._world.grid.free
        rim = ~free & free[self._targets].any(axis=1)
        markers = [self._tiles("grid", free, _FLOOR, 0.0), self._tiles("grid", rim, _WALL, 0.0)]
        for number, (name, cells) in enumerate(world.regions.items()):
            if cells.any():
                colour = _KEEP_OUT if name in world.hard else _REGIONS[number % len(_REGIONS)]
                label = self._marker("regions", Marker.TEXT_VIEW_FACING, 0.6, _INK, [])
                inside = self._centres[cells]
                middle = inside[np.linalg.norm(inside - inside.mean(axis=0), axis=1).argmin()]
                label.text = name
                label.pose.position = Point(x=middle[0], y=middle[1], z=0.2)
                markers += [self._tiles("regions", cells, colour, 0.01), label]
        for number, marker in enumerate(markers):
            marker.id = number
        return [marker for marker in markers if marker.points or marker.text]

    def _tiles(self, name: str, cells: Bools, colour: _Colour, height: float) -> Marker:
        points = [Point(x=x, y=y, z=height) for x, y in self._centres[cells].tolist()]
        tiles = self._marker(name, Marker.CUBE_LIST, 0.94, colour, points)
        tiles.scale.z = 0.005
        return tiles

    def _arrow(self, cell: int, action: int) -> list[Point]:
        if (cell, action) not in self._arrows:
            x, y = self._centres[cell].tolist()
            side = self._side
            base = Pose(x, y, heading_of(action))
            shape = _CROSS if action == IDLE else _ARROW
            ends = (base.then(Pose(along * side, across * side, 0.0)) for along, across in shape)
            self._arrows[cell, action] = [Point(x=end.x, y=end.y, z=0.03) for end in ends]
        return self._arrows[cell, action]

    def _marker(
        self, name: str, kind: int, size: float, colour: _Colour, points: list[Point]
    ) -> Marker:
        """`size` is in cells."""
        marker = Marker(ns=name, type=kind, points=points, frame_locked=True)
        marker.color = ColorRGBA(**dict(zip("rgba", colour, strict=True)))
        axes = {Marker.LINE_LIST: "x", Marker.LINE_STRIP: "x", Marker.TEXT_VIEW_FACING: "z"}
        marker.scale = Vector3(**dict.fromkeys(axes.get(kind, "xyz"), size * self._side))
        return marker


def _publish(publisher: Publisher, markers: list[Marker], frame: str) -> None:
    for marker in markers:
        marker.header.frame_id = frame or "map"
    publisher.publish(MarkerArray(markers=markers))
