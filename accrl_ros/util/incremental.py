"""Long computations in short pieces, so that no move waits for a whole one.

`Steps` are a generator that yields the work that it has just done. Work is counted and not timed,
so the same moves give the same policy on any machine. Its unit is the reading of one edge.
"""

from collections.abc import Generator, Iterator
from typing import Generic, TypeVar, cast

from accrl_ros.util.arrays import Ints

Result = TypeVar("Result")
Steps = Generator[float, None, Result]

PIECE = 500_000
CALL = 5_000
"""The work that a call from Python to compiled code or to NumPy is worth."""


def pieces(cells: Ints, work_per_cell: float, backward: bool = False) -> Iterator[Ints]:
    """Runs of `cells` that take at most a PIECE of work each."""
    size = max(int(PIECE / work_per_cell), 1)
    starts = range(0, len(cells), size)
    for start in reversed(starts) if backward else starts:
        yield cells[start : start + size]


def finish(steps: Steps[Result]) -> Result:
    """Do all the steps."""
    try:
        while True:
            next(steps)
    except StopIteration as done:
        return cast(Result, done.value)


class Incremental(Generic[Result]):
    """Steps under way. `result` is None until they are done, and `work` is their total so far."""

    def __init__(self, steps: Steps[Result]) -> None:
        self._steps = steps
        self.result: Result | None = None
        self.work = 0.0

    def advance(self, allowance: float) -> None:
        """Work until it is done, or the allowance is used."""
        limit = self.work + allowance
        try:
            while self.work < limit:
                self.work += next(self._steps)
        except StopIteration as done:
            self.result = done.value
