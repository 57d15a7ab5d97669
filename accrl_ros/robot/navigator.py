"""Episodes and moves on a robot that cannot be put back at a start."""

from collections import Counter, deque
from collections.abc import Callable

import numpy as np

from accrl_ros.gridworld.locator import Locator
from accrl_ros.gridworld.moves import targets
from accrl_ros.gridworld.pose import Pose
from accrl_ros.gridworld.world import World
from accrl_ros.localization.jumps import is_relocation
from accrl_ros.ltl.tables import Tables
from accrl_ros.ltl.tracker import Tracker
from accrl_ros.robot.move import End, Move
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.training.loop import Event

_MOST_FAILED_EXITS = 5
_MOST_FAILED_MOVES = 25  # in a row; more would only teach the learner that nothing works


class Navigator:
    """Is told poses, actions and the passing of time, and reports cells through `tell`.

    Attributes:
        move: what the driver should be doing, unless something holds the robot.
        pause: why the robot waits for a person, if it does.
        ends: how the moves have ended.
    """

    def __init__(
        self,
        world: World,
        mission: Tables,
        settings: RobotSettings,
        tell: Callable[[Event, int], None],
    ) -> None:
        self._world, self._settings, self._tell = world, settings, tell
        self._locator = Locator(world, settings.edge_margin)
        self._centres, self._targets = world.grid.centres, targets(world.grid)[1]
        self.pose: Pose | None = None
        self.move: Move | None = None
        self.pause: str | None = None
        self.ends = Counter[End]()
        self._goal = 0
        self._untold: int | None = None
        self._is_between_episodes, self._has_told, self._is_lost = True, False, True
        self._failures = 0
        self.take_up(mission)
        self._tracker = Tracker(mission)

    @property
    def cell(self) -> int | None:
        """None without a pose, and off the map."""
        return self._locator.cell

    def take_up(self, mission: Tables) -> None:
        """Judge by this mission from the next episode on."""
        world, self._mission = self._world, mission
        self._is_start = world.grid.free & ~world.keep_out & world.drivable.any(axis=1)
        self._is_start &= mission.innocent(world.labels)

    def carry_out(self, action: int) -> None:
        """Begin an offered action, which answers the latest event."""
        if not self._is_between_episodes and self.cell is not None:
            self._begin_move(int(self._targets[self.cell, action]))

    def end_episode(self) -> None:
        """The next begins where the robot stands, or else in the nearest cell where one can."""
        if not self._is_between_episodes:
            self.move, self._untold, self._is_between_episodes = None, None, True
            self._failures = 0

    def lose_track(self) -> None:
        """The world has begun anew, so the next pose does not continue the last."""
        self.end_episode()
        self.move, self._is_lost = None, True

    def see(self, pose: Pose, driven: float, is_held: bool) -> None:
        """Take in a pose, after `driven` seconds of driving since the last."""
        before, locator = self.cell, self._locator
        gap, travel = pose.distance(self.pose or pose), 2 * self._settings.max_speed * driven
        has_jumped = self._is_lost or is_relocation(gap, travel, self._world.grid.cell_size)
        self.pose, self._is_lost = pose, False
        if has_jumped:
            locator.reset(pose.x, pose.y)
            entered = [] if locator.cell is None else [locator.cell]
        else:
            entered = locator.follow(pose.x, pose.y)
        is_carried = has_jumped or before is None or (is_held and entered != [self._goal])
        if self._is_between_episodes:
            self.move = None if entered and is_carried else self.move
            return
        trespasses = [self._enter(cell) for cell in entered]
        if self.cell is None or not entered:
            return
        if is_carried or self.move is None:
            self._conclude(Event.DISPLACED)
        elif any(trespasses):
            self._conclude(Event.OUTCOME)

    def elapse(self, seconds: float) -> None:
        """Let time pass in which nothing held the robot."""
        if self.pose is None or self.cell is None:
            return
        if self.move is not None and (
            end := self.move.end(self.pose, self.cell == self._goal, seconds)
        ):
            self.end_move(end)
        if self._is_between_episodes and self.move is None and self.pause is None:
            self._restart(self.cell)

    def end_move(self, end: End) -> None:
        if self.move is None or self.cell is None:
            return
        self.ends[end] += 1
        if self.move.goal is not None:
            self._failures = 0 if end is End.ARRIVED else self._failures + 1
        most = _MOST_FAILED_EXITS if self._is_between_episodes else _MOST_FAILED_MOVES
        if self._failures >= most:
            self.pause, self._failures = f"{most} moves in a row did not arrive", 0
        if self._is_between_episodes:
            self.move = None
        else:
            self._conclude(Event.OUTCOME)

    def _begin_move(self, goal: int) -> None:
        assert self.pose is not None
        x, y = self._centres[goal].tolist()
        centre = None if goal == self.cell else (x, y)
        self.move = Move(self.pose, centre, self._world.grid.cell_size, self._settings)
        self._goal = goal

    def _enter(self, cell: int) -> bool:
        """Returns whether the robot must not go on. Whether it stays in a cell shows only later."""
        if self._untold is not None:
            self._tell(Event.CROSSED, self._untold)
        self._untold, labels = cell, self._world.labels[cell]
        was_violated = self._tracker.verdict == "violated"
        violates = self._tracker.read(labels) == "violated" and not was_violated
        trespasses = violates or bool(self._world.keep_out[cell])
        if trespasses and self._settings.on_violation == "pause":
            what = "the mission was violated" if violates else "the robot is in a hard keep-out"
            self.pause = f"{what}, in {' and '.join(sorted(labels)) or f'cell {cell}'}"
        return trespasses

    def _conclude(self, event: Event) -> None:
        cell = self.cell
        assert cell is not None
        if self._untold is None:
            self._enter(cell)
        self.move = self._untold = None
        if self._world.drivable[cell].any():
            self._tell(event, cell)
        else:
            self._tell(Event.CROSSED, cell)
            self.end_episode()

    def _restart(self, cell: int) -> None:
        if self._is_start[cell]:
            self._is_between_episodes, self._has_told = False, True
            self._tracker = Tracker(self._mission)
            self._tracker.read(self._world.labels[cell])
            self._tell(Event.START, cell)
        elif not self._has_told:  # The robot moves only while a learner answers something.
            self._has_told = True
            self._tell(Event.CROSSED, cell)
            if self._settings.on_violation == "pause":
                self.pause = "the robot stands where no run of the mission can begin"
        elif (step := self._first_step_out(cell)) is None:
            self.pause = "no allowed move leads to a cell where a run can begin; move the robot"
        else:
            self._begin_move(step)

    def _first_step_out(self, cell: int) -> int | None:
        """On a shortest way to a cell where an episode can begin, by breadth-first search."""
        first_step, queue = {cell: cell}, deque([cell])
        while queue:
            here = queue.popleft()
            if self._is_start[here]:
                return first_step[here]
            for action in np.flatnonzero(self._world.drivable[here]):
                if (there := int(self._targets[here, action])) not in first_step:
                    first_step[there] = there if here == cell else first_step[here]
                    queue.append(there)
        return None
