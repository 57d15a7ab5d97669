"""Reading the files that users write, and writing ours so that none is left half done."""

import codecs
import contextlib
import functools
import hashlib
import json
import os
import re
import tempfile
from pathlib import Path
from typing import Annotated, Any, TypeVar

import pydantic
import yaml

from accrl_ros.errors import InputError

Schema = TypeVar("Schema", bound=pydantic.BaseModel)
Positive = Annotated[pydantic.FiniteFloat, pydantic.Field(gt=0)]
Whole = Annotated[pydantic.StrictInt, pydantic.Field(ge=0, lt=2**40)]


def read_text(path: Path, what: str) -> str:
    """The text of a file in UTF-8, or in UTF-16 with a byte-order mark. `what` names its role."""
    try:
        raw = path.read_bytes()
        is_wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return raw.decode("utf-16" if is_wide else "utf-8-sig").replace("\r\n", "\n")
    except OSError as error:
        raise InputError(f"cannot read the {what} {path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the {what} is not UTF-8 text") from None


def read_stored(path: Path, what: str, version: int) -> dict[str, Any]:
    """The JSON of a file of ours, whose format is "accrl-" and `what`, up to this `version`."""
    try:
        content = json.loads(read_text(path, what))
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


class _TextLoader(yaml.BaseLoader):
    """Leaves every scalar as text, for the schema to convert: a region called `no` stays a name."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                problem = f"the key '{key.value}' is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)

    def construct_scalar(self, node: Any) -> Any:
        if not node.tag.startswith("tag:yaml.org"):
            problem = f"YAML would drop '{node.tag}' as a tag; put the value in quotes"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)
        return super().construct_scalar(node)


def parse_yaml(text: str, schema: type[Schema], path: Path) -> Schema:
    """Read YAML text into `schema`. Errors name `path`."""
    try:
        content = yaml.load(text, _TextLoader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: {error.problem}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not YAML: {str(error).splitlines()[0]}") from None
    if content is None:
        raise InputError(f"{path} is empty")
    return validate(schema, content, f"{path}: ")


def validate(schema: type[Schema], content: Any, context: str = "") -> Schema:
    """Convert `content` to `schema`, or raise an error that begins with `context`."""
    try:
        return schema.model_validate(content)
    except pydantic.ValidationError as error:
        # A misspelt key is also a missing one, and the spelling is the more useful news.
        first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    key = ".".join(map(str, first["loc"]))
    if first["type"] == "extra_forbidden":
        raise InputError(f"{context}unknown key '{key}'")
    if first["type"] == "missing" and isinstance(first["loc"][-1], str):
        raise InputError(f"{context}the key '{key}' is missing")
    reasons = {
        "missing": "should be given: the list is too short",
        "model_type": "should be keys with values",
        "dict_type": "should be keys with values",
        "tuple_type": "should be a list",
    }
    reason = reasons.get(first["type"], re.sub("^(Input|Value error,) ", "", first["msg"]))
    given = f", not {first['input']!r:.60}" if isinstance(first["input"], str | int) else ""
    raise InputError(f"{context}{key}{': ' if key else ''}{reason}{given}")


def require_writable(path: str | os.PathLike[str]) -> None:
    """Refuse, before the work that it is to hold, a file that cannot be written."""
    file = Path(os.path.expanduser(path))
    if file.is_dir():
        raise InputError(f"cannot write {file}: it is a folder")
    try:
        tempfile.TemporaryFile(dir=file.parent).close()
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}") from None


def write_atomically(path: Path, text: str) -> None:
    """Write a file so that a crash or a power cut leaves either the old content or the new."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
        _flush_folder(path.parent)
    finally:
        partial.unlink(missing_ok=True)


def remove_partial_files(folder: Path) -> None:
    """Clear up after a writer that was killed. No other may be at work in the folder."""
    for partial in folder.glob(".*.partial"):
        partial.unlink(missing_ok=True)


@functools.cache
def source_digest(holding: bytes = b"") -> str:
    """Of accrl's own source files, or of those `holding` some text."""
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        if holding in (text := source.read_bytes()):
            digest.update(text)
    return digest.hexdigest()[:16]


def _flush_folder(folder: Path) -> None:
    """Put a renaming on the disk, where the system can."""
    with contextlib.suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
