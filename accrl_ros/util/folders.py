"""The folder that a run leaves its files in."""

import itertools
import os
from pathlib import Path

from accrl_ros.util.errors import InputError
from accrl_ros.util.files import require_writable


def prepare_folder(out: str | None, name: str) -> Path:
    """`out`, or else a new folder under runs/, so that no earlier run is overwritten."""
    try:
        if out:
            folder = Path(os.path.expanduser(out))
            folder.mkdir(parents=True, exist_ok=True)
        else:
            folder = new_folder(name)
    except OSError as error:
        raise InputError(f"cannot write to the folder {out or 'runs'}: {error.strerror}") from None
    for file in ("policy.json", "model.json", "report.html"):
        require_writable(folder / file)
    return folder


def new_folder(name: str) -> Path:
    """A folder under runs/ that no earlier run has used."""
    Path("runs").mkdir(exist_ok=True)
    for number in itertools.count(1):
        folder = Path("runs", f"{name}-run{number}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder
