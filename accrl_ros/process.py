"""How a command or node begins and ends: signals, warnings, and errors without tracebacks."""

import ctypes
import io
import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import IO

from accrl_ros.errors import CutShort, InputError

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_SAME_REQUEST = 1.0  # seconds; a terminal and a launcher may both pass on one Ctrl-C
_PR_SET_PDEATHSIG = 1
_PRCTL = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
_TIME_TO_EXIT = 5.0  # seconds


def run_main(main: Callable[[], None], name: str, status_if_cut_short: int) -> int:
    """Run a program, and return its exit status. Bad input is 2, with one message.

    Until the program makes a `Stop` it has nothing to lose, so a signal ends it at once. `main`
    should therefore do its own slow imports.
    """
    for number in _SIGNALS:
        signal.signal(number, lambda *_: os._exit(status_if_cut_short))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for a terminal that is not UTF-8
    logging.basicConfig(format=f"{name}: warning: %(message)s")
    try:
        main()
    except CutShort as notice:
        print(f"{name}: {notice}", file=sys.stderr)
        return status_if_cut_short
    except (InputError, OSError, MemoryError) as error:
        print(f"{name}: error: {str(error) or 'out of memory'}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0


def end_with_parent() -> None:
    """Have Linux send this process SIGTERM when its parent ends."""
    if _PRCTL:
        _PRCTL(_PR_SET_PDEATHSIG, signal.SIGTERM)


@contextmanager
def child_process(command: list[str], output: IO[str] | int) -> Iterator["subprocess.Popen[bytes]"]:
    """A process that ends with this block, and on Linux also if this process is killed."""
    child = subprocess.Popen(command, stdout=output, preexec_fn=end_with_parent)
    try:
        yield child
    finally:
        child.terminate()
        try:
            child.wait(_TIME_TO_EXIT)
        except subprocess.TimeoutExpired:
            child.kill()


class Stop:
    """Turns Ctrl-C and SIGTERM into a request that the program answers when it can.

    A program that `drives` a robot treats a lost terminal and Ctrl-\\ alike, unless they are being
    ignored, and cannot be suspended by Ctrl-Z. Any of them would leave the robot driving.
    """

    def __init__(self, drives: bool = False) -> None:
        self.requested_at: float | None = None
        self._work_is_safe = False
        for number in _SIGNALS:
            signal.signal(number, self._on_signal)
        if drives:
            signal.signal(signal.SIGTSTP, signal.SIG_IGN)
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

    def work_is_safe(self) -> None:
        """From now on a second request ends the program at once."""
        self._work_is_safe = True

    def _on_signal(self, number: int, _frame: FrameType | None) -> None:
        if self.requested_at is None:
            self.requested_at = time.monotonic()
        elif self._work_is_safe and self.waited > _SAME_REQUEST:
            os._exit(128 + number)
