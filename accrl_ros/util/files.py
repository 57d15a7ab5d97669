"""Reading the files that users write, and writing ours so that none is left half done."""

import contextlib
import functools
import hashlib
import json
import os
import re
import tempfile
from pathlib import Path
from typing import Annotated, Any

import pydantic

from accrl_ros.util.errors import InputError

LARGEST_WRITTEN = 10 * 10**6
_LARGEST_STORED = 3000 * 10**6
"""Bytes, of a file that a person writes and of one that accrl does."""


Positive = Annotated[pydantic.FiniteFloat, pydantic.Field(gt=0)]
Whole = Annotated[pydantic.StrictInt, pydantic.Field(ge=0, lt=2**40)]


def read_text(path: Path, what: str, largest: int = LARGEST_WRITTEN) -> str:
    """Return the text of a file in UTF-8, UTF-16 or UTF-32. Messages call the file `what`."""
    return as_text(read_bytes(path, what, largest), path, what)


def read_bytes(path: Path, what: str, largest: int = LARGEST_WRITTEN) -> bytes:
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size  # which is 0 for a pipe
            raw = b"" if size > largest else file.read((size or LARGEST_WRITTEN) + 1)
    except OSError as error:
        raise InputError(f"cannot read the {what} {path}: {error.strerror}") from None
    if max(size, len(raw)) > largest:
        raise InputError(f"the {what} {path} is over the limit of {largest // 10**6:,} MB")
    return raw


def as_text(raw: bytes, path: Path, what: str) -> str:
    """Return what `read_text` gives for a file that holds these bytes."""
    try:
        text = raw.decode(json.detect_encoding(raw))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: the {what} is not text in UTF-8; save it as UTF-8"
        ) from None
    return re.sub("\r\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a")


def read_stored(path: Path, what: str, version: int) -> dict[str, Any]:
    """The JSON of a file of ours, whose format is "accrl-" and `what`, up to this `version`."""
    try:
        content = json.loads(read_text(path, what, _LARGEST_STORED))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"the {what} {path} is damaged: {error}") from None
    if not isinstance(content, dict) or content.get("format") != f"accrl-{what}":
        raise InputError(f"{path} is not an accrl {what}")
    if "version" not in content:
        raise InputError(f"the {what} {path} is damaged: it lacks 'version'")
    if content["version"] not in range(1, version + 1):
        raise InputError(
            f"{path} has {what} format {content['version']}, and this release reads "
            f"up to format {version}; upgrade accrl"
        )
    return content


def write_stored(path: Path, what: str, version: int, content: dict[str, Any]) -> None:
    """A small file for `read_stored`, which a person may read too."""
    stored = {"format": f"accrl-{what}", "version": version, **content}
    write_atomically(path, json.dumps(stored, indent=1) + "\n")


def require_writable(path: str | os.PathLike[str]) -> None:
    """Refuse, before the work that it is to hold, a file that cannot be written."""
    file = Path(os.path.expanduser(path))
    if file.is_dir():
        raise InputError(f"cannot write {file}: it is a folder")
    try:
        with tempfile.TemporaryFile(dir=file.parent) as probe:
            probe.write(b"\0")  # A full disk still has room for an empty file.
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}") from None


def write_atomically(path: Path, content: str | bytes, mode: int | None = None) -> None:
    """Write a file so that a crash or a power cut leaves either the old content or the new.

    `mode` gives it other permissions than a new file has.
    """
    if isinstance(content, str):
        content = content.encode(errors="backslashreplace")  # A file's name need not be UTF-8.
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            if mode is not None:
                partial.chmod(mode)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
        flush_to_disk(path.parent)
    finally:
        partial.unlink(missing_ok=True)


def remove_partial_files(folder: Path) -> None:
    """Clear up after a writer that was killed. No other may be at work in the folder."""
    for partial in folder.glob(".*.partial"):
        partial.unlink(missing_ok=True)


@functools.cache
def source_digest(holding: bytes = b"") -> str:
    """Of accrl's own source files, or of those `holding` some pattern."""
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        if re.search(holding, text := source.read_bytes()):
            digest.update(text)
    return digest.hexdigest()[:16]


def flush_to_disk(path: Path) -> None:
    """Put a file, or the renamings in a folder, on the disk, where the system can."""
    with contextlib.suppress(OSError):
        handle = os.open(path, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
