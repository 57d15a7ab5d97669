"""The folder that a run leaves its files in. They appear together, and destroy nothing.

A run writes its files into a hidden folder, and then *publishes* them. That only renames:

1. The files of an earlier run move into the hidden folder `.leaving`.
2. The folder of the new files is renamed `.arriving`. From here on there is no way back.
3. `.leaving` becomes `earlier-N`, and the new files move into place.

So two runs' files never lie side by side. If the process is killed on the way, the next one that
uses the folder undoes step 1, or completes step 3.
"""

import itertools
import logging
import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from accrl_ros.util.errors import InputError
from accrl_ros.util.files import flush_to_disk, remove_partial_files, require_writable

log = logging.getLogger(__name__)

OF_A_VERDICT = ("report.html", "replay.json", "runs.csv", "visits.csv")
"""The files that a run replaces if it learns nothing. The folder's policy stays in use."""
OF_LEARNING = ("policy.json", "model.json", "summary.json", "run.png", *OF_A_VERDICT)
"""The files that a run replaces if it learns."""

_LOCK = ".lock"


class RunFolder:
    """The folder `out`, or else a new one under runs/. No other run can use it until it is closed.

    Args:
        out: the folder that the user has named, if any.
        name: of the scenario, after which a new folder is called.
        replaces: the names of an earlier run's files, which make way for this run's.

    Raises:
        InputError: the folder cannot be written, or another run is using it.
    """

    def __init__(self, out: str | None, name: str, replaces: Collection[str]) -> None:
        self.replaces = set(replaces)
        self._published: set[str] = set()
        try:
            self.path = Path(os.path.expanduser(out)) if out else new_folder(name)
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock = lock_folder(self.path)
            self._writing = self.path / ".writing"
            self._leaving = self.path / ".leaving"
            self._arriving = self.path / ".arriving"
            self._settle()
            self._keep_unfinished()
            remove_partial_files(self.path)
        except OSError as error:
            cause = error.strerror
            raise InputError(f"cannot write to the folder {out or 'runs'}: {cause}") from None
        require_writable(self.path / "report.html")

    def close(self) -> None:
        self._lock.close()

    def begin_another_run(self) -> None:
        """Keep the files that were published so far as an earlier run's."""
        self._published.clear()

    @contextmanager
    def writing(self) -> Iterator[Path]:
        """Give the folder to write files into, and publish them when the block ends.

        Raises:
            OSError: a file could not be written. Then none of them appears.
        """
        try:
            self._writing.mkdir(exist_ok=True)
            yield self._writing
            self.publish()
            self._writing.rmdir()
        except OSError as error:
            shutil.rmtree(self._writing, ignore_errors=True)
            cause = error.strerror or error
            raise OSError(f"cannot write the run's files to {str(self.path)!r}: {cause}") from None
        except BaseException:
            self._keep_unfinished()
            raise

    def publish(self) -> None:
        """Within `writing`, have the files that are written so far appear."""
        self._settle()
        remove_partial_files(self._writing)
        names = {file.name for file in self._writing.iterdir()}
        for name in names:
            flush_to_disk(self._writing / name)
        try:
            for name in sorted((self.replaces | names) - self._published):
                if os.path.lexists(self.path / name):
                    self._leaving.mkdir(exist_ok=True)
                    (self.path / name).rename(self._leaving / name)
            self._writing.rename(self._arriving)
            self._published |= names
        finally:
            self._settle()
        self._writing.mkdir()

    def _settle(self) -> None:
        """Complete a publication that has passed step 2, and undo one that has not."""
        if self._arriving.exists():
            if self._leaving.exists():
                earlier = self._leaving.rename(unused_name(self.path / "earlier"))
                log.warning("the earlier files of %s are now in %s", self.path, earlier)
            self._move_into_place(self._arriving)
        elif self._leaving.exists():
            self._move_into_place(self._leaving)

    def _move_into_place(self, hidden: Path) -> None:
        for file in sorted(hidden.iterdir()):
            file.replace(self.path / file.name)
        hidden.rmdir()
        flush_to_disk(self.path)

    def _keep_unfinished(self) -> None:
        """A run that broke off while it wrote may have got as far as its model and its policy."""
        if not self._writing.exists():
            return
        remove_partial_files(self._writing)
        if any(self._writing.iterdir()):
            unfinished = self._writing.rename(unused_name(self.path / "unfinished"))
            log.warning("the files of a run that broke off are in %s", unfinished)
        else:
            self._writing.rmdir()


def lock_folder(folder: Path) -> IO[str]:
    """Keep other runs out of a folder, until the result is closed or the process ends."""
    import fcntl  # Windows lacks it, and a policy can be loaded there.

    lock = (folder / _LOCK).open("a")
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        lock.close()
        raise InputError(
            f"another learner is using the folder {folder}, or another command is; wait for it "
            "to end, or write somewhere else"
        ) from None
    return lock


def require_idle(folder: Path) -> None:
    """Refuse a folder that a run is using."""
    if (folder / _LOCK).exists():
        lock_folder(folder).close()


def unused_name(path: Path) -> Path:
    """Return the first of NAME-1.json, NAME-2.json and so on that does not exist."""
    names = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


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
