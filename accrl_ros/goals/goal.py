"""A goal: what it asks for, how far it has come, and how it has ended."""

from typing import Annotated, Literal, NamedTuple

from pydantic import BaseModel, Field, FiniteFloat

from accrl_ros.util.files import Whole

Kind = Literal["sent", "run", "rule", "idle"]
"""A client has sent it; it is one of `runs`; a rule asks for it; or it is the idle mission."""

Past = list[list[str]]
"""The labels of some steps, which take a mission's automaton to the stage that it had reached."""


class Try(BaseModel):
    """A try of a task, whose outcome has not come. The step would have these `labels`."""

    task: str
    action_id: int
    labels: list[str]


class Goal(BaseModel):
    """In `laps`, `min_probability` and `deadline`, 0 sets no limit.

    Attributes:
        number: that of its run in the journal.
        waits: it has been queued. Otherwise it replaces the first goal, once it has been checked.
        replaces: the number of the goal that it has yet to replace.
        since: the ROS time from which its deadline counts; 0 until there is a clock.
        runs_after: so many of `runs` are to follow it.
        left_out: the parts of its mission that are out of reach, each with the reason.
    """

    mission: str = ""
    kind: Kind = "sent"
    laps: Whole = 0
    min_probability: float = 0.0
    deadline: Annotated[FiniteFloat, Field(ge=0)] = 0.0
    priority: int = 0
    waits: bool = False
    best_effort: bool = False

    number: Whole = 0
    is_checked: bool = False
    replaces: Whole | None = None
    since: FiniteFloat = 0.0
    has_begun: bool = False
    past: Past = []
    open_try: Try | None = None
    laps_done: Whole = 0
    laps_late: Whole = 0
    moves: Whole = 0
    runs_after: Whole = 0
    left_out: dict[str, str] = {}


class Feedback(NamedTuple):
    verdict: str
    laps: int
    probability: float
    expected_seconds: float
    likely_seconds: float


class Result(NamedTuple):
    message: str
    verdict: str = "unknown"
    has_succeeded: bool = False


class RobotStatus(NamedTuple):
    """As the message of that name has it, but that `cell` may be None."""

    cell: int | None = None
    x: float = 0.0
    y: float = 0.0
    labels: frozenset[str] = frozenset()
    hold: str = ""
    is_at_rest: bool = False
    done_task: int = 0
