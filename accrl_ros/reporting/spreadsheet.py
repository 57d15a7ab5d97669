"""CSV files that a spreadsheet opens safely."""

import csv
import io
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from accrl_ros.util.escaping import escaped
from accrl_ros.util.files import write_atomically

VERSION = 1
_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(path: Path, rows: Iterable[Mapping[str, Any]], columns: Iterable[str] = ()) -> None:
    """The columns are the first row's keys unless they are given, and then the format's version.

    Text that a spreadsheet would run as a formula gets an apostrophe in front. Control characters
    are escaped, since a line break would begin a row of the name's own making.
    """
    rows = list(rows)
    text = io.StringIO()
    names = list(columns) or list(rows[0])
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*names, "version"])
    writer.writerows([*(as_cell(row[name]) for name in names), VERSION] for row in rows)
    write_atomically(path, text.getvalue())


def as_cell(value: Any) -> Any:
    """Return the value as a CSV file of ours holds it."""
    if not isinstance(value, str):
        return value
    text = escaped(value)
    if text.lstrip().startswith(_FORMULA_STARTS):
        return f"'{text}"
    return text
