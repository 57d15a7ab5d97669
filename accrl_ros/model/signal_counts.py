"""How the signals were seen to come and go. It is counted apart from the motion."""

import copy
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

Names = frozenset[str]


class Step(NamedTuple):
    """Of the signals that were `watched`, those that were on `before` a move and `after` it.

    It is `inherited` if another source than this one made it.
    """

    watched: Names
    cell: int
    target: int
    before: Names
    after: Names
    inherited: bool = False


class Context(NamedTuple):
    """The same with the regions that the robot `leaves` and `enters`, in place of the cells."""

    before: Names
    after: Names
    leaves: Names
    enters: Names


class SignalCounts:
    """Steps keep their cells, so that they serve other regions too.

    A step at which one of the present signals was not yet watched is kept, and not used.

    Attributes:
        starts: by the signals that were watched, and those that were on as an episode began.
        own, inherited: the steps that are used.
        entries: those of this source, by the valuation before them and the regions entered.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self.names = frozenset(names)
        self.steps = Counter[Step]()
        self.starts = Counter[tuple[Names, Names]]()
        self.own = Counter[Context]()
        self.inherited = Counter[Context]()
        self.entries = Counter[tuple[Names, Names]]()

    def snapshot(self) -> "SignalCounts":
        """Return a copy that later steps leave as it is."""
        other = copy.copy(self)
        vars(other).update({name: copy.copy(part) for name, part in vars(self).items()})
        return other

    @property
    def names_seen(self) -> Names:
        return frozenset[str]().union(*(step.before | step.after for step in self.steps))

    def begin(self, labels: Collection[str]) -> None:
        if self.names:
            self.starts[self.names, self.names.intersection(labels)] += 1

    def record(self, step: Step, leaves: Names, enters: Names, times: int = 1) -> bool:
        """Returns whether the signals have never before changed in this way."""
        self.steps[step] += times
        if not self.names <= step.watched:
            return False
        context = Context(step.before & self.names, step.after & self.names, leaves, enters)
        (self.inherited if step.inherited else self.own)[context] += times
        self.entries[context.before, enters] += 0 if step.inherited else times
        return context.before != context.after and self.own[context] == times
