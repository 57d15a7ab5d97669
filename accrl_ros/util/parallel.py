"""Independent pieces of work, on all cores."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import TypeVar

from accrl_ros.util.progress import Phase

Given = TypeVar("Given")
Result = TypeVar("Result")

_thread = threading.local()


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(
    work: Callable[[Given], Result], items: Sequence[Given], phase: Phase | None = None
) -> list[Result]:
    """Like `map`, for work that is mostly compiled code. An exception drops what is not begun."""
    pool = ThreadPoolExecutor(cores())
    results = []
    advance = phase.advance if phase else lambda share: None
    try:
        advance(0.0)
        for result in pool.map(work, items):
            end_if_abandoned()
            results.append(result)
            advance(len(results) / len(items))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    return results


class Background(Future[Result]):
    """Work in a thread of its own, which does not keep the program from ending."""

    def __init__(self, work: Callable[[], Result]) -> None:
        super().__init__()
        self.is_abandoned = False
        threading.Thread(target=self._run, args=[work], daemon=True).start()

    def _run(self, work: Callable[[], Result]) -> None:
        _thread.work = self
        try:
            self.set_result(work())
        except Exception as error:
            self.set_exception(error)


def end_if_abandoned() -> None:
    """Long work calls this now and then, so that it ends once nobody waits for it."""
    if hasattr(_thread, "work") and _thread.work.is_abandoned:
        raise CancelledError
