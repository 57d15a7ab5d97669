"""Episodes and moves on a robot that cannot be put back at a start."""

from collections import Counter, deque
from collections.abc import Callable, Sequence

from accrl_ros.ltl.tables import Tables
from accrl_ros.robot.costmap import Costmap
from accrl_ros.robot.move import End, Move
from accrl_ros.robot.path import SHARP_TURN, Path
from accrl_ros.robot.run_monitor import RunMonitor
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.robot.signals import Signals
from accrl_ros.training.loop import Event
from accrl_ros.world.locator import Entry, Locator
from accrl_ros.world.moves import IDLE, targets
from accrl_ros.world.pose import Pose
from accrl_ros.world.shapes import Regions
from accrl_ros.world.tasks import Task
from accrl_ros.world.world import World

_MOST_FAILED_EXITS = 5
_MOST_FAILED_MOVES = 25  # in a row; more would only teach the learner that nothing works
_MOST_VAIN_WAITS = 2  # in a row, after which another way is worth a second look
_MOST_STANDS = 8  # before a task; a pose that still changes after them is noise


class Navigator:
    """Is told poses, actions, routes and the passing of time, and reports steps through `tell`.

    Where the route goes on, a move ends in the first cell that it enters. Otherwise it goes on to
    its goal's waypoint, as it also does to enter a region or to turn back. A cell that it slips
    into becomes its goal if that advances the mission. A robot that is told to stand, and coasts
    into another cell with the same labels, drives back. It also stands before a task, until it is
    at rest, and in place of a move that would bring its body too near what is forbidden.

    Attributes:
        move: what the driver should be doing, unless something holds the robot.
        path: of that move and the route after it; None for a stand.
        task: that which should be under way, until `end_task`.
        pause: why the robot waits for a person, if it does.
        delay: why no episode can begin for now, if none can.
        refusal: why the robot stands in place of the agent's move, if it does.
        is_in_vain: the agent chose this move though it is blocked.
        must_stop: the last move ended in a way that leaves no time to brake gently.
        ends: how the moves have ended.
    """

    def __init__(
        self,
        world: World,
        mission: Tables,
        settings: RobotSettings,
        costmap: Costmap,
        tell: Callable[[Event, int, Regions], None],
        signals: Signals | None = None,
    ) -> None:
        self._world = world
        self._settings = settings
        self._costmap = costmap
        self._tell = tell
        self._locator = Locator(world, settings.edge_margin)
        self._targets = targets(world.grid)[1]
        self.pose: Pose | None = None
        self.move: Move | None = None
        self.path: Path | None = None
        self.pause: str | None = None
        self.ends = Counter[End]()
        self._here = self._origin = self._action = 0  # by what was told; the move's cell and action
        self._path_start = 0
        self._route: list[int] = []  # from the move's goal on
        self._regions = Regions()  # by what was told
        self._ahead: deque[Entry] = deque()  # entered, and yet to be counted toward a move
        self._untold: int | None = None
        self._beside: Entry | None = None
        self._is_between_episodes = True
        self._has_told = False
        self._is_lost = True
        self._is_rolling = self.is_in_vain = self.must_stop = False
        self._failures = self._vain_waits = 0
        self.monitor = RunMonitor(world, mission, signals or Signals(world, {}))
        self.task: Task | None = None
        self.delay: str | None = None
        self.refusal: str | None = None
        self._next_task: Task | None = None
        self._stands = 0
        self._is_overruled = False  # the robot is not doing the agent's action
        self._is_serving = self._has_goal = False

    @property
    def cell(self) -> int | None:
        """None without a pose, and off the map."""
        return self._locator.cell

    @property
    def regions(self) -> Regions:
        """Those whose shapes hold the robot."""
        return self._locator.regions

    def serve(self, is_serving: bool, has_goal: bool = False) -> None:
        """A robot that serves stops now, and has one episode for a goal, from where it stands."""
        self._is_serving = is_serving
        self._has_goal = has_goal
        if is_serving:
            self.end_episode()
            self.move = None
            self.path = None
            self.must_stop = True
            self.delay = None
            self.monitor.signals.forget_pulses()

    def expect(self, cells: Sequence[int]) -> None:
        """Take up a route for the latest event, as far as it can be driven."""
        here = self._origin if self.move else self._here
        route = []
        for cell in cells:
            drivable = self._world.drivable[here]
            if cell == here or cell not in self._targets[here, : len(drivable)][drivable]:
                break
            route.append(here := cell)
        if self.move is None and not self._is_between_episodes:
            self._route = route
        elif self.path and route[:1] == self._route[:1]:
            self._route = route
            self._lay_path()

    def carry_out(self, action: int) -> None:
        """Begin an offered action, which answers the latest event."""
        if not self._is_between_episodes and self.cell is not None:
            task = self._world.task_of(action)
            self._begin_move(IDLE if task else action)
            self._next_task = task
            self._stands = 0
            self._is_overruled = task is not None
            self._catch_up()

    def reset(self) -> None:
        """The agent asks for a new episode, or is done with its goal."""
        self._has_goal &= self._is_between_episodes
        self.end_episode()

    def end_episode(self) -> None:
        """The next begins where the robot stands, or else in the nearest cell where one can."""
        if not self._is_between_episodes:
            while self._ahead:
                cell, regions = self._read(self._ahead.popleft())
                self._trespasses(cell, regions, self.monitor.enter(regions))
            self.move = self.path = self._untold = self._beside = None
            self.task = self._next_task = self.refusal = None
            self._is_between_episodes = True
            self._is_rolling = False
            self._route = []
            self._failures = 0

    def lose_track(self) -> None:
        """The world has begun anew, so the next pose does not continue the last."""
        self.end_episode()
        self.move = None
        self._is_lost = True

    def see(self, pose: Pose, is_held: bool = False, has_jumped: bool = False) -> None:
        """Take in a pose. The robot has come straight from the last, unless that `has_jumped`."""
        before = self.cell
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
        cells = {entry.cell for entry in entered}
        is_astray = is_held and not cells <= {*self._route[:2], *self._sides()}
        is_carried = has_jumped or before is None or is_astray
        if self._is_between_episodes:
            self.move = None if is_carried else self.move
            return
        self._ahead += entered
        self.must_stop |= is_carried
        if not is_carried and (self.move or self._is_rolling):
            self._catch_up()
            return
        trespasses = False
        while self._ahead:
            trespasses |= self._enter(self._ahead.popleft())
        is_moved_by_a_task = self.task is not None and not (is_carried or trespasses)
        if trespasses or (self.cell is not None and not is_moved_by_a_task):
            self._conclude(Event.DISPLACED)

    def elapse(self, seconds: float, is_hindered: bool = False) -> None:
        """Let time pass in which nothing but the laser held the robot."""
        if self.pose is None or self.cell is None:
            return
        if self.move is not None:
            self._keep_clear(self.pose, self.cell)
            is_in_goal = self.cell == self._route[0]
            is_in_goal &= self._read_here() == self._world.labels[self.cell]
            zone = self._world.zones
            has_coasted = self.path is None and self.cell != self._route[0]
            if has_coasted and zone[self.cell] == zone[self._origin]:
                self._set_out(self.cell, is_stand=False)
            if end := self.move.end(self.pose, is_in_goal, seconds, is_hindered):
                self.end_move(end)
        if self._is_between_episodes and self.move is None and self.pause is None:
            self._restart(self.cell)

    def look_again(self, seconds: float = 0.0) -> None:
        """Let time pass for the costmap, and tell it what is forbidden. Waypoints may then move."""
        if self.pose is None:
            return
        monitor = self.monitor
        forbidden = monitor.hazards if self._is_between_episodes else monitor.forbidden()
        self._costmap.keep_out.update(forbidden, monitor.hazards, self.regions, self.cell)
        if self._costmap.elapse(seconds, self.pose, self.cell) and self.move and self.path:
            self._lay_path()

    def end_move(self, end: End) -> None:
        if self.move is None or self.cell is None:
            return
        self.ends[end] += 1
        if end is End.OBSTRUCTED:
            self._costmap.refuse(self._origin, self._action)
        elif self.move.goal is not None:
            self._failures = 0 if end is End.ARRIVED else self._failures + 1
        self._vain_waits = self._vain_waits + 1 if end is End.OBSTRUCTED and self.is_in_vain else 0
        if self._vain_waits == _MOST_VAIN_WAITS and self.pose:
            self._costmap.forget(self.pose)
        most = _MOST_FAILED_EXITS if self._is_between_episodes else _MOST_FAILED_MOVES
        if self._failures >= most:
            self.pause = f"{most} moves in a row did not arrive"
            self._failures = 0
        if self._is_between_episodes:
            self.move = None
        elif self._next_task and end is End.ARRIVED and self._can_do(self._next_task):
            self._come_to_rest(self.move)
        else:
            self._conclude(Event.OUTCOME)

    def end_task(self, has_succeeded: bool) -> None:
        """One that has moved the robot out of its regions has failed."""
        if self.task is not None:
            is_done = has_succeeded and self._can_do(self.task)
            self._conclude(Event.OUTCOME, frozenset([self.task.name] if is_done else []))

    def _come_to_rest(self, stand: Move) -> None:
        assert self.pose is not None
        self._stands += 1
        if self._stands < _MOST_STANDS and not self.pose.is_beside(stand.start):
            self._route = [self._here]
            self._set_out(self._here, is_stand=True)
        else:
            self.task = self._next_task
            self._is_overruled = False
            self.move = self.path = self._next_task = None
            self._is_rolling = False

    def _can_do(self, task: Task) -> bool:
        return bool(task.cells[self._here]) and self._regions == self._world.labels[self._here]

    def _keep_clear(self, pose: Pose, cell: int) -> None:
        """Stand in place of a move that is closed, and back away if that is still too near."""
        keep_out = self._costmap.keep_out
        is_as_asked = self._route[0] == self._targets[self._origin, self._action] != cell
        if self.path and is_as_asked and keep_out.closed[self._origin, self._action]:
            self.refusal = keep_out.why_closed(self._origin, self._action)
            self._is_overruled = self._is_closed_by_a_signal()
            if not self._is_overruled:
                self._costmap.refuse(self._origin, self._action)
            elif signals := self.monitor.forbidding_signals():
                self.refusal = f"while {' and '.join(signals)}, {self.refusal}"
            self._route = [cell]
            self._set_out(cell, is_stand=True)
        if self.path or self._next_task or (way_back := keep_out.way_back(pose, cell)) is None:
            return
        self._is_overruled |= way_back != self._origin
        self._route = [way_back]
        self._set_out(cell, is_stand=False)

    def _is_closed_by_a_signal(self) -> bool:
        """Then the agent could not have known, and must learn nothing from the stand."""
        monitor = self.monitor
        return monitor.forbidden() != monitor.forbidden(by_any_signals=True)

    def _begin_move(self, action: int) -> None:
        self._origin = self._here
        self._action = action
        self.must_stop = False
        self.refusal = None
        goal = int(self._targets[self._origin, action])
        if self._route[:1] != [goal]:
            self._route = [goal]
        self.look_again()
        self.is_in_vain = bool(self._costmap.blocked[self._origin, action])
        self._set_out(self._origin, is_stand=action == IDLE)

    def _set_out(self, start: int, is_stand: bool) -> None:
        assert self.pose is not None
        x, y = self._costmap.waypoints[self._route[0]].tolist()
        place = None if is_stand else (x, y)
        self.move = Move(self.pose, place, self._world.grid.cell_size, self._settings)
        self.path = None
        self._path_start = start
        if place:
            self._lay_path()

    def _lay_path(self) -> None:
        assert self.move is not None
        waypoints = self._costmap.waypoints
        self.path = Path(self._world, waypoints, [self._path_start, *self._route])
        x, y = waypoints[self._route[0]].tolist()
        self.move.goal = (x, y)

    def _sides(self) -> list[int]:
        """The cells that a diagonal move may pass without a word, since they tell nothing new."""
        zone = self._world.zones
        ends = [self._origin, *self._route[:1]]
        sides = self._world.grid.sides(*ends) if self.move and len(ends) == 2 else ()
        return [cell for cell in sides if zone[cell] in zone[ends]]

    def _catch_up(self) -> None:
        """Count the entered cells toward the move. Those beyond its end wait for the next."""
        trespasses = False
        while self._ahead and self.move:
            entry = self._ahead.popleft()
            cell, regions = self._read(entry)
            goal = self._route[0]
            goes_on = len(self._route) > 1
            if regions != self._world.labels[cell]:  # No cell stands for this place.
                trespasses |= self._enter(entry)
                continue
            if cell == goal or (cell == self._origin and self._untold is None):
                self._beside = None
            if self._beside is None and self._untold is None:
                if cell in self._sides():
                    self._beside = entry
                    continue
                if cell == self._origin:
                    continue
            if goes_on and self._untold == goal and not trespasses:
                self._ahead.appendleft(entry)
                self.end_move(End.ARRIVED)
                return
            to_go = self.monitor.distance
            trespasses |= self._enter(entry)
            is_a_visit = self.monitor.distance < to_go and not (trespasses or self._ahead)
            if is_a_visit and cell != goal and self._world.enters_a_region(self._origin, cell):
                self._route = [cell]
                self._set_out(self._origin, is_stand=False)
            elif goes_on and not trespasses and cell != self._origin:
                self._leave_for(cell)
        if trespasses:
            self._conclude(Event.OUTCOME)

    def _leave_for(self, cell: int) -> None:
        """A move on a route has come into another cell."""
        assert self.path is not None
        turn = self.path.turn_in(1)
        if cell != self._route[0]:
            self.end_move(End.SLIPPED)
        elif turn <= SHARP_TURN and not self._world.enters_a_region(self._origin, cell):
            self.end_move(End.ARRIVED)
        elif turn >= SHARP_TURN:
            # It slows here anyway. A pose that is corrected back out must not end the move.
            del self._route[1:]

    def _read(self, entry: Entry) -> tuple[int, Regions]:
        """Off the map it has the last cell. Regions that no mission knows of are the cell's."""
        cell = self._here if entry.cell is None else entry.cell
        is_known = entry.regions in self._world.label_sets
        return cell, entry.regions if is_known else self._world.labels[cell]

    def _read_here(self) -> Regions:
        return self._read(self._locator.latest)[1]

    def _enter(self, entry: Entry) -> bool:
        """Returns whether the robot must not go on. Whether it stays in a cell shows only later."""
        beside = self._beside
        self._beside = None
        trespassed = beside is not None and beside[:2] != entry[:2] and self._enter(beside)
        if self._untold is not None:
            self._tell(Event.CROSSED, self._untold, self._regions)
        self._here, self._regions = self._read(entry)
        self._untold = self._here
        violates = self.monitor.enter(self._regions)
        return self._trespasses(self._here, self._regions, violates) or trespassed

    def _trespasses(self, cell: int, regions: Regions, violates: bool) -> bool:
        self.must_stop |= violates
        if violates and self._settings.on_violation == "pause":
            place = " and ".join(sorted(regions)) or f"cell {cell}"
            self.pause = f"the mission was violated, in {place}"
        return violates

    def _conclude(self, event: Event, done: frozenset[str] = frozenset()) -> None:
        if self._untold is None:
            stay = self._locator.latest._replace(cell=self._here, regions=self._regions)
            self._enter(self._beside or stay)
        cell = self._here
        regions = self._regions
        route = self._route
        self._is_rolling = event is Event.OUTCOME and len(route) > 1
        self._route = route[route.index(cell) + 1 :] if cell in route[:3] else []
        self.move = self.path = self._untold = self.task = self._next_task = None
        event = Event.DISPLACED if self._is_overruled else event
        self._is_overruled = False
        if self.monitor.end_step(regions, done):
            self._trespasses(cell, regions, violates=True)
        if self._world.drivable[cell].any():
            self._tell(event, cell, regions)
        else:
            self._tell(Event.CROSSED, cell, regions)
            self.end_episode()

    def _restart(self, cell: int) -> None:
        self._here = cell
        self._route = []
        self.delay = None
        monitor = self.monitor
        self._regions = self._read_here()
        monitor.signals.begin_run()
        if self._is_serving:
            if self._has_goal:
                self._begin_episode(cell)
        elif cell in monitor.starts and self._regions not in monitor.hazards:
            self._begin_episode(cell)
        elif monitor.signals.readers and not monitor.starts:
            on = " and ".join(sorted(monitor.signals.on)) or "no signal"
            self.delay = f"no run of the mission can begin while {on} is on"
            monitor.signals.forget_pulses()
        elif not self._has_told:  # The robot moves only while a learner answers something.
            self._has_told = True
            self._tell(Event.CROSSED, cell, self._regions)
            if self._settings.on_violation == "pause":
                self.pause = "the robot stands where no run of the mission can begin"
        elif cell in monitor.starts:
            self._route = [cell]  # Its cell's waypoint lies outside.
            self._origin = cell
            self._action = IDLE
            self._set_out(cell, is_stand=False)
        elif (action := monitor.starts.way_from(cell, self._costmap.blocked)) is None:
            self.pause = "no allowed move leads to a cell where a run can begin; move the robot"
        else:
            monitor.signals.forget_pulses()
            self._begin_move(action)

    def _begin_episode(self, cell: int) -> None:
        self._has_told = True
        self._is_overruled = False
        self.monitor.begin(self._regions)
        if self._world.drivable[cell].any():
            self._is_between_episodes = False
            self._tell(Event.START, cell, self._regions)
        else:
            self._has_goal = False
            self._tell(Event.CROSSED, cell, self._regions)
