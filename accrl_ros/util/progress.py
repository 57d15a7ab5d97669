"""Showing the phase that a command is in, and how far it has got, on standard error."""

import functools
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from tqdm import tqdm

# Seconds.
_PATIENCE = 1.5
_BAR_PERIOD = 0.2
_LINE_PERIOD = 5.0

_BAR = "{desc} {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
_CLOCK = "{desc} {elapsed}{postfix}"

_open: list["Phase"] = []  # the innermost is last
_lock = threading.RLock()


@functools.cache
def show_phases() -> None:
    """For a program to call. Otherwise they show only within `showing_phases`."""
    threading.Thread(target=_keep_showing, args=[threading.Event()], daemon=True).start()


@contextmanager
def showing_phases() -> Iterator[None]:
    has_ended = threading.Event()
    threading.Thread(target=_keep_showing, args=[has_ended], daemon=True).start()
    try:
        yield
    finally:
        has_ended.set()


class Phase:
    """A named part of the work, from now until it is closed. It shows if it keeps the user waiting.

    On a terminal it is a bar. Elsewhere, as under `ros2 launch`, it is a line every few seconds.
    Until `advance` says what share is done, it shows the time that it has taken.
    """

    def __init__(self, name: str, detail: Callable[[], str] = str) -> None:
        self._name = name
        self._detail = detail
        self._share: float | None = None
        self._began = time.monotonic()
        self._due = self._began + _PATIENCE
        self._bar: tqdm | None = None
        with _lock:
            _open.append(self)

    def advance(self, share: float) -> None:
        self._share = min(share, 1.0)

    def close(self) -> None:
        with _lock:
            if self in _open:
                _open.remove(self)
            self._hide()

    def _show(self) -> None:
        seconds = time.monotonic() - self._began
        share = self._share
        if sys.stderr.isatty():
            if self._bar is None:
                self._bar = tqdm(desc=self._name, total=1, bar_format=_CLOCK, leave=False)
                self._bar.start_t -= seconds
            self._bar.bar_format = _CLOCK if share is None else _BAR
            self._bar.n = share or 0
            self._bar.set_postfix_str(self._detail())
        else:
            parts = ["" if share is None else f"{share:.0%}", self._detail(), f"{seconds:.0f} s"]
            print(f"{self._name}: {', '.join(filter(None, parts))}", file=sys.stderr, flush=True)
            self._due = time.monotonic() + _LINE_PERIOD

    def _hide(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None


@contextmanager
def phase(name: str, detail: Callable[[], str] = str) -> Iterator[Phase]:
    """A phase for a block, or as a decorator for a function."""
    with closing(Phase(name, detail)) as begun:
        yield begun


def current_phase() -> tuple[str, float | None, str] | None:
    """The name, share and detail of the innermost one, for a program that shows it otherwise."""
    with _lock:
        return next(((one._name, one._share, one._detail()) for one in reversed(_open)), None)


def _keep_showing(has_ended: threading.Event) -> None:
    """A thread of its own goes on while the work is in compiled code."""
    while not has_ended.wait(_BAR_PERIOD):
        with _lock:
            if due := [one for one in _open if time.monotonic() >= one._began + _PATIENCE]:
                for outer in due[:-1]:
                    outer._hide()
                if time.monotonic() >= due[-1]._due:
                    due[-1]._show()
