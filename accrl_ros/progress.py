"""Showing that long work is under way, on standard error."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

# Seconds. A bar comes after a notice, so that the notice does not tear it.
_PATIENCE = 1.0
_BAR_DELAY = 1.2
_LINE_PERIOD = 5.0


class Progress:
    """A bar on a terminal. Elsewhere, as under `ros2 launch`, a line every few seconds."""

    def __init__(self, work: str) -> None:
        self._work = work
        self._bar: tqdm | None = None
        self._next_line: float | None = None

    def show(self, share: float, detail: str = "") -> None:
        if sys.stderr.isatty():
            if self._bar is None:
                layout = "{desc} {percentage:3.0f}%|{bar}| {remaining} left{postfix}"
                self._bar = tqdm(
                    desc=self._work, total=1, bar_format=layout, leave=False, delay=_BAR_DELAY
                )
            self._bar.set_postfix_str(detail, refresh=False)
            self._bar.update(min(share, 1.0) - self._bar.n)
        elif self._next_line is None:
            self._next_line = time.monotonic() + _LINE_PERIOD
        elif time.monotonic() >= self._next_line:
            self._next_line = time.monotonic() + _LINE_PERIOD
            print(f"{self._work} {share:.0%}  {detail}".strip(), file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


@contextmanager
def if_slow(notice: str) -> Iterator[None]:
    """Print `notice` if the work, whose length is not known, keeps the user waiting."""
    timer = threading.Timer(_PATIENCE, print, [notice], {"file": sys.stderr, "flush": True})
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
