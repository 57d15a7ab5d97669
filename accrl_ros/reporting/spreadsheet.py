"""CSV files that a spreadsheet opens safely."""

import csv
import io
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from accrl_ros.util.files import write_atomically

VERSION = 1
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(path: Path, rows: Iterable[Mapping[str, Any]], columns: Iterable[str] = ()) -> None:
    """The columns are the first row's keys unless they are given, and then the format's version.

    Text that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    rows, text = list(rows), io.StringIO()
    names = list(columns) or list(rows[0])
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*names, "version"])
    writer.writerows([*(_as_text(row[name]) for name in names), VERSION] for row in rows)
    write_atomically(path, text.getvalue())


def _as_text(value: Any) -> Any:
    is_risky = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{value}" if is_risky else value
