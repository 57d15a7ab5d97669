"""Showing names from files, bags and topics as text, whatever characters they hold."""

import logging
import re
from collections.abc import Iterable
from typing import Any

_UNSAFE = re.compile(
    "["
    "\x00-\x1f\x7f-\x9f"  # control characters, with which a terminal's codes begin
    "\u2028\u2029"  # the line breaks of Unicode
    "\u202a-\u202e\u2066-\u2069"  # marks that reverse the text after them
    "\ud800-\udfff"  # the bytes of a file's name that are not UTF-8
    "]"
)


def escaped(text: str) -> str:
    """Return the text on one line, with its control characters written as Python writes them.

    Letters of any script and backslashes stay as they are, so a text may be escaped twice.
    """
    return _UNSAFE.sub(lambda found: ascii(found[0]).strip("'"), text)


def as_lines(lines: Iterable[str]) -> str:
    """Join lines, so that a name in one of them cannot begin another."""
    return "\n".join(escaped(line) for line in lines)


def escape_log_records(package: str) -> None:
    """Escape whatever the modules of a package log, before any handler sees it."""
    make_record = logging.getLogRecordFactory()

    def make_escaped_record(*arguments: Any, **keywords: Any) -> logging.LogRecord:
        record = make_record(*arguments, **keywords)
        if str(record.name).partition(".")[0] == package:
            record.msg = escaped(record.getMessage())
            record.args = ()
        return record

    logging.setLogRecordFactory(make_escaped_record)
