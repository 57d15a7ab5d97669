"""Answering Ctrl-C and SIGTERM within seconds, without losing what was learned."""

import itertools
import logging
import os
import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from types import FrameType
from typing import TypeVar

log = logging.getLogger(__name__)

Result = TypeVar("Result")

SIGNALS = (signal.SIGINT, signal.SIGTERM)

# Seconds.
_SAME_REQUEST = 1.0  # a terminal and a launcher may both pass on one Ctrl-C
_LOOK_PERIOD = 0.05


class _OutOfTimeError(BaseException):
    """Like KeyboardInterrupt, it passes through `except Exception`."""


def _print_unraisable(unraisable: "sys.UnraisableHookArgs") -> None:
    if unraisable.exc_type is not _OutOfTimeError:
        sys.__unraisablehook__(unraisable)


class Stop:
    """Turns Ctrl-C and SIGTERM into a request that the program answers when it can.

    A program that `drives` a robot treats a lost terminal and Ctrl-\\ alike, unless they are being
    ignored, and cannot be suspended by Ctrl-Z. Any of them would leave the robot driving.
    """

    current: "Stop | None" = None
    """The one that has the process's signals."""

    def __init__(self, drives: bool = False) -> None:
        Stop.current = self
        self.requested_at: float | None = None
        self.left_work_undone = False
        self._work_is_safe = False
        self._grace: float | None = None
        for number in SIGNALS:
            signal.signal(number, self._on_signal)
        if drives:
            signal.signal(signal.SIGTSTP, signal.SIG_IGN)
            self.also_on_hangup()

    def also_on_hangup(self) -> None:
        """A lost terminal and Ctrl-\\ become requests too, unless they are being ignored."""
        for number in (signal.SIGHUP, signal.SIGQUIT):
            if signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, self._on_signal)

    @property
    def requested(self) -> bool:
        return self.requested_at is not None

    @property
    def waited(self) -> float:
        """Seconds since the request."""
        return 0.0 if self.requested_at is None else time.monotonic() - self.requested_at

    def _on_signal(self, number: int, _frame: FrameType | None) -> None:
        if self.requested_at is None:
            self.requested_at = time.monotonic()
            self._watch()
        elif self._work_is_safe and self.waited > _SAME_REQUEST:
            os._exit(128 + number)

    def _attempt(self, work: Callable[[], Result], grace: float) -> Result:
        try:
            self._grace = grace
            self._watch()
            return work()
        finally:
            self._grace = None
            if self.requested:
                signal.setitimer(signal.ITIMER_REAL, 0)

    def _watch(self) -> None:
        """The alarm repeats, since a library or a finalizer may swallow the exception."""
        if self.requested and self._grace is not None:
            sys.unraisablehook = _print_unraisable
            signal.signal(signal.SIGALRM, self._end_if_late)
            signal.setitimer(signal.ITIMER_REAL, _LOOK_PERIOD, _LOOK_PERIOD)
            self._end_if_late()

    def _end_if_late(self, *_: object) -> None:
        if self._grace is not None and self.waited >= self._grace:
            raise _OutOfTimeError


def is_stopping() -> bool:
    return Stop.current is not None and Stop.current.requested


def until_stopped(items: Iterable[Result]) -> Iterator[Result]:
    return itertools.takewhile(lambda _: not is_stopping(), items)


def work_is_safe() -> None:
    """From now on a second request ends the program at once."""
    if Stop.current is not None:
        Stop.current._work_is_safe = True


def unless_stopped(what: str, work: Callable[[], Result], grace: float) -> Result | None:
    """Do work that can be left half done. None if it is not done `grace` seconds after a request.

    Calls do not nest.
    """
    if (stop := Stop.current) is None:
        return work()
    try:
        return stop._attempt(work, grace)
    except (_OutOfTimeError, Exception):  # on its way out, it may have become another exception
        if not (stop.requested and stop.waited >= grace):
            raise
    stop._grace = None
    stop.left_work_undone = True
    log.warning("stopped without %s", what)
    return None
