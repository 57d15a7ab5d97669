"""The robot's state machine: episodes and moves on a robot that cannot be put back at a start."""

from collections import Counter
from collections.abc import Sequence

from accrl_ros.ltl.tables import Tables
from accrl_ros.robot.costmap import Costmap
from accrl_ros.robot.course import Course
from accrl_ros.robot.crossings import Crossings, Tell
from accrl_ros.robot.failures import Failures
from accrl_ros.robot.move import End, Move, Turn
from accrl_ros.robot.parking import Parking
from accrl_ros.robot.path import SHARP_TURN, Path
from accrl_ros.robot.run_monitor import RunMonitor
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.robot.signals import Signals
from accrl_ros.robot.states import State
from accrl_ros.training.loop import Event
from accrl_ros.world.locator import Locator
from accrl_ros.world.moves import IDLE
from accrl_ros.world.pose import Pose
from accrl_ros.world.shapes import Regions
from accrl_ros.world.tasks import Task
from accrl_ros.world.world import World

_MOST_STANDS = 8  # before a task. A pose that still changes after them is noise.


class Navigator:
    """Is told poses, actions, routes and the passing of time, and reports steps through `tell`.

    Where the route goes on, a move ends in the first cell that it enters. Otherwise it goes on to
    its goal's waypoint, as it also does to enter a region or to turn back. A cell that it slips
    into becomes its goal if that advances the mission.

    Attributes:
        pause: why the robot waits for a person, if it does.
        obstruction: why no episode can begin for now, or why it stands in place of a move.
        is_blocked: the agent chose this move though it is blocked.
        was_obstructed: an obstacle kept the latest step in its cell, or from a pose.
        must_stop: the last move ended in a way that leaves no time to brake gently.
        parks: it takes up a region's pose before it stands there, as it does once it has learned.
    """

    def __init__(
        self,
        world: World,
        mission: Tables,
        settings: RobotSettings,
        costmap: Costmap,
        tell: Tell,
        signals: Signals | None = None,
    ) -> None:
        self._world = world
        self._pauses_on_violation = settings.on_violation == "pause"
        self._cuts_corners = settings.driver == "nav2"
        self._costmap = costmap
        self._tell = tell
        self.monitor = RunMonitor(world, mission, signals or Signals(world, {}))
        self._locator = Locator(world, settings.edge_margin)
        self._course = Course(world, settings, costmap)
        self._parking = Parking(world, costmap, self._course)
        self._crossings = Crossings(world, self.monitor, tell, self._on_violation)
        self._failures = Failures()

        self.state = State.READY
        self.pose: Pose | None = None
        self.pause: str | None = None
        self.obstruction: str | None = None
        self.is_blocked = False
        self.was_obstructed = False
        self.must_stop = False
        self.parks = False
        self._is_lost = True
        self._has_told = False
        self._is_serving = False
        self._has_goal = False
        self._task: Task | None = None
        self._stands = 0

    @property
    def cell(self) -> int | None:
        """None without a pose, and off the map."""
        return self._locator.cell

    @property
    def regions(self) -> Regions:
        """Those whose shapes hold the robot."""
        return self._locator.regions

    @property
    def move(self) -> Move | None:
        """What the driver should be doing, unless something holds the robot."""
        return self._course.move

    @property
    def path(self) -> Path | None:
        return self._course.path

    @property
    def heading(self) -> float | None:
        """That to which the robot should turn on the spot."""
        return self.move.heading if isinstance(self.move, Turn) else None

    @property
    def task(self) -> Task | None:
        """That which should be under way, until `end_task`."""
        return self._task if self.state is State.WORKING else None

    @property
    def ends(self) -> Counter[End]:
        return self._failures.ends

    # What the agent says.

    def serve(self, is_serving: bool, has_goal: bool = False) -> None:
        """A robot that serves stops now, and has one episode for a goal, from where it stands."""
        self._is_serving = is_serving
        self._has_goal = has_goal
        if is_serving:
            self.end_episode()
            self._become_ready()
            self.must_stop = True
            self.obstruction = None
            self.monitor.signals.forget_pulses()

    def expect(self, cells: Sequence[int]) -> None:
        """Take up a route for the latest event, as far as it can be driven."""
        course = self._course
        route = course.drivable_part(course.origin if self.move else self._crossings.cell, cells)
        if self.state in (State.WAITING, State.ROLLING):
            course.route = route
        elif self.state is not State.PARKING and self.path and route[:1] == course.route[:1]:
            course.route = route
            course.lay_path()

    def carry_out(self, action: int) -> None:
        """Begin an offered action, which answers the latest event."""
        if not self.state.is_in_an_episode or self.cell is None:
            return
        self._task = self._world.task_of(action)
        self._stands = 0
        if not (self._task or action == IDLE):
            self._parking.has_parked = False
        elif self._begin_to_park():
            return
        self.state = State.SETTLING if self._task else State.MOVING
        self._begin_move(IDLE if self._task else action)
        self._count_toward_the_move()

    def reset(self) -> None:
        """The agent asks for a new episode, or is done with its goal."""
        if self.state.is_in_an_episode:
            self._has_goal = False
        self.end_episode()

    def end_episode(self) -> None:
        """The next begins where the robot stands, or else in the nearest cell where one can."""
        if self.state.is_in_an_episode:
            self._crossings.end_episode()
            self._course.route = []
            self._failures.begin_anew()
            self.obstruction = None
            self._become_ready()

    # What the robot senses.

    def see(self, pose: Pose, is_held: bool = False, has_jumped: bool = False) -> None:
        """Take in a pose. The robot has come straight from the last, unless that `has_jumped`."""
        was_off_the_map = self.cell is None
        has_jumped |= self._is_lost
        self.pose = pose
        self._is_lost = False
        if has_jumped:
            self._costmap.forget(pose)
            entered = [self._locator.reset(pose.x, pose.y)]
        else:
            entered = self._locator.follow(pose.x, pose.y)
        entered = [entry for entry in entered if entry.cell is not None or entry.regions]
        if not entered:
            return
        on_course = {*self._course.route[:2], *self._course.sides}
        is_pushed = is_held and not on_course.issuperset(entry.cell for entry in entered)
        is_carried = has_jumped or was_off_the_map or is_pushed
        if not self.state.is_in_an_episode:
            if is_carried:
                self._become_ready()
            return
        self._crossings.queue += entered
        self.must_stop |= is_carried
        if is_carried or self.state in (State.WAITING, State.WORKING):
            self._on_displacement(is_carried)
        elif self.state is State.PARKING:
            if self._crossings.count_all():
                self._end_step(Event.DISPLACED)
        else:
            self._count_toward_the_move()

    def lose_track(self) -> None:
        """The world has begun anew, so the next pose does not continue the last."""
        self.end_episode()
        self._become_ready()
        self._is_lost = True

    def look_again(self, seconds: float = 0.0) -> None:
        """Let time pass for the costmap, and tell it what is forbidden. Waypoints may then move."""
        if self.pose is None:
            return
        monitor = self.monitor
        forbidden = monitor.forbidden() if self.state.is_in_an_episode else monitor.hazards
        self._costmap.keep_out.update(forbidden, monitor.hazards, self.regions, self.cell)
        if self._costmap.elapse(seconds, self.pose, self.cell) and self.path:
            self._course.lay_path()

    def elapse(self, seconds: float, is_hindered: bool = False) -> None:
        """Let time pass in which nothing but the laser held the robot."""
        if self.pose is None or self.cell is None:
            return
        if self.move is not None and self.state is State.PARKING:
            has_arrived = self._parking.has_arrived(self.pose, self.cell)
            if end := self.move.end(self.pose, has_arrived, seconds, is_hindered):
                self.end_move(end)
        elif self.move is not None:
            self._keep_clear(self.pose, self.cell)
            self._go_on_moving(self.pose, self.cell, seconds, is_hindered)
        if self.state is State.READY and self.pause is None:
            self._try_to_begin(self.pose, self.cell)

    def end_move(self, end: End) -> None:
        move = self.move
        if move is None or self.pose is None or self.cell is None:
            return
        if end is End.OBSTRUCTED and self.state is not State.PARKING:
            self._costmap.refuse(self._course.origin, self._course.action)
        self._failures.note(end, is_stand=move.goal is None, was_blocked=self.is_blocked)
        if self._failures.should_look_again:
            self._costmap.forget(self.pose)
        self.pause = self._failures.reason_to_pause(self.state.is_in_an_episode) or self.pause
        if self.state is State.LEAVING:
            self._become_ready()
        elif self.state is State.PARKING:
            if not self._parking.go_on(end, self.pose, self.cell):
                self._end_step(Event.DISPLACED, has_failed=not self._parking.has_parked)
        elif self.state is State.SETTLING and end is End.ARRIVED and self._is_at_the_task():
            self._settle(self.pose, move)
        else:
            self._end_step(Event.OUTCOME)

    def end_task(self, has_succeeded: bool) -> None:
        """One that has moved the robot out of its regions has failed."""
        if task := self.task:
            is_done = has_succeeded and self._is_at_the_task()
            self._end_step(Event.OUTCOME, frozenset([task.name] if is_done else []))

    # Between episodes: READY and LEAVING.

    def _become_ready(self) -> None:
        self._course.end_move()
        self.state = State.READY

    def _try_to_begin(self, pose: Pose, cell: int) -> None:
        monitor = self.monitor
        self._crossings.begin_in(self._locator.latest)
        self._course.route = []
        self.obstruction = None
        monitor.signals.begin_run()
        if self._has_goal:
            self._begin_episode(cell)
        elif self._is_serving:
            return
        elif cell in monitor.starts and self._crossings.regions not in monitor.hazards:
            self._begin_episode(cell)
        elif monitor.signals.readers and not monitor.starts:
            on = " and ".join(sorted(monitor.signals.on)) or "no signal"
            self.obstruction = f"no run of the mission can begin while {on} is on"
            monitor.signals.forget_pulses()
        elif not self._has_told:  # The robot moves only while a learner answers something.
            self._has_told = True
            self._tell(Event.CROSSED, cell, self._crossings.regions)
            if self._pauses_on_violation:
                self.pause = "the robot stands where no run of the mission can begin"
        else:
            self._leave(pose, cell)

    def _leave(self, pose: Pose, cell: int) -> None:
        starts = self.monitor.starts
        if cell in starts:  # Only a part of the cell is forbidden, and its waypoint is not.
            self.state = State.LEAVING
            self._course.take_action(cell, IDLE)
            self._course.drive(pose, cell)
        elif (action := starts.way_from(cell, self._costmap.blocked)) is not None:
            self.state = State.LEAVING
            self.monitor.signals.forget_pulses()
            self._begin_move(action)
        else:
            self.pause = "no allowed move leads to a cell where a run can begin; move the robot"

    def _begin_episode(self, cell: int) -> None:
        regions = self._crossings.regions
        self._has_told = True
        self.monitor.begin(regions)
        if self._world.drivable[cell].any():
            self.state = State.WAITING
            self._tell(Event.START, cell, regions)
        else:
            self._has_goal = False
            self._tell(Event.CROSSED, cell, regions)

    # During a move: MOVING, EVADING, PARKING and SETTLING, and also LEAVING.

    def _begin_to_park(self) -> bool:
        """Returns whether there is a pose to take up."""
        assert self.pose is not None
        region = self._world.posed_region(self._crossings.regions) if self.parks else None
        if region is None or self._parking.is_parked(region, self.pose):
            return False
        self.state = State.PARKING
        self.must_stop = False
        self.is_blocked = False
        self.obstruction = None
        self._crossings.count_all()
        self._course.take_action(self._crossings.cell, IDLE)
        self.look_again()
        self._parking.begin(region, self.pose, self._crossings.cell)
        return True

    def _begin_move(self, action: int) -> None:
        assert self.pose is not None
        course = self._course
        course.take_action(self._crossings.cell, action)
        self.must_stop = False
        self.obstruction = None
        self.look_again()
        self.is_blocked = bool(self._costmap.blocked[course.origin, action])
        if action == IDLE:
            course.stand(self.pose)
        else:
            course.drive(self.pose, course.origin)

    def _go_on_moving(self, pose: Pose, cell: int, seconds: float, is_hindered: bool) -> None:
        """A robot that should stand, and coasts into a cell with the same labels, drives back."""
        course = self._course
        zones = self._world.zones
        _, regions = self._crossings.read(self._locator.latest)
        is_in_goal = cell == course.goal and regions == self._world.labels[cell]
        if self._cuts_corners and self._world.enters_a_region(course.origin, course.goal):
            is_in_goal = regions == self._world.labels[course.goal] and course.is_deep(pose)
        has_coasted = course.path is None and cell != course.goal
        if has_coasted and zones[cell] == zones[course.origin]:
            course.drive(pose, cell)
        if course.move and (end := course.move.end(pose, is_in_goal, seconds, is_hindered)):
            self.end_move(end)

    def _keep_clear(self, pose: Pose, cell: int) -> None:
        """Stand in place of a move that is closed, and back away if that is still too near."""
        course = self._course
        keep_out = self._costmap.keep_out
        is_under_way = course.path and course.goal == course.aim != cell
        if is_under_way and keep_out.closed[course.origin, course.action]:
            self._refuse_the_move()
            course.stand_in(pose, cell)
        if course.path or self.state is State.SETTLING:
            return
        if (way_back := keep_out.way_back(pose, cell)) is not None:
            if self.state is State.MOVING and way_back != course.origin:
                self.state = State.EVADING
            course.drive_to(pose, cell, way_back)

    def _refuse_the_move(self) -> None:
        """If a signal has closed it, the agent could not have known, and must learn nothing."""
        course = self._course
        monitor = self.monitor
        self.obstruction = self._costmap.keep_out.why_closed(course.origin, course.action)
        is_by_a_signal = monitor.forbidden() != monitor.forbidden(by_any_signals=True)
        if is_by_a_signal and self.state is State.MOVING:
            self.state = State.EVADING
        if not is_by_a_signal:
            self._costmap.refuse(course.origin, course.action)
        elif signals := monitor.forbidding_signals():
            self.obstruction = f"while {' and '.join(signals)}, {self.obstruction}"

    def _settle(self, pose: Pose, stand: Move) -> None:
        """Stand once more, or else begin the task."""
        self._stands += 1
        if self._stands < _MOST_STANDS and not pose.is_beside(stand.start):
            self._course.stand_in(pose, self._crossings.cell)
        else:
            self._course.end_move()
            self.state = State.WORKING

    def _is_at_the_task(self) -> bool:
        assert self._task is not None
        cell = self._crossings.cell
        return bool(self._task.cells[cell]) and self._crossings.regions == self._world.labels[cell]

    def _count_toward_the_move(self) -> None:
        """Count the entered places. Those beyond the move's end wait for the next move."""
        assert self.pose is not None
        course = self._course
        crossings = self._crossings
        violates = False
        while crossings.queue and course.move:
            entry = crossings.queue.popleft()
            cell, regions = crossings.read(entry)
            goal = course.goal
            goes_on = len(course.route) > 1
            if regions != self._world.labels[cell]:  # No cell stands for this place.
                violates |= crossings.count(entry)
                continue
            if cell == goal or (cell == course.origin and not crossings.is_untold):
                crossings.beside = None
            if crossings.beside is None and not crossings.is_untold:
                if cell in course.sides:
                    crossings.beside = entry
                    continue
                if cell == course.origin:
                    continue
            if goes_on and crossings.is_untold and crossings.cell == goal and not violates:
                crossings.queue.appendleft(entry)
                self.end_move(End.ARRIVED)
                return
            distance = self.monitor.distance
            violates |= crossings.count(entry)
            is_a_visit = self.monitor.distance < distance and not (violates or crossings.queue)
            if is_a_visit and cell != goal and self._world.enters_a_region(course.origin, cell):
                course.drive_to(self.pose, course.origin, cell)
            elif goes_on and not violates and cell != course.origin:
                self._pass_into(cell)
        if violates:
            self._end_step(Event.OUTCOME)

    def _pass_into(self, cell: int) -> None:
        """A move on a route has come into another cell."""
        course = self._course
        assert course.path is not None
        turn = course.path.turn_in(1)
        if cell != course.goal:
            self.end_move(End.SLIPPED)
        elif turn <= SHARP_TURN and not self._world.enters_a_region(course.origin, cell):
            self.end_move(End.ARRIVED)
        elif turn >= SHARP_TURN:
            # It slows here anyway. A pose that is corrected back out must not end the move.
            del course.route[1:]

    # The end of a step, which leads to WAITING or ROLLING.

    def _on_displacement(self, is_carried: bool) -> None:
        """The robot has come into other places, and no move has brought it there."""
        violates = self._crossings.count_all()
        is_moved_by_a_task = self.state is State.WORKING and not is_carried
        if violates or (self.cell is not None and not is_moved_by_a_task):
            self._end_step(Event.DISPLACED)

    def _end_step(
        self, event: Event, done: frozenset[str] = frozenset(), has_failed: bool = False
    ) -> None:
        """`has_failed` is about taking up a pose."""
        self._crossings.end_step(self._locator.latest, done)
        cell = self._crossings.cell
        regions = self._crossings.regions
        if self.state in (State.EVADING, State.SETTLING):  # This was not the agent's action.
            event = Event.DISPLACED
        course = self._course
        is_in_the_way = self._costmap.is_in_the_way(course.origin, course.action)
        is_held_back = event is Event.OUTCOME and is_in_the_way and cell == course.origin
        self.was_obstructed = is_held_back or has_failed
        rolls_on = event is Event.OUTCOME and len(course.route) > 1
        course.go_on_from(cell)
        self.state = State.ROLLING if rolls_on else State.WAITING
        if self._world.drivable[cell].any():
            self._tell(event, cell, regions)
        else:
            self._tell(Event.CROSSED, cell, regions)
            self.end_episode()

    def _on_violation(self, cell: int, regions: Regions) -> None:
        self.must_stop = True
        if self._pauses_on_violation:
            place = " and ".join(sorted(regions)) or f"cell {cell}"
            self.pause = f"the mission was violated, in {place}"
