"""Carrying out a mission with a saved policy."""

import logging
import math
from collections.abc import Callable, Collection
from typing import Any

from accrl_ros.agents.interface import Agent, Status
from accrl_ros.agents.policy import Policy
from accrl_ros.agents.settings import Settings
from accrl_ros.ltl.tracker import Tracker
from accrl_ros.model.observation import Observation
from accrl_ros.robot.routing import Router
from accrl_ros.scenario.mission_tables import MissionTables
from accrl_ros.training.loop import Callback, Ending, TrainingLoop
from accrl_ros.util.arrays import Bools, Ints
from accrl_ros.util.progress import Phase
from accrl_ros.util.wording import counted
from accrl_ros.world.world import World

log = logging.getLogger(__name__)

NO_RUNS = dict.fromkeys(("runs", "completed", "run_moves", "laps", "shortcuts", "detours"), 0)


class PolicyAgent(Agent):
    """Learns nothing. A run is completed once the mission is satisfied, or would be by standing.

    It fails on a violation, once a task has failed all its tries, where the robot's body has no
    room, or after `horizon` moves without a lap. So a patrol's run goes on for ever, and so does
    any run if the mission is not known.

    Attributes:
        laps: of all runs. At `most_laps` a run is completed too.
        failures: in a row, of the task that was tried last.
        lack_of_room: where the robot's body cannot pass, if that leaves this run no way.
    """

    def __init__(
        self,
        policy: Policy,
        world: World,
        mission: MissionTables,
        settings: Settings,
        shortcuts: bool = True,
    ) -> None:
        self.state = policy.start
        self.laps = 0
        self.most_laps = math.inf
        self._world = world
        self._latest = 0
        self.failures = 0
        horizon = settings.horizon_for(int(world.grid.free.sum()))
        self.horizon = horizon if mission.is_known else math.inf
        self.tracker = Tracker(mission.tables)
        self.router = Router(policy, world, mission.tables, shortcuts)
        self.lack_of_room: str | None = None

    def policy(self) -> Policy:
        return self.router.policy

    def begin(self, seen: Observation) -> Status:
        self.state = self.policy().start
        self.tracker.restart()
        self.failures = 0
        self.router.begin_lap()
        self.lack_of_room = None
        status = self._arrive(seen)
        if status in (Status.VIOLATED, Status.COMPLETED):
            return status
        self.lack_of_room = self.router.lack_of_room(self.state, self._proposal[0])
        if self.lack_of_room and self.tracker.automaton.signals:
            log.warning("unless a signal opens another way, %s", self.lack_of_room)
            self.lack_of_room = None
        return Status.NO_ROOM if self.lack_of_room else status

    def update(self, action: int, seen: Observation, is_last: bool) -> Status:
        self.router.arrive(seen.cell)
        status = self._arrive(seen)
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
        return self.router.review(self.state, *self._proposal)

    def route(self, aims: Ints) -> list[int]:
        return self.router.route

    def avoid(self, blocked: Bools) -> None:
        self.router.avoid(blocked)

    def cross(self, labels: Collection[str]) -> Status:
        self.state = int(self.policy().table[self.state, self.policy().column(labels)])
        return self._read(labels)

    def _arrive(self, seen: Observation) -> Status:
        status = self._read(seen.labels)
        tracker = self.tracker
        router = self.router
        router.sense(seen.labels)
        self.state, step = router.propose(self.state, tracker.state, *seen[:3])
        self._proposal = (step, seen.offered)
        if status is Status.VIOLATED:
            return status
        if tracker.verdict in ("satisfied", "holding") or self.laps >= self.most_laps:
            return Status.COMPLETED
        is_waiting = status is Status.PENDING and router.awaits_signals(self.state, step)
        return Status.WAITING if is_waiting else status

    def _read(self, labels: Collection[str]) -> Status:
        laps = self.tracker.laps
        if self.tracker.read(labels) == "violated":
            return Status.VIOLATED
        if self.tracker.laps == laps:
            return Status.PENDING
        self.laps += 1
        self.router.begin_lap()
        return Status.LAP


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
    shortcuts = len(loop.agent.router.shortcuts)
    detours = loop.agent.router.detours
    words = (
        f"Runs with the policy: {completed:,} of {runs:,} completed the mission, in {moves:,} "
        f"moves{f', with {laps:,} laps' if laps else ''}."
    )
    if shortcuts:
        words += (
            f"\nThe policy waited for slips that did not come, and was overruled in {shortcuts:,} "
            "of its choices. Learn on the robot, or with `slip: none`."
        )
    if detours:
        words += (
            f"\nTo go round obstacles and narrow places, {detours:,} moves were not the policy's."
        )
    if loop.agent.lack_of_room:
        words += f"\nThe last run had no way, since {loop.agent.lack_of_room}."
    figures = (runs, completed, moves, laps, shortcuts, detours)
    return dict(zip(NO_RUNS, figures, strict=True)), words
