"""How a command or node begins and ends: warnings, progress, and errors without tracebacks."""

import ctypes
import io
import logging
import os
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO

from accrl_ros.util.errors import CutShort, InputError
from accrl_ros.util.progress import show_phases
from accrl_ros.util.stopping import SIGNALS, Stop

_PR_SET_PDEATHSIG = 1
_PRCTL = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
_TIME_TO_EXIT = 5.0  # seconds


def run_main(main: Callable[[], None], name: str, status_if_cut_short: int) -> int:
    """Run a program, and return its exit status. Bad input is 2, with one message.

    Until the program makes a `Stop` it has nothing to lose, so a signal ends it at once. `main`
    should therefore do its own slow imports.
    """
    for number in SIGNALS:
        signal.signal(number, lambda *_: os._exit(status_if_cut_short))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for a terminal that is not UTF-8
    logging.basicConfig(format=f"{name}: warning: %(message)s")
    show_phases()
    status = _status_of(main, name, status_if_cut_short)
    if Stop.current and Stop.current.left_work_undone:  # Python would wait for its threads.
        sys.stdout.flush()
        os._exit(status)
    return status


def _status_of(main: Callable[[], None], name: str, status_if_cut_short: int) -> int:
    try:
        main()
        print(end="", flush=True)
    except BrokenPipeError:  # as in `accrl check | head`; Python would flush again as it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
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
