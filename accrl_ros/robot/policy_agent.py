"""Carrying out a mission with a policy, and keeping the score."""

from collections.abc import Collection
from typing import Any

from accrl_ros.agents.policy import Policy
from accrl_ros.gridworld.world import World
from accrl_ros.ltl.tables import Tables
from accrl_ros.ltl.tracker import Tracker
from accrl_ros.robot.shortcuts import Shortcuts
from accrl_ros.util.arrays import Bools

NO_RUNS = dict.fromkeys(("runs", "completed", "run_moves", "laps", "shortcuts"), 0)


class Performance:
    """Some runs, each from where the last one ended. Like a learner, it answers None at their end.

    A run is completed once the mission is satisfied, or would be by standing still. It fails on
    a violation, or after `horizon` moves without a lap. So a patrol's run goes on for ever, and
    so does any run if the `mission` is not known.
    """

    def __init__(
        self, policy: Policy, world: World, mission: Tables | None, runs: int, horizon: int
    ) -> None:
        self.policy, self._wanted, self._horizon = policy, runs, horizon
        self._tracker = None if mission is None else Tracker(mission)
        self._shortcuts = None if mission is None else Shortcuts(world, mission)
        self.memory = policy.start
        self.in_run = False
        self.endings: list[str] = []
        self.moves = self.laps = self._since_lap = 0

    @property
    def is_over(self) -> bool:
        return len(self.endings) >= self._wanted

    def begin(self, cell: int, labels: Collection[str], offered: Bools) -> int | None:
        self.memory, self.in_run = self.policy.start, True
        self._begin_lap()
        if self._tracker:
            self._tracker.restart()
        return self._choose(cell, labels, offered, is_outcome=False)

    def advance(self, cell: int, labels: Collection[str], offered: Bools) -> int | None:
        self.moves += 1
        self._since_lap += 1
        return self._choose(cell, labels, offered, is_outcome=True)

    def cross(self, labels: Collection[str]) -> bool:
        """The move under way passes through a cell. Returns whether the run goes on."""
        self.memory = int(self.policy.table[self.memory, self.policy.column(labels)])
        if self._read(labels) == "violated":
            self._end("violated")
        return self.in_run

    def describe_progress(self) -> str:
        return f"{len(self.endings):,} of {self._wanted:,} runs done, {self.moves:,} moves"

    def report(self) -> dict[str, Any]:
        return {
            "runs": len(self.endings),
            "completed": self.endings.count("completed"),
            "run_moves": self.moves,
            "laps": self.laps,
            "shortcuts": len(self._shortcuts.taken) if self._shortcuts else 0,
        }

    def _choose(
        self, cell: int, labels: Collection[str], offered: Bools, is_outcome: bool
    ) -> int | None:
        self.memory, action = self.policy.step(self.memory, cell, labels, offered)
        verdict = self._read(labels)
        if verdict in ("satisfied", "holding", "violated"):
            self._end("violated" if verdict == "violated" else "completed")
        elif verdict == "pending" and self._since_lap >= self._horizon:
            self._end(f"given up after {self._horizon} moves")
        elif self._tracker and self._shortcuts:
            action = self._shortcuts.review(self._tracker.state, cell, offered, action, is_outcome)
        return action if self.in_run else None

    def _read(self, labels: Collection[str]) -> str | None:
        if self._tracker is None:
            return None
        laps = self._tracker.laps
        verdict = self._tracker.read(labels)
        if self._tracker.laps > laps:
            self.laps += 1
            self._begin_lap()
        return verdict

    def _begin_lap(self) -> None:
        self._since_lap = 0
        if self._shortcuts:
            self._shortcuts.begin_lap()

    def _end(self, how: str) -> None:
        self.endings.append(how)
        self.in_run = False


def describe_performance(report: dict[str, Any]) -> str:
    laps = f", with {report['laps']:,} laps" if report["laps"] else ""
    words = (
        f"Runs with the policy: {report['completed']:,} of {report['runs']:,} completed the "
        f"mission, in {report['run_moves']:,} moves{laps}."
    )
    if report["shortcuts"]:
        words += (
            f"\nThe policy waited for slips that did not come, and was overruled in "
            f"{report['shortcuts']:,} of its choices. Learn on the robot, or with `slip: none`."
        )
    return words
