"""Carrying out a mission with a saved policy."""

import functools
import itertools
import logging
import math
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from accrl_ros.agents.interface import Agent, Status
from accrl_ros.agents.policy import Policy
from accrl_ros.agents.settings import Settings
from accrl_ros.ltl.tracker import Tracker
from accrl_ros.model.building import BuildingModel
from accrl_ros.model.observation import Observation
from accrl_ros.planning.quickest import NO_ACTION
from accrl_ros.planning.traveller import Start
from accrl_ros.robot.bound_check import refutation
from accrl_ros.robot.durations import usual_durations
from accrl_ros.robot.legs import SETTING_OFF
from accrl_ros.robot.run_planner import RunPlanner
from accrl_ros.robot.run_product import RunProduct
from accrl_ros.robot.way_choice import WayChoice
from accrl_ros.scenario.mission_tables import MissionTables
from accrl_ros.training.loop import Callback, Ending, TrainingLoop
from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.util.progress import Phase
from accrl_ros.util.wording import counted
from accrl_ros.world.moves import IDLE
from accrl_ros.world.signals import number_of, valuations
from accrl_ros.world.world import World

log = logging.getLogger(__name__)

_PATIENCE = 60.0  # seconds, for a pose

NO_RUNS = dict.fromkeys(("runs", "completed", "run_moves", "laps", "late"), 0)


class PolicyAgent(Agent):
    """Its policy stays. A run is completed once the mission is satisfied, or would be by standing.

    It fails on a violation, once a task has failed all its tries, where the robot's body has no
    room, or after `horizon` moves without a lap. So a patrol's run goes on for ever, and so does
    any run if the mission is not known.

    In a simulated grid it takes the policy's actions as they are. A robot has a `RunPlanner`,
    and a `WayChoice` on what it learns of the `building`.

    Attributes:
        run_bound: that of the policy with which it began.
        laps: of all runs. At `most_laps` a run is completed too.
        failures: in a row, of the task that was tried last.
        late: for each run or lap that has missed its deadline, by how many seconds.
        lack_of_room: where the robot's body cannot pass, if that leaves this run no way.
        past: the labels of some steps that the next run has behind it as it begins.
        seconds_so_far: gives those of its deadline that it has used by then.
        listeners: are told the labels of each step.
    """

    def __init__(
        self,
        policy: Policy,
        world: World,
        mission: MissionTables,
        settings: Settings,
        is_a_robot: bool = True,
        durations: Callable[[], Floats] | None = None,
        building: BuildingModel | None = None,
    ) -> None:
        self.state = policy.start
        self.run_bound = policy.run_bound
        self.laps = 0
        self.most_laps = math.inf
        self._world = world
        self._latest = 0
        self.failures = 0
        horizon = settings.horizon_for(int(world.grid.free.sum()))
        self.horizon = horizon if mission.is_known else math.inf
        self._mission = mission
        self.tracker = Tracker(mission.tables)
        self.lack_of_room: str | None = None
        self._is_a_robot = is_a_robot
        self._policy = policy
        self._product = self._product_for(policy)
        self.planner = RunPlanner(self._product, policy, world)
        self._building = building or BuildingModel(world.grid)
        durations = durations or functools.partial(usual_durations, world)
        self.choice = WayChoice(self.planner, world, self._building, durations)
        self.choice.deadline = settings.deadline or math.inf
        self.late: list[float] = []
        self.past: Sequence[Collection[str]] = ()
        self.seconds_so_far: Callable[[], float] = lambda: 0.0
        self.listeners: list[Callable[[Collection[str]], None]] = []
        self._blocked = np.zeros_like(world.drivable)
        self._previous = SETTING_OFF
        self._failed_to_park_at = math.inf
        self._action = IDLE
        self._route: list[int] = []

    @property
    def building(self) -> BuildingModel:
        return self._building

    def policy(self) -> Policy:
        return self._policy

    def follow(self, policy: Policy) -> None:
        """Go on with a newer policy, whose memories mean what they did."""
        if policy.table is not self._policy.table:
            self._product = self._product_for(policy)
            self.choice.forget_searches()
        if policy is not self._policy:
            self._policy = policy
            self.planner.follow(self._product, policy)

    def actions(self) -> Ints:
        """Return [memory, cell], the actions of the plan that it is following."""
        planner = self.planner
        actions = self._policy.ranking[..., 0].copy()
        planned = np.where(planner.actions == NO_ACTION, planner.own, planner.actions)
        actions[self._product.joint.memory] = planned
        return actions

    def begin(self, seen: Observation) -> Status:
        self.state = self._policy.start
        self.tracker.restart(self.past)
        for labels in self.past:
            self._remember(labels)
        self.failures = 0
        self._failed_to_park_at = math.inf
        self.planner.begin_lap()
        self.choice.begin_lap(self.seconds_so_far())
        self._previous = SETTING_OFF
        self.lack_of_room = None
        status = self._arrive(seen)
        state = self._product.state_of(self.tracker.state, self.state, seen.labels)
        if status in (Status.VIOLATED, Status.COMPLETED) or state is None or not self._is_a_robot:
            return status
        self.lack_of_room = self.planner.lack_of_room(state, seen.cell)
        if self.lack_of_room and self.tracker.automaton.signals:
            log.warning("unless a signal opens another way, %s", self.lack_of_room)
            self.lack_of_room = None
        return Status.NO_ROOM if self.lack_of_room else status

    def update(self, action: int, seen: Observation, is_last: bool) -> Status:
        self._previous = action
        status = self._arrive(seen)
        if status is Status.PENDING and self._cannot_park(action, seen):
            return Status.NO_ROOM
        task = self._world.task_of(action)
        if task and task.name in seen.labels:
            self.failures = 0
        elif task and not seen.carried:
            self.failures = self.failures + 1 if action == self._latest else 1
            self._latest = action
            if self.failures >= task.tries and status in (Status.PENDING, Status.WAITING):
                return Status.TASK_FAILED
        return status

    def choose(self) -> int:
        return self._action

    def route(self, aims: Ints) -> list[int]:
        return self._route

    def avoid(self, blocked: Bools) -> None:
        self._blocked = blocked

    def cross(self, labels: Collection[str]) -> Status:
        self._remember(labels)
        return self._read(labels)

    def _remember(self, labels: Collection[str]) -> None:
        self.state = int(self._policy.table[self.state, self._policy.column(labels)])

    def _product_for(self, policy: Policy) -> RunProduct:
        world = self._world
        moves = world.drivable if self._is_a_robot else world.dynamics.offered
        return RunProduct(policy, world, self.tracker.automaton, moves)

    def _arrive(self, seen: Observation) -> Status:
        status = self._read(seen.labels)
        tracker = self.tracker
        moves = np.pad(seen.offered, (0, len(self._world.tasks)))
        self.state, self._action = self._policy.act(self.state, seen.cell, seen.labels, moves)
        self._route = []
        if status is Status.VIOLATED:
            return status
        is_done = tracker.verdict in ("satisfied", "holding") or self.laps >= self.most_laps
        if is_done or self._mission.is_at_an_end(tracker.state, seen.labels):
            if self._has_yet_to_park(seen):
                self._action = IDLE
                return Status.PENDING
            self._note_if_late()
            return Status.COMPLETED
        is_held = False
        state = self._product.state_of(tracker.state, self.state, seen.labels)
        if state is not None and self._is_a_robot:
            is_held = self._plan_from(state, seen.cell)
        elif state is not None:
            self._action = int(self.planner.own[state, seen.cell])
        is_waiting = status is Status.PENDING and self._awaits_signals(seen, is_held)
        return Status.WAITING if is_waiting else status

    def _has_yet_to_park(self, seen: Observation) -> bool:
        """A robot takes up its region's pose when it is asked to stand, or to do a task."""
        world = self._world
        if not (self._is_a_robot and world.posed_region(seen.labels) and world.first_task > IDLE):
            return False
        has_stood = self._previous == IDLE or world.task_of(self._previous) is not None
        return seen.blocked or not has_stood

    def _cannot_park(self, action: int, seen: Observation) -> bool:
        """The robot has tried long enough to take up its region's pose."""
        region = self._world.posed_region(seen.labels)
        is_a_stand = action == IDLE or self._world.task_of(action) is not None
        if not (region and is_a_stand and seen.blocked):
            self._failed_to_park_at = math.inf
            return False
        now = self._building.elapsed
        self._failed_to_park_at = min(self._failed_to_park_at, now)
        if now < self._failed_to_park_at + _PATIENCE:
            return False
        self.lack_of_room = f"an obstacle, or what is forbidden, keeps it from the pose of {region}"
        return True

    def _plan_from(self, state: int, cell: int) -> bool:
        """Choose the action and the route. Returns whether it stands before a closed move."""
        product = self._product
        building = self._building
        self.planner.avoid(building.passages.other_obstacles(self._blocked, building.now))
        self.choice.choose(Start(state * self._world.grid.size + cell, self._previous))
        way = self.planner.way_from(state, cell)
        steps = way.steps + way.after
        is_held = bool(product.is_closed[steps[0]])
        if is_held and self._world.first_task > IDLE:
            steps = [steps[0]._replace(action=IDLE)]
        steps[1:] = itertools.takewhile(lambda step: not product.is_closed[step], steps[1:])
        self._action = steps[0].action
        self._route = [int(product.aims[step.cell, step.action]) for step in steps]
        return is_held

    def _awaits_signals(self, seen: Observation, is_held: bool) -> bool:
        """The mission asks nothing for now, or the robot stands until the signals change."""
        mission = self.tracker.automaton
        policy = self._policy
        if mission.awaits_signals[self.tracker.state, number_of(mission.signals, seen.labels)]:
            return True
        if is_held:
            return bool(mission.signals)
        regions = self._world.labels[seen.cell]
        offered = self._world.with_tasks(seen.offered, seen.cell)
        memories = [self.state] if self._action == IDLE and policy.signals else []
        for memory in memories:  # The list grows with those that signals can lead to.
            for signals in valuations(policy.signals):
                after, action = policy.act(memory, seen.cell, regions | signals, offered)
                if action != IDLE:
                    return True
                if after not in memories:
                    memories.append(after)
        return False

    def _read(self, labels: Collection[str]) -> Status:
        for listener in self.listeners:
            listener(labels)
        laps = self.tracker.laps
        if self.tracker.read(labels) == "violated":
            return Status.VIOLATED
        if self.tracker.laps == laps:
            return Status.PENDING
        self.laps += 1
        self._note_if_late()
        self.planner.begin_lap()
        self.choice.begin_lap()
        return Status.LAP

    def _note_if_late(self) -> None:
        if (time_left := self.choice.time_left) < 0:
            self.late.append(-time_left)
            self.choice.say(f"{-time_left:.1f} s after the deadline of {self.choice.deadline:g} s")


class RunLog(Callback):
    """Shows the runs' progress until it is closed, and says how each one ends."""

    def __init__(self, loop: TrainingLoop[PolicyAgent], say: Callable[[str], None]) -> None:

        def done() -> str:
            runs = f"{loop.endings.total():,} of {loop.budget.runs:,}"
            laps = loop.agent.laps
            return f"{runs} runs done, {loop.counts.moves:,} moves" + (
                f", {counted(laps, 'lap')}" if laps else ""
            )

        self._say = say
        self.close = Phase("Carrying out the mission", done).close

    def on_episode_end(self, loop: TrainingLoop[PolicyAgent], ending: Ending) -> None:
        cause = f", since {loop.agent.lack_of_room}" if ending is Ending.NO_ROOM else ""
        self._say(f"run {loop.endings.total()}: {ending.value}{cause}")


def report_runs(loop: TrainingLoop[PolicyAgent]) -> tuple[dict[str, Any], str]:
    """The fields of `--json`, and the same in words."""
    runs = loop.endings.total()
    completed = loop.endings[Ending.COMPLETED]
    moves = loop.counts.moves
    laps = loop.agent.laps
    with_laps = f", with {counted(laps, 'lap')}" if laps else ""
    words = (
        f"Runs with the policy: {completed:,} of {runs:,} completed the mission, in {moves:,} "
        f"moves{with_laps}."
    )
    if late := len(loop.agent.late):
        deadline = loop.agent.choice.deadline
        words += (
            f" {counted(late, 'lap' if laps else 'run')} missed the deadline of {deadline:g} s."
        )
    if loop.agent.lack_of_room:
        words += f"\nThe last run had no way, since {loop.agent.lack_of_room}."
    if refuted := refutation(loop.agent.run_bound, loop.endings, laps):
        words += f"\n{refuted}"
    figures = (runs, completed, moves, laps, late)
    return dict(zip(NO_RUNS, figures, strict=True)), words
