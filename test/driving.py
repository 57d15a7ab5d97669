"""The robot's parts without ROS, round a faultless base and on a clock that the tests turn."""

import math
from types import SimpleNamespace

import numpy as np
import shapely

from accrl_ros.localization.transform import Transform
from accrl_ros.model.observation import Observation
from accrl_ros.robot.costmap import Costmap
from accrl_ros.robot.navigator import Navigator
from accrl_ros.robot.pursuit import PurePursuit
from accrl_ros.robot.scan import Laser
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.training.loop import Budget, Event, TrainingLoop
from accrl_ros.world.moves import targets
from accrl_ros.world.pose import Pose, wrapped

RADIUS = 0.2


def scan_of(ranges, view=math.tau, **more):
    """The fields of a LaserScan whose middle beam looks straight ahead."""
    step = view / len(ranges)
    fields = {"angle_min": -step * (len(ranges) // 2), "angle_increment": step}
    return {**fields, "range_min": 0.1, "range_max": 5.0, "ranges": list(ranges), **more}


def ranges_to(shape, pose, beams=180, view=math.tau):
    """By shapely."""
    angles = pose.yaw + view / beams * (np.arange(beams) - beams // 2)
    ends = pose[:2] + 4.9 * np.column_stack([np.cos(angles), np.sin(angles)])
    rays = shapely.linestrings(np.stack([np.broadcast_to(pose[:2], ends.shape), ends], axis=1))
    found = shapely.distance(shapely.Point(pose[:2]), shapely.intersection(rays, shape))
    return np.nan_to_num(found, nan=math.inf).tolist()


def advance(pose, velocity, seconds):
    half = Pose(0.0, 0.0, seconds * velocity.turn / 2)
    return pose.then(half).then(Pose(seconds * velocity.forward, seconds * velocity.left, half.yaw))


class Trip:
    """With `things`, a shapely geometry, the robot has a laser that sees `view` radians."""

    def __init__(self, loaded, x, y, yaw=0.0, things=None, view=math.tau, step=0.1, **options):
        self.world, self.settings = loaded.world, RobotSettings(**options)
        self.things, self.view, self.step = things, view, step
        self.told, self.regions, self.poses, self.velocities = [], [], [], []
        self.costmap = Costmap(loaded.world, self.settings.obstacle_wait)
        self.controller, self._laser = PurePursuit(self.settings), Laser(RADIUS)
        self.navigator = Navigator(
            loaded.world,
            loaded.automaton,
            self.settings,
            self.costmap,
            self._hear,
        )
        self.navigator.see(Pose(x, y, yaw))
        self.drive()

    @property
    def line(self):
        return shapely.LineString([pose[:2] for pose in self.poses])

    def put(self, x, y, is_held=False, has_jumped=False):
        self.navigator.see(Pose(x, y, 0.0), is_held, has_jumped)

    def drive(self, action=None, is_blocked=False):
        """Until nothing is left to do. Returns what was told since the last call."""
        navigator = self.navigator
        if action is not None:
            navigator.carry_out(action)
        for _ in range(2):
            navigator.elapse(0.0)
        while navigator.move and not navigator.pause:
            self.tick(is_blocked)
        told, self.told[:] = list(self.told), []
        return told

    def follow(self, cells):
        """Announce a route, and answer each cell with the move to the next. Returns the events."""
        told, aims = [], targets(self.world.grid)[1]
        here = self.navigator.cell
        while cells and here in [self.navigator.cell, *(cell for _, cell in told[-1:])]:
            self.navigator.expect(cells)
            told += self.drive(aims[here].tolist().index(cells[0]))
            if told[-1][1] != cells[0]:
                break
            here, *cells = cells
        return told

    def perform(self, agent, seconds):
        """One run of an agent, for so long at most. Returns its loop."""
        loop, world, navigator = TrainingLoop(agent, Budget(runs=1)), self.world, self.navigator
        events = [(Event.START, navigator.cell)]
        while loop.budget_spent < 1 and len(self.velocities) * self.step < seconds:
            for (event, cell), regions in zip(events, self.regions[-len(events) :], strict=False):
                agent.avoid(self.costmap.blocked)
                seen = Observation(cell, regions, world.drivable[cell])
                if event is Event.DISPLACED:  # A run goes on after that.
                    action = loop.observe(Event.OUTCOME, seen._replace(carried=True))
                else:
                    action = loop.observe(event, seen)
            if action is not None:
                navigator.expect(agent.route(targets(world.grid)[1]))
                events = self.drive(action)
        return loop

    def _hear(self, event, cell, regions):
        self.told.append((event, cell))
        self.regions.append(regions)

    def tick(self, is_blocked=False):
        navigator, controller, pose = self.navigator, self.controller, self.navigator.pose
        if self.things is not None:
            message = scan_of(ranges_to(self.things, pose, view=self.view), self.view)
            self.costmap.observe(self._laser.read(SimpleNamespace(**message), Transform()), pose)
        navigator.look_again(self.step)
        if navigator.heading is not None:
            turn = wrapped(navigator.heading - pose.yaw)
            velocity = controller.turn_by(turn, self.step, self.step)
        elif navigator.path is None:
            velocity = controller.slow_down(self.step)
        else:
            velocity = controller.follow(navigator.path, pose, self.costmap, self.step, self.step)
        self.velocities.append(velocity)
        self.poses += [pose, advance(pose, velocity, 0.0 if is_blocked else self.step)]
        navigator.see(self.poses[-1])
        navigator.elapse(self.step, bool(controller.hindrance))
