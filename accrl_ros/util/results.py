"""Saving a policy or a model under a name that the user chose, without losing what was there."""

import os
import re
import shutil
from pathlib import Path

from accrl_ros.util.errors import InputError
from accrl_ros.util.files import write_atomically
from accrl_ros.util.folders import require_idle, unused_name

_HEAD = 100  # bytes at the start of a file of ours, within which it names its format


def require_replaceable(path: str | os.PathLike[str], what: str) -> None:
    """Refuse a name that belongs to anything but an earlier result of the kind `what`.

    Raises:
        InputError: the file is of another kind, such as a scenario, or a run is using it.
    """
    file = Path(os.path.expanduser(path))
    if not file.exists():
        return
    if not file.is_file() or not _is_empty_or(file, what):
        raise InputError(f"cannot write {file}: it exists, and is no accrl {what}")
    require_idle(file.parent)


def write_result(path: str | os.PathLike[str], what: str, text: str, keep: bool = True) -> None:
    """Write the file. Unless `keep` is false, an earlier result stays beside it as NAME-1.json."""
    file = Path(os.path.expanduser(path))
    require_replaceable(file, what)
    content = text.encode()
    if not (keep and file.exists() and file.read_bytes() not in (b"", content)):
        write_atomically(file, content)
        return
    kept = unused_name(file)
    try:
        shutil.copy2(file, kept)
        write_atomically(file, content)
    except OSError:
        kept.unlink(missing_ok=True)
        raise


def _is_empty_or(file: Path, what: str) -> bool:
    with file.open("rb") as opened:
        head = opened.read(_HEAD).decode(errors="replace")
    return not head or re.match(rf'\s*{{\s*"format"\s*:\s*"accrl-{what}"', head) is not None
