"""The goals that a robot gives itself: what its rules ask for, and its idle mission."""

from collections.abc import Callable

from accrl_ros.goals.book import Book
from accrl_ros.goals.goal import Goal, Kind, Result
from accrl_ros.goals.journal import Journal
from accrl_ros.goals.rules import Owed, Rules

_RETRY_PERIOD = 30.0  # seconds


class OwnGoals:
    """One that has failed is tried again after a while. `end` ends one that is not wanted any more.

    Attributes:
        trouble: why an urgent rule cannot be kept. The robot does nothing else meanwhile.
        may_idle: the idle mission has not been completed since anything happened.
        has_had_its_turn: a rule's run was the last, so a goal that waits goes next.
    """

    def __init__(
        self,
        rules: Rules,
        idle: str,
        book: Book,
        journal: Journal,
        end: Callable[[Goal, Result], None],
    ) -> None:
        self._rules = rules
        self._idle_mission = idle
        self._book = book
        self._journal = journal
        self._end = end
        self._goals: dict[Kind, Goal] = {}
        self._failed_at: dict[Kind, float] = {}
        self._owed = Owed("", frozenset(), is_urgent=False)
        self.trouble: str | None = None
        self.may_idle = True
        self.has_had_its_turn = False
        for goal in book.goals:
            if goal.kind in ("rule", "idle"):
                self._goals[goal.kind] = goal

    def for_the_rules(self, is_between_goals: bool, has_to_share: bool) -> Goal | None:
        """`has_to_share` says that a goal is waiting."""
        robot = self._journal.robot
        goal = self._goals.get("rule")
        is_its_turn = is_between_goals and not (has_to_share and self.has_had_its_turn)
        owed = self._rules.owed(robot.labels, only_urgent=not (is_its_turn or goal))
        if owed and not self._owed.rules:  # The goal is from before a restart.
            self._owed = owed
        if goal and (goal.open_try or owed is None or owed.rules <= self._owed.rules):
            return goal
        if goal:
            self._end(goal, Result("the rules ask for more now"))
            self._failed_at.clear()
        if owed is None or not owed.is_urgent:
            self.trouble = None
        if owed is None or robot.cell is None or self._must_wait("rule"):
            return None
        self._owed = owed
        return self._new("rule", owed.mission, f"asked for by {' and '.join(sorted(owed.rules))}")

    def for_idling(self) -> Goal | None:
        goal = self._goals.get("idle")
        if goal and goal.mission != self._idle_mission:
            self.give_up_idling()
        elif goal:
            return goal
        is_placed = self._journal.robot.cell is not None
        if not (self._idle_mission and self.may_idle and is_placed) or self._must_wait("idle"):
            return None
        return self._new("idle", self._idle_mission, "there is no goal")

    def give_up_idling(self) -> None:
        if goal := self._goals.get("idle"):
            self._end(goal, Result("it gives way to a goal"))
        self._failed_at.pop("idle", None)

    def on_end(self, goal: Goal, result: Result) -> None:
        self._goals.pop(goal.kind, None)
        self.may_idle = not (goal.kind == "idle" and result.has_succeeded)
        if not result.has_succeeded:
            self._failed_at[goal.kind] = self._journal.now()
        if goal.kind == "rule":
            self.has_had_its_turn = True
            is_broken = self._owed.is_urgent and not result.has_succeeded
            rules = " and ".join(sorted(self._owed.rules))
            self.trouble = f"cannot keep the rule {rules}: {result.message}" if is_broken else None

    def _must_wait(self, kind: Kind) -> bool:
        failed_at = self._failed_at.get(kind)
        return failed_at is not None and 0 <= self._journal.now() - failed_at < _RETRY_PERIOD

    def _new(self, kind: Kind, mission: str, words: str) -> Goal:
        goal = self._book.numbered(Goal(mission=mission, kind=kind, is_checked=True))
        self._goals[kind] = goal
        self._book.goals.append(goal)
        self._book.save()
        self._journal.note_goal(goal, words)
        return goal
