"""Independent pieces of work, on all cores."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from accrl_ros.util.progress import Phase

Given = TypeVar("Given")
Result = TypeVar("Result")


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(
    work: Callable[[Given], Result], items: Sequence[Given], phase: Phase
) -> list[Result]:
    """Like `map`, for work that is mostly compiled code. An exception drops what is not begun."""
    pool = ThreadPoolExecutor(cores())
    results = []
    try:
        phase.advance(0.0)
        for result in pool.map(work, items):
            results.append(result)
            phase.advance(len(results) / len(items))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    return results


def in_background(work: Callable[[], Result]) -> Future[Result]:
    """Begin some work in a thread of its own, which does not keep the program from ending."""
    future = Future[Result]()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future
