"""The journal: a line of JSON for all that happens to a robot's runs."""

import contextlib
import json
import logging
from collections.abc import Callable, Iterator
from logging.handlers import RotatingFileHandler
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, FiniteFloat, ValidationError

from accrl_ros.goals.goal import Goal, Result, RobotStatus
from accrl_ros.util.errors import InputError
from accrl_ros.util.files import read_bytes
from accrl_ros.util.wording import counted

log = logging.getLogger(__name__)

JOURNAL = "journal.jsonl"
LARGEST = 5_000_000  # bytes, of each of its two files

Event = Literal[
    "goal",
    "begin",
    "suspend",
    "lap",
    "verdict",
    "task",
    "signal",
    "stop",
    "change",
    "way",
    "rule",
    "start",
]
_VERSION = 1
_LONGEST = 2000  # characters, of an entry's words


class Entry(BaseModel):
    """`run` is that of the goal which it is about, or which was under way.

    A "goal" also has its `kind` and `mission`, and a "verdict" has `verdict` and `succeeded`.
    """

    version: int = _VERSION
    time: FiniteFloat
    event: str
    words: str
    run: int | None = None
    x: float | None = None
    y: float | None = None
    labels: list[str] = []
    kind: str | None = None
    mission: str | None = None
    verdict: str | None = None
    succeeded: bool | None = None


class Journal:
    """A full disk loses entries, and stops nothing. Without a folder it writes none.

    Attributes:
        robot: its latest status, which gives each entry its place.
        run: the number of the goal that is under way.
    """

    def __init__(self, folder: Path | None, now: Callable[[], float]) -> None:
        self.now = now
        self.robot = RobotStatus()
        self.run: int | None = None
        self._has_heard = False
        self._file = None
        if folder:
            self._file = _File(folder / JOURNAL, "a", LARGEST, 1, "utf-8", delay=True)

    def write(self, event: Event, words: str, goal: Goal | None = None, **more: Any) -> None:
        if self._file is None:
            return
        robot = self.robot
        entry = Entry(time=round(self.now(), 2), event=event, words=words[:_LONGEST], **more)
        entry.run = goal.number if goal else self.run
        if robot.cell is not None:
            entry.x = round(robot.x, 2)
            entry.y = round(robot.y, 2)
            entry.labels = sorted(robot.labels)
        line = json.dumps(entry.model_dump(exclude_none=True))
        self._file.handle(logging.makeLogRecord({"msg": line}))

    def note_goal(self, goal: Goal, words: str) -> None:
        self.write("goal", words, goal, kind=goal.kind, mission=goal.mission[:_LONGEST])

    def note_beginning(self, goal: Goal) -> str:
        """Its run is now under way. Returns the entry's words."""
        self.run = goal.number
        words = f"{'going on with' if goal.has_begun else 'beginning'} {goal.mission}"
        self.write("begin", words)
        return words

    def note_result(self, goal: Goal, result: Result) -> None:
        outcome = {"verdict": result.verdict, "succeeded": result.has_succeeded}
        self.write("verdict", result.message, goal, **outcome)

    def see(self, robot: RobotStatus, signals: tuple[str, ...]) -> None:
        """Take in the robot's status, and note its stops and its signals."""
        before = self.robot
        self.robot = robot
        if not self._has_heard:
            self._has_heard = True
            self.write("start", "accrl has started")
        if robot.hold != before.hold:
            self.write("stop", f"stopped: {robot.hold}" if robot.hold else "going on")
        for name in signals:
            if (name in robot.labels) != (name in before.labels):
                self.write("signal", f"{name} is {'on' if name in robot.labels else 'off'}")

    def last_run(self) -> int:
        if self._file is None or not Path(self._file.baseFilename).exists():
            return 0
        return max((one.run or 0 for one in entries_in(Path(self._file.baseFilename))), default=0)

    def close(self) -> None:
        if self._file:
            with contextlib.suppress(OSError):
                self._file.close()


class _File(RotatingFileHandler):
    def _open(self) -> Any:
        """A crash may have cut the last line short."""
        stream = super()._open()
        if stream.tell():
            stream.write("\n")
        return stream

    def handleError(self, record: logging.LogRecord) -> None:  # noqa: N802
        """The checkpoint tells of a full disk."""


def entries_in(file: Path) -> Iterator[Entry]:
    """Yield those of the older file first. A line that a crash has cut short is left out."""
    older = file.with_name(f"{file.name}.1")
    for path in [older, file] if older.exists() else [file]:
        damaged = 0
        for line in filter(None, read_bytes(path, "journal", 2 * LARGEST).splitlines()):
            try:
                entry = Entry.model_validate_json(line)
            except ValidationError:
                damaged += 1
                continue
            if entry.version > _VERSION:
                raise InputError(f"{path} is of a later release; upgrade accrl")
            yield entry
        if damaged:
            log.warning("%s: %s cannot be read", path, counted(damaged, "line"))
