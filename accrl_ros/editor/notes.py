"""Bringing to the page the warnings and errors that a command prints."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class _Collector(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if (warnings := _collected.get()) is not None and record.getMessage() not in warnings:
            warnings.append(record.getMessage())


@contextmanager
def warnings_off_the_terminal() -> Iterator[None]:
    """There they would come again with every key that is pressed."""
    logger = logging.getLogger("accrl_ros")
    collector = _Collector(logging.WARNING)
    logger.addHandler(collector)
    logger.propagate = False
    try:
        yield
    finally:
        logger.propagate = True
        logger.removeHandler(collector)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Those of this thread, within `warnings_off_the_terminal`."""
    token = _collected.set(warnings := list[str]())
    try:
        yield warnings
    finally:
        _collected.reset(token)


def for_the_page(words: object, path: Path) -> str:
    """Without the name of the file, which the page has at its top."""
    return str(words).removeprefix(f"{path}: ")
