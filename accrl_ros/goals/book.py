"""The goals that are open, and their file."""

from collections.abc import Callable
from pathlib import Path

from pydantic import BaseModel

from accrl_ros.goals.goal import Goal
from accrl_ros.goals.journal import Journal
from accrl_ros.util.errors import InputError
from accrl_ros.util.files import Whole, read_stored, write_stored
from accrl_ros.util.validation import validate

GOALS = "goals.json"

_VERSION = 1


class _Content(BaseModel):
    last_number: Whole = 0
    goals: list[Goal] = []
    rules: dict[str, list[str]] = {}


class Book:
    """Call `save` after each change, before the robot or a client hears of it.

    Attributes:
        goals: in the order in which they are to be carried out.
        rules: by each rule, the formulas that are left of it.
        failure: why the file could not be written last time.
    """

    def __init__(self, folder: Path | None, last_number: int = 0) -> None:
        """Without a folder it keeps nothing, and counts its goals on from `last_number`."""
        self._path = folder and folder / GOALS
        content = _Content(last_number=last_number)
        if self._path and self._path.exists():
            try:
                stored = read_stored(self._path, "goals", _VERSION)
                content = validate(_Content, stored, f"the file {self._path} is damaged: ")
            except InputError as error:
                raise InputError(f"{error}. To forget them, move the file away") from None
        self._last_number = content.last_number
        self.goals = content.goals
        self.rules = content.rules
        self.failure: str | None = None

    def numbered(self, goal: Goal) -> Goal:
        self._last_number += 1
        goal.number = self._last_number
        return goal

    def save(self) -> None:
        if self._path is None:
            return
        content = _Content(last_number=self._last_number, goals=self.goals, rules=self.rules)
        try:
            write_stored(self._path, "goals", _VERSION, content.model_dump(exclude_defaults=True))
            self.failure = None
        except OSError as error:
            self.failure = f"cannot write the goals {self._path}: {error.strerror}"

    def remove(self, goal: Goal) -> None:
        self.goals[:] = [one for one in self.goals if one is not goal]
        self.save()

    def settle_tries(
        self, journal: Journal, on_step: Callable[[list[str]], None] = lambda labels: None
    ) -> bool:
        """Learn from the robot how a try has ended whose run broke off.

        A success is a step, whose labels `on_step` is told. Returns False while it cannot say.
        """
        robot = journal.robot
        for goal in self.goals:
            if goal.open_try is None:
                continue
            if not robot.is_at_rest:
                return False
            if robot.done_task == goal.open_try.action_id:
                goal.past.append(goal.open_try.labels)
                journal.write(
                    "task", f"{goal.open_try.task} was done before its run broke off", goal
                )
                on_step(goal.open_try.labels)
            goal.open_try = None
            self.save()
        return True
