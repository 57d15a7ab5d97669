"""Taking goals in, putting them in order, and answering them."""

import logging
from collections import Counter
from collections.abc import Callable

from accrl_ros.goals.book import Book
from accrl_ros.goals.goal import Goal, Kind, Result
from accrl_ros.goals.journal import Journal
from accrl_ros.goals.reach import in_words
from accrl_ros.util.errors import InputError
from accrl_ros.util.parallel import Background

log = logging.getLogger(__name__)

MOST_GOALS = 1000
_REPLACED = "replaced by a new goal"


class Queue:
    """A goal is checked in the background. Until it has passed, it disturbs no other.

    `check` returns that work, which raises InputError. `on_end` hears of each goal that ends.

    Attributes:
        kind: of the book's goals that are carried out now. The others stay for another day.
        totals: of the goals that have ended, as fields of `--json`.
    """

    def __init__(
        self,
        book: Book,
        journal: Journal,
        check: Callable[[Goal], Callable[[], object]],
        on_end: Callable[[Goal, Result], None],
    ) -> None:
        self._book = book
        self._journal = journal
        self._check = check
        self._on_end = on_end
        self._checking: tuple[Goal, Background[object]] | None = None
        self.kind: Kind | None = None
        self.totals = Counter[str]()

    @property
    def goals(self) -> list[Goal]:
        return [goal for goal in self._book.goals if goal.kind == self.kind]

    @property
    def first(self) -> Goal | None:
        return next((goal for goal in self.goals if goal.is_checked), None)

    @property
    def is_settled(self) -> bool:
        """No goal is yet to be checked that would replace the first."""
        return all(goal.is_checked or goal.waits for goal in self.goals)

    def accept(self, goal: Goal) -> None:
        """From here on it outlasts a crash."""
        book = self._book
        book.numbered(goal)
        if goal.kind == "sent":
            goal.since = self._journal.now()
        goal.waits |= bool(goal.priority)
        self._journal.note_goal(goal, _terms_in_words(goal))
        if len(book.goals) >= MOST_GOALS:
            self.end(goal, Result(f"the queue is full, with {MOST_GOALS:,} goals"))
            return
        book.goals.append(goal)
        book.save()
        if book.failure:
            self.end(goal, Result(book.failure))

    def look(self, waits: bool = False) -> None:
        """Go on with the checks. With `waits` they are all finished."""
        while goal := next((one for one in self.goals if not one.is_checked), None):
            if self._checking is None or self._checking[0] is not goal:
                self._checking = goal, Background(self._check(goal))
            work = self._checking[1]
            if not (waits or work.done()):
                return
            if error := work.exception():
                self.end(goal, result_of(error))
            else:
                self._put_in_its_place(goal)

    def confirm(self, goal: Goal) -> None:
        """It is going to be carried out, so the goal that it replaces ends."""
        for replaced in self.goals:
            if replaced.number == goal.replaces:
                self.confirm(replaced)
                self.end(replaced, Result(_REPLACED))
        goal.replaces = None

    def end(self, goal: Goal, result: Result) -> None:
        if goal.left_out and result.has_succeeded:
            result = result._replace(message=f"{result.message}, but {in_words(goal.left_out)}")
        if goal.has_begun and result.verdict == "unknown":
            result = result._replace(verdict="pending")
        self._journal.note_result(goal, result)
        for other in self.goals:
            if other.replaces == goal.number:
                other.replaces = goal.replaces
        self._book.remove(goal)
        if goal.kind == self.kind:
            self.totals.update(runs=1, completed=int(result.has_succeeded), run_moves=goal.moves)
            self.totals.update(laps=goal.laps_done, late=goal.laps_late)
        self._on_end(goal, result)

    def _put_in_its_place(self, goal: Goal) -> None:
        """One that waits goes behind all of its priority. Any other takes the first one's place."""
        first = self.first
        others = [one for one in self._book.goals if one is not goal]
        place = 0
        if goal.waits:
            is_ahead = [one.is_checked and one.priority >= goal.priority for one in others]
            place = max((number for number, is_so in enumerate(is_ahead, 1) if is_so), default=0)
        elif first:
            goal.priority = first.priority
            goal.replaces = first.number
        goal.is_checked = True
        self._book.goals[:] = [*others[:place], goal, *others[place:]]
        if not goal.min_probability:  # Only its plan can tell whether that is met.
            self.confirm(goal)
        self._book.save()


def result_of(error: BaseException) -> Result:
    """A goal on which accrl itself fails must end too, or it would fail again at each restart."""
    if isinstance(error, InputError):
        return Result(str(error))
    log.error("planning a goal has failed", exc_info=error)
    return Result(f"accrl has failed on this goal: {error!r}")


def _terms_in_words(goal: Goal) -> str:
    terms = {
        "queued": goal.waits,
        f"priority {goal.priority}": goal.priority,
        f"laps {goal.laps}": goal.laps,
        f"deadline {goal.deadline:g} s": goal.deadline,
        f"min_probability {goal.min_probability:g}": goal.min_probability,
        "best effort": goal.best_effort,
    }
    how = "sent" if goal.kind == "sent" else "one of the runs"
    return ", ".join([how, *(words for words, is_given in terms.items() if is_given)])
