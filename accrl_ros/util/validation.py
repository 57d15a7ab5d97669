"""Fitting what a user wrote to a schema, with errors that name the key and its line."""

import difflib
import functools
import re
import types
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

import pydantic

from accrl_ros.util.errors import InputError
from accrl_ros.util.yaml_text import Document, KeyPath, read_yaml

Schema = TypeVar("Schema", bound=pydantic.BaseModel)
Plain = TypeVar("Plain", str, int, float, bool)

KINDS = {str: "text", int: "a whole number", float: "a number", bool: "true or false"}
_adapter: Any = functools.cache(pydantic.TypeAdapter)

_REASONS = {
    "missing": "should be given: the list is too short",
    "model_type": "should be keys with values",
    "dict_type": "should be keys with values",
    "tuple_type": "should be a list",
}
_COMMA_HINT = " (within brackets a comma separates, so write 0.5 and not 0,5)"


class _FaultError(Exception):
    def __init__(self, keys: KeyPath, words: str) -> None:
        self.keys = keys
        self.words = words


def parse_yaml(text: str, schema: type[Schema], path: Path) -> tuple[Schema, dict[KeyPath, int]]:
    """Read YAML text into `schema`. Also returns the line of each key."""
    tidier = _Tidier(read_yaml(text, path))
    try:
        return _validated(schema, tidier.tidy(schema)), tidier.lines
    except _FaultError as fault:
        raise InputError(f"{where(path, tidier.lines, fault.keys)}: {fault.words}") from None


def schema_key(written: str) -> str:
    return re.sub("[- ]", "_", written.lower())


def where(path: Path, lines: dict[KeyPath, int], keys: KeyPath) -> str:
    """The file, and the line of a key or of the nearest one around it."""
    found = (lines[keys[:end]] for end in range(len(keys), 0, -1) if keys[:end] in lines)
    return f"{path}, line {line}" if (line := next(found, None)) else str(path)


def validate(schema: type[Schema], content: Any, context: str = "") -> Schema:
    """Convert `content` to `schema`, or raise an error that begins with `context`."""
    try:
        return _validated(schema, content)
    except _FaultError as fault:
        raise InputError(context + fault.words) from None


def from_text(text: Any, kind: type[Plain], key: str) -> Plain:
    """One value as the keys of a schema take it, for a `key` whose type shows only later."""
    try:
        if isinstance(text, str) and kind in (int, float):
            text = _number(text, kind is int, (key,))
        return _adapter(kind).validate_python(text)  # type: ignore[no-any-return]
    except _FaultError as fault:
        raise InputError(fault.words) from None
    except pydantic.ValidationError:
        raise InputError(f"{key}: should be {KINDS[kind]}, not {text!r}") from None


def _validated(schema: type[Schema], content: Any) -> Schema:
    try:
        return schema.model_validate(content)
    except pydantic.ValidationError as error:
        # A misspelt key is also a missing one, and the spelling is the more useful news.
        first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    keys = first["loc"]
    kind = first["type"]
    key = _dotted(keys)
    if kind == "extra_forbidden":
        raise _FaultError(keys, f"unknown key '{key}'")
    if kind == "missing" and isinstance(keys[-1], str):
        raise _FaultError(keys, f"the key '{key}' is missing")
    reason = _REASONS.get(kind, re.sub("^(Input|Value error,) ", "", first["msg"]))
    given = f", not {first['input']!r:.60}" if isinstance(first["input"], str | int) else ""
    hint = _COMMA_HINT if kind == "too_long" else ""
    raise _FaultError(keys, f"{key}{': ' if key else ''}{reason}{given}{hint}")


class _Tidier:
    """Gives keys and choices the schema's letter case, and numbers Python's spelling."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self.lines: dict[KeyPath, int] = {}

    def tidy(self, schema: Any) -> Any:
        return self._tidy(self._document.content, schema, (), ())

    def _tidy(self, value: Any, kind: Any, keys: KeyPath, written: KeyPath) -> Any:
        kind = _plain(kind)
        origin = get_origin(kind)
        inner = get_args(kind)
        is_model = isinstance(kind, type) and issubclass(kind, pydantic.BaseModel)
        if isinstance(value, dict) and (is_model or origin is dict):
            return self._mapping(value, kind if is_model else None, inner, keys, written)
        if isinstance(value, list) and origin in (list, tuple):
            return [self._tidy(x, inner[0], (*keys, n), (*written, n)) for n, x in enumerate(value)]
        if not isinstance(value, str):
            return value
        if origin is Literal and value.lower() in inner:
            return value.lower()
        number = _plain(inner[0]) if origin is tuple else kind  # one number may stand for a range
        return _number(value, number is int, keys) if number in (int, float) else value

    def _mapping(
        self, given: dict[str, Any], model: Any, inner: Any, keys: KeyPath, written: KeyPath
    ) -> dict[str, Any]:
        tidied: dict[str, Any] = {}
        for word, value in given.items():
            key = schema_key(word) if model else word
            if line := self._document.lines.get((*written, word)):
                self.lines[(*keys, key)] = line
            if key in tidied:
                raise _FaultError((*keys, key), f"the key '{word}' is given twice")
            if model and key not in model.model_fields:
                if model.model_config.get("extra") != "forbid":
                    continue
                nearest = difflib.get_close_matches(key, model.model_fields, n=1)
                hint = _COMMA_HINT * key.isdigit()
                hint = f" (did you mean '{nearest[0]}'?)" if nearest else hint
                raise _FaultError((*keys, key), f"unknown key '{_dotted((*keys, word))}'{hint}")
            kind = model.model_fields[key].annotation if model else inner[1]
            tidied[key] = self._tidy(value, kind, (*keys, key), (*written, word))
        return tidied


def _plain(kind: Any) -> Any:
    """Without its constraints, and without None."""
    while get_origin(kind) in (Annotated, Union, types.UnionType):
        kind = get_args(kind)[0]
    return kind


def _number(text: str, is_whole: bool, keys: KeyPath) -> str:
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if re.fullmatch(r"[1-9]\d{0,2}([ '\u00a0\u202f,.])\d{3}(\1\d{3})*", text):
        digits = re.sub(r"\D", "", text)
        separators = re.findall(r"\D", text)
        if len(separators) > 1 or separators[0] not in ",.":
            return digits
        as_fraction = f"{Decimal(text.replace(',', '.')).normalize():f}"
        if is_whole and (separators[0] == "," or "." in as_fraction):
            return digits
        if is_whole or separators[0] == ",":
            words = f"'{text}' may be {digits} or {as_fraction}; write one of these"
            raise _FaultError(keys, f"{_dotted(keys)}: {words}")
    if re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?", text):
        text = text.replace(",", ".")
    if is_whole and re.fullmatch(r"\d+(\.\d*)?[eE]\+?\d{1,2}", text):
        return f"{Decimal(text).normalize():f}"
    return text


def _dotted(keys: KeyPath) -> str:
    return ".".join(map(str, keys))
