"""Carrying out a mission with a saved policy."""

import math
from collections.abc import Callable, Collection
from typing import Any

from accrl_ros.agents.interface import Agent, Observation, Status
from accrl_ros.agents.policy import Policy
from accrl_ros.agents.settings import Settings
from accrl_ros.gridworld.world import World
from accrl_ros.ltl.tracker import Tracker
from accrl_ros.robot.detours import Step
from accrl_ros.robot.routing import Router
from accrl_ros.scenario.mission_tables import MissionTables
from accrl_ros.training.loop import Callback, Ending, TrainingLoop
from accrl_ros.util.arrays import Bools, Ints
from accrl_ros.util.progress import Phase

NO_RUNS = dict.fromkeys(("runs", "completed", "run_moves", "laps", "shortcuts", "detours"), 0)


class PolicyAgent(Agent):
    """Learns nothing. A run is completed once the mission is satisfied, or would be by standing.

    It fails on a violation, or after `horizon` moves without a lap. So a patrol's run goes on for
    ever, and so does any run if the mission is not known.
    """

    def __init__(
        self,
        policy: Policy,
        world: World,
        mission: MissionTables,
        settings: Settings,
        shortcuts: bool = True,
    ) -> None:
        self.state, self.laps = policy.start, 0
        horizon = settings.horizon_for(int(world.grid.free.sum()))
        self.horizon = horizon if mission.is_known else math.inf
        self._tracker = Tracker(mission.tables)
        self.router = Router(policy, world, mission.tables, shortcuts)

    def policy(self) -> Policy:
        return self.router.policy

    def begin(self, seen: Observation) -> Status:
        self.state = self.policy().start
        self._tracker.restart()
        self.router.begin_lap()
        return self._arrive(seen)

    def update(self, action: int, seen: Observation, is_last: bool) -> Status:
        self.router.arrive(seen.cell)
        return self._arrive(seen)

    def choose(self) -> int:
        cell, offered, action = self._proposal
        return self.router.review(self.state, Step(self._tracker.state, cell, action), offered)

    def route(self, aims: Ints) -> list[int]:
        return self.router.route

    def avoid(self, blocked: Bools) -> None:
        self.router.avoid(blocked)

    def cross(self, labels: Collection[str]) -> Status:
        self.state = int(self.policy().table[self.state, self.policy().column(labels)])
        return self._read(labels)

    def _arrive(self, seen: Observation) -> Status:
        self.state, action = self.policy().step(self.state, *seen[:3])
        self._proposal = (seen.cell, seen.offered, action)
        status = self._read(seen.labels)
        return Status.COMPLETED if self._tracker.verdict in ("satisfied", "holding") else status

    def _read(self, labels: Collection[str]) -> Status:
        laps = self._tracker.laps
        if self._tracker.read(labels) == "violated":
            return Status.VIOLATED
        if self._tracker.laps == laps:
            return Status.PENDING
        self.laps += 1
        self.router.begin_lap()
        return Status.LAP


class RunLog(Callback):
    """Shows the runs' progress until it is closed, and says how each one ends."""

    def __init__(self, loop: TrainingLoop[PolicyAgent], say: Callable[[str], None]) -> None:
        self._say, done = say, "{:,} of {:,} runs done, {:,} moves".format
        self.close = Phase(
            "Carrying out the mission",
            lambda: done(loop.endings.total(), loop.budget.runs, loop.counts.moves),
        ).close

    def on_episode_end(self, loop: TrainingLoop[PolicyAgent], ending: Ending) -> None:
        self._say(f"run {loop.endings.total()}: {ending.value}")


def report_runs(loop: TrainingLoop[PolicyAgent]) -> tuple[dict[str, Any], str]:
    """The fields of `--json`, and the same in words."""
    runs, completed, moves = loop.endings.total(), loop.endings[Ending.COMPLETED], loop.counts.moves
    laps, shortcuts, detours = (
        loop.agent.laps,
        len(loop.agent.router.shortcuts),
        loop.agent.router.detours,
    )
    words = (
        f"Runs with the policy: {completed:,} of {runs:,} completed the mission, in {moves:,} "
        f"moves{f', with {laps:,} laps' * bool(laps)}."
    )
    if shortcuts:
        words += (
            f"\nThe policy waited for slips that did not come, and was overruled in {shortcuts:,} "
            "of its choices. Learn on the robot, or with `slip: none`."
        )
    if detours:
        words += f"\nTo go round what the laser showed, {detours:,} moves were not the policy's."
    figures = (runs, completed, moves, laps, shortcuts, detours)
    return dict(zip(NO_RUNS, figures, strict=True)), words
