"""Deciding what a robot does next, and starting, suspending and ending its runs.

The first of these that there is gets the robot:

1. what a rule asks for because of a signal, such as charging;
2. what a rule asks for otherwise, but only once between two goals or laps;
3. the first goal of the queue;
4. the idle mission.
"""

import functools
import math
from collections.abc import Callable, Collection
from typing import Any, NamedTuple, Protocol

from accrl_ros.agents.interface import Learner
from accrl_ros.goals.book import Book
from accrl_ros.goals.following import Following
from accrl_ros.goals.goal import Feedback, Goal, Result, RobotStatus
from accrl_ros.goals.journal import Journal
from accrl_ros.goals.missions import Mission, mission_for
from accrl_ros.goals.obstacles import obstacles_of
from accrl_ros.goals.own_goals import OwnGoals
from accrl_ros.goals.queue import Queue, result_of
from accrl_ros.goals.reach import Obstacles
from accrl_ros.goals.rules import Rules
from accrl_ros.goals.run import GoalRun
from accrl_ros.scenario.loading import Scenario
from accrl_ros.training.loop import Callback, Ending, TrainingLoop
from accrl_ros.util.arrays import Floats
from accrl_ros.util.errors import InputError
from accrl_ros.util.parallel import Background
from accrl_ros.util.progress import phase

_PATIENCE = 60.0  # seconds at an obstacle, after which best effort leaves out what lies behind


class Host(Protocol):
    """The node or the simulation that carries out the runs."""

    @property
    def scenario(self) -> Scenario: ...

    @property
    def learner(self) -> Learner: ...

    @property
    def durations(self) -> Callable[[], Floats]: ...

    def stand(self) -> None:
        """Have the robot stand, and give no loop any observation."""

    def begin_run(self, run: GoalRun) -> None:
        """Have the robot begin an episode where it is, and give that to the run's loop."""

    def say(self, words: str) -> object: ...

    def on_feedback(self, goal: Goal, feedback: Feedback) -> None: ...

    def on_result(self, goal: Goal, result: Result) -> None: ...


class _Planned(NamedTuple):
    goal: Goal
    work: Background[tuple[Mission, GoalRun]]


class Dispatcher(Callback):
    """Call `look` often, `see` with each status, and `before_sending` with each action.

    Attributes:
        run: the one that has the robot.
        is_free: the robot has nothing else to do, such as learning. Only an urgent rule overrules.
    """

    def __init__(self, host: Host, book: Book, journal: Journal) -> None:
        self._host = host
        self._book = book
        self._journal = journal
        self.rules = Rules(host.scenario, book.rules)
        self.queue = Queue(book, journal, self._check, self._on_end)
        self.own = OwnGoals(self.rules, host.scenario.idle, book, journal, self.queue.end)
        self.run: GoalRun | None = None
        self.is_free = False
        self._following: Following | None = None
        self._planned: _Planned | None = None
        self._obstacles: dict[int, Obstacles] = {}  # by a goal's number
        self._blocked_since = math.inf

    @property
    def is_busy(self) -> bool:
        return bool(self.run or self._planned or self.own.trouble)

    def see(self, robot: RobotStatus) -> None:
        before = self._journal.robot
        self._journal.see(robot, self._host.scenario.world.signal_names)
        if self.run and self.run.loop.counts.episodes:
            return
        if robot.cell is not None and robot.labels != before.labels:
            self.own.may_idle = True
        if robot.cell is not None and (robot.labels != before.labels or before.cell is None):
            self._read_the_rules(robot.labels)

    def look(self, waits: bool = False) -> None:
        """With `waits`, the work in the background is finished before it returns."""
        self.queue.look(waits)
        wanted = self._wanted()
        self._give_way_to(wanted)
        if self._planned and self._planned.goal is not wanted:
            self._planned.work.is_abandoned = True
        if not (self.run or self._planned) and wanted and self._may_plan(wanted):
            self._host.stand()
            self._planned = _Planned(wanted, Background(self._plan(wanted)))
        if self._planned and (waits or self._planned.work.done()):
            self._take_up(self._planned)

    def cancel(self, goal: Goal, reason: str) -> None:
        """What it was to replace ends too, since whoever cancels expects the robot to stand."""
        if any(goal is one for one in self._book.goals):
            self.queue.confirm(goal)
            self.queue.end(goal, Result(reason))

    def cancel_all(self, reason: str) -> int:
        """Returns how many there were."""
        goals = self.queue.goals
        for goal in goals:
            self.queue.end(goal, Result(reason))
        return len(goals)

    def put_aside(self, reason: str) -> None:
        """End the run under way. Its goal stays in the book."""
        if self._planned:
            self._planned.work.is_abandoned = True
        if self.run:
            self._suspend(reason)

    def before_sending(self, action_id: int, action: int) -> None:
        if self._following:
            self._following.before_sending(action_id, action)

    def on_step(self, loop: TrainingLoop[Any]) -> None:
        run = self.run
        if run is None or self._following is None or loop is not run.loop:
            return
        goal = run.goal
        has_advanced = self._following.has_news
        if goal.has_begun or (run.result and run.result.has_succeeded):
            self.queue.confirm(goal)
        if run.result:
            self._catch_up(run)
            self.queue.end(goal, self._explained(run, run.result))
        elif loop.action is None:
            self._following.save()
            self._suspend("messages were lost, time jumped back, or the robot node is new")
        elif self._following.save():
            self._on_lap(goal)
        elif goal.best_effort and self._has_waited_enough(run, has_advanced):
            self._obstacles[goal.number] = obstacles_of(run.agent, run.scenario.world)
            self._suspend("it has waited long enough at an obstacle")
        self._give_way_to(self._wanted())

    # Which goal is to have the robot.

    def _wanted(self) -> Goal | None:
        is_between_goals = self.is_free and not (self.run and self.run.goal.kind != "idle")
        first = self.queue.first if self.is_free else None
        goal = self.own.for_the_rules(is_between_goals, has_to_share=first is not None)
        if goal or self.own.trouble:
            return goal
        if first:
            self.own.give_up_idling()
            return first
        return self.own.for_idling() if self.is_free and self.queue.kind == "sent" else None

    def _give_way_to(self, wanted: Goal | None) -> None:
        """A task is finished first."""
        if self.run and self.run.goal is not wanted and self.run.goal.open_try is None:
            self._suspend(f"it gives way to run {wanted.number}" if wanted else "it must wait")

    def _may_plan(self, goal: Goal) -> bool:
        if goal.kind != "rule" and not self.queue.is_settled:
            return False
        return self._book.settle_tries(self._journal, self._read_the_rules)

    # Planning.

    def _check(self, goal: Goal) -> Callable[[], Mission]:
        """One that waits may begin anywhere, and at any state of the rules."""
        cell = None if goal.waits else self._journal.robot.cell
        bans = [ban for ban in self.rules.bans() if ban.is_invariant or not goal.waits]
        return functools.partial(mission_for, self._host.scenario, goal, bans, cell, {})

    def _plan(self, goal: Goal) -> Callable[[], tuple[Mission, GoalRun]]:
        host = self._host
        robot = self._journal.robot
        terms = self.rules.bans(), robot.cell, self._obstacles.get(goal.number, {})
        interrupted = self.queue.first if goal.kind == "rule" else None

        def find_the_mission() -> Mission:
            """A rule's run keeps out of what an interrupted goal forbids, where it can."""
            if interrupted and interrupted.has_begun:
                forbidden = host.scenario.goal_formula(interrupted.mission).rules
                bans = [*terms[0], *(ban for ban in forbidden if ban.is_invariant)]
                try:
                    return mission_for(host.scenario, goal, bans, *terms[1:])
                except InputError:
                    pass
            return mission_for(host.scenario, goal, *terms)

        @phase("Planning for the goal")
        def plan() -> tuple[Mission, GoalRun]:
            mission = find_the_mission()
            tell = functools.partial(host.on_feedback, goal)
            return mission, GoalRun(mission.scenario, host.learner, goal, host.durations, tell)

        return plan

    def _take_up(self, planned: _Planned) -> None:
        goal, work = planned
        work.exception()  # This waits for it.
        self._planned = None
        if work.is_abandoned:
            return
        if error := work.exception():
            self.queue.end(goal, result_of(error))
            return
        mission, run = work.result()
        host = self._host
        journal = self._journal
        goal.left_out = mission.left_out
        goal.since = goal.since or journal.now()
        self._following = Following(goal, mission.own, run.scenario.world, self._book, journal)
        self._following.listen_to(run.agent, host.say)
        run.agent.listeners.append(self._read_the_rules)
        run.agent.seconds_so_far = lambda: max(journal.now() - goal.since, 0.0)
        run.loop.callbacks += [self._following, self]
        self.run = run
        self._blocked_since = math.inf
        if goal.kind != "rule":
            self.own.has_had_its_turn = False
        words = journal.note_beginning(goal)
        host.say(f"run {goal.number}: {words}")
        host.begin_run(run)

    # During a run, and at its end.

    def _read_the_rules(self, labels: Collection[str]) -> None:
        has_changed, broken = self.rules.read(labels)
        for rule in broken:
            self._journal.write("rule", f"the rule {rule.text} ({rule.words}) is broken")
        if has_changed and self._following:
            self._following.has_news = True
        elif has_changed:
            self._book.save()

    def _catch_up(self, run: GoalRun) -> None:
        """The robot's status may come later than the last step of a run."""
        if run.loop.counts.episodes:
            world = run.scenario.world
            labels = frozenset(run.seen.labels).difference(world.task_names)
            status = self._journal.robot._replace(cell=run.seen.cell, labels=labels)
            self._journal.see(status, world.signal_names)

    def _on_lap(self, goal: Goal) -> None:
        self._obstacles.pop(goal.number, None)
        if goal.left_out:
            self._suspend("it looks again whether all of its mission is in reach")
        elif self.rules.owed(self._journal.robot.labels, only_urgent=False) and goal.kind != "rule":
            self._suspend("a rule asks for something")

    def _has_waited_enough(self, run: GoalRun, has_advanced: bool) -> bool:
        now = self._journal.now()
        if has_advanced:
            self._blocked_since = math.inf
        if run.seen.blocked:
            self._blocked_since = min(self._blocked_since, now)
        return run.seen.blocked and now >= self._blocked_since + _PATIENCE

    def _explained(self, run: GoalRun, result: Result) -> Result:
        """Name what has kept a run from its end, if that is known."""
        if result.has_succeeded or run.ending not in (Ending.HORIZON, None):
            return result
        goal = run.goal.model_copy(update={"best_effort": False})
        obstacles = obstacles_of(run.agent, run.scenario.world)
        try:
            if obstacles and run.goal.has_begun:
                mission_for(self._host.scenario, goal, self.rules.bans(), run.seen.cell, obstacles)
        except InputError as error:
            return result._replace(message=f"{result.message}; {error}")
        return result

    def _suspend(self, reason: str) -> None:
        assert self.run is not None
        goal = self.run.goal
        self._journal.write("suspend", reason, goal)
        self._host.say(f"run {goal.number} is suspended: {reason}")
        self._leave_the_run()
        self._book.save()

    def _leave_the_run(self) -> None:
        assert self.run is not None
        self.run.loop.action = None
        self.run = None
        self._following = None
        self._journal.run = None
        self._host.stand()

    def _on_end(self, goal: Goal, result: Result) -> None:
        if self.run and self.run.goal is goal:
            self._leave_the_run()
        if self._planned and self._planned.goal is goal:
            self._planned.work.is_abandoned = True
        self._obstacles.pop(goal.number, None)
        self.own.on_end(goal, result)
        self._host.say(f"run {goal.number}: {result.message}")
        self._host.on_result(goal, result)
