"""Changing what a YAML text holds, and leaving the rest as it was written.

A library that loads and dumps would also spell numbers, indent and break lines in its own way.
"""

import itertools
import json
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from accrl_ros.util.errors import InputError
from accrl_ros.util.yaml_text import LOADER, read_yaml

_MOST_ROUNDS = 30
_INDENT = 2


class _Splice(NamedTuple):
    start: int
    end: int
    text: str


@dataclass
class _Node:
    """Where a value stands. `keys` are those of a mapping, and `parts` its values or a list's."""

    start: int
    end: int
    alias: str | None = None
    is_block: bool = False
    is_scalar: bool = False
    keys: list["_Node"] = field(default_factory=list)
    parts: list["_Node"] = field(default_factory=list)


def rewritten(text: str, path: Path, content: dict[str, Any]) -> str:
    """The text, changed to hold this content. A key in the place of one that is gone renames it.

    Comments within a value that is replaced move above it, and those of a key that is removed
    stay in its place. JSON stays JSON.
    """
    with suppress(InputError):
        for _ in range(_MOST_ROUNDS):  # each adds, removes or renames one key of a mapping
            old = read_yaml(text, path).content
            if not (splices := _Rewriter(text).splices(old, content)):
                return text
            for start, end, new in sorted(splices, reverse=True):
                text = text[:start] + new + text[end:]
    raise InputError(f"the YAML of {path} is too unusual for this change; make it in a text editor")


def in_one_line(value: Any) -> str:
    """As any reader of YAML takes it, within brackets or not."""
    if isinstance(value, dict):
        return f"{{{', '.join(f'{in_one_line(k)}: {in_one_line(v)}' for k, v in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(in_one_line, value))}]"
    if not isinstance(value, str):
        return str(value).lower()
    if value.isprintable() and "#" not in value:
        with suppress(yaml.YAMLError, ValueError, RecursionError):
            if not re.search(r"[:?]|!!|^---", value) and yaml.safe_load(f"[{value}]") == [value]:
                return value
        return "'{}'".format(value.replace("'", "''"))
    quoted = yaml.dump(value, default_style='"', width=math.inf, allow_unicode=value.isprintable())
    return quoted.strip().replace("#", "\\x23")  # which nothing can then take for a comment


class _Rewriter:
    def __init__(self, text: str) -> None:
        self._text, self._write = text, _as_json if _is_json(text) else in_one_line
        self._anchors: dict[str, int] = {}
        self._scalars: list[_Node] = []
        self._events: Any = yaml.parse(text, LOADER)
        self._root = self._node(
            next(one for one in self._events if isinstance(one, yaml.MappingStartEvent))
        )

    def splices(self, old: Any, new: Any) -> list[_Splice]:
        """An alias is written out before its anchor goes."""
        changes = list(self._changes(self._root, None, old, new))
        gone = {
            name
            for name, at in self._anchors.items()
            if any(one.start <= at < one.end for one in changes)
        }
        return list(self._written_out(self._root, old, gone)) or changes

    def _node(self, event: Any) -> _Node:
        node = _Node(event.start_mark.index, event.end_mark.index)
        if isinstance(event, yaml.AliasEvent):
            node.alias = event.anchor
        elif event.anchor:
            self._anchors[event.anchor] = node.start
        if not isinstance(event, yaml.CollectionStartEvent):
            node.is_scalar = True
            node.end = node.start + len(self._text[node.start : node.end].rstrip())
            node.is_block = getattr(event, "style", None) in ("|", ">")
            self._scalars.append(node)
            return node
        for inner in self._events:
            if isinstance(inner, yaml.CollectionEndEvent):
                break
            node.parts.append(self._node(inner))
        node.is_block = not event.flow_style
        node.end = node.parts[-1].end if node.is_block else inner.end_mark.index
        if isinstance(event, yaml.MappingStartEvent):
            node.keys, node.parts = node.parts[::2], node.parts[1::2]
        return node

    def _written_out(self, node: _Node, content: Any, anchors: set[str]) -> Iterator[_Splice]:
        if node.alias in anchors:
            yield _Splice(node.start, node.end, self._write(_typed(content)))
        elif not node.is_scalar:
            values = content.values() if isinstance(content, dict) else content
            for part, value in zip(node.parts, values, strict=True):
                yield from self._written_out(part, value, anchors)

    def _changes(self, node: _Node, key: _Node | None, old: Any, new: Any) -> Iterator[_Splice]:
        if _is_same(old, new):
            return
        if type(old) is not type(new) or node.is_scalar or not (old and new):
            yield from self._replace(node, key, new)
        elif isinstance(old, dict):
            yield from self._change_mapping(node, old, new)
        elif len(old) == len(new):
            for part, before, after in zip(node.parts, old, new, strict=True):
                yield from self._changes(part, None, before, after)
        else:
            yield from self._replace(node, key, new)

    def _change_mapping(self, node: _Node, old: Any, new: Any) -> Iterator[_Splice]:
        for number, (name, instead) in enumerate(itertools.zip_longest(old, new)):
            if name is not None and name not in new:
                if instead is None or instead in old:
                    yield from self._remove(node, number)
                else:
                    yield self._rename(node.keys[number], instead)
                return
        if (added := next((name for name in new if name not in old), None)) is not None:
            yield self._add(node, added, new[added])
            return
        for key, part, name in zip(node.keys, node.parts, old, strict=True):
            yield from self._changes(part, key, old[name], new[name])

    def _replace(self, node: _Node, key: _Node | None, new: Any) -> Iterator[_Splice]:
        start, written = node.start, self._write(_typed(new) if node.alias else new)
        if key and self._may_be_block(key, new):
            end = self._line_end(node.end)
            written = self._block(new, self._column(key.start) + _INDENT)
            yield _Splice(key.end, end, f":{self._text[node.end : end]}{written}")
            return
        if key and (node.is_block or not self._text[node.start - 1].isspace()):
            start, written = key.end, f": {written}"
        yield from self._moved_up(start, node.end)
        yield _Splice(start, node.end, written)

    def _add(self, node: _Node, name: str, value: Any) -> _Splice:
        last = node.parts[-1].end
        if not node.is_block:
            return _Splice(last, last, f", {self._write({name: value})[1:-1]}")
        end, column = self._line_end(last), self._column(node.keys[0].start)
        if node is self._root and _holds_mappings(value):
            return _Splice(end, end, self._block({name: {}}, column))
        return _Splice(end, end, self._block({name: value}, column))

    def _rename(self, key: _Node, name: str) -> _Splice:
        """Only a key in quotes can do without a space after its colon."""
        is_tight = re.compile(r":\S").match(self._text, key.end)
        return _Splice(key.start, key.end, json.dumps(name) if is_tight else self._write(name))

    def _remove(self, node: _Node, number: int) -> Iterator[_Splice]:
        start, end = node.keys[number].start, node.parts[number].end
        if node.is_block:
            yield from self._moved_up(start, end := self._line_end(end))
            yield _Splice(start - self._column(start), end + 1, "")
            return
        yield from self._moved_up(start, end)
        if comma := re.compile(r"\s*,\s*").match(self._text, end):
            end = comma.end()
        elif comma := re.search(r",\s*\Z", self._text[node.parts[number - 1].end : start]):
            start -= len(comma[0]) * ("#" not in comma.string)
        yield _Splice(start, end, "")

    def _moved_up(self, start: int, end: int) -> Iterator[_Splice]:
        """The comments in a part of the text, on lines of their own before its first."""
        if comments := self._comments(start, end):
            line = start - self._column(start)
            margin = " " * (len(head := self._text[line:start]) - len(head.lstrip()))
            yield _Splice(line, line, "".join(f"{margin}{one}\n" for one in comments))

    def _may_be_block(self, key: _Node, value: Any) -> bool:
        """A section of named mappings at the top of the file gets a line for each."""
        is_section = any(key is one for one in self._root.keys)
        return self._root.is_block and is_section and _holds_mappings(value)

    def _block(self, mapping: dict[str, Any], column: int) -> str:
        lines = (in_one_line({key: value})[1:-1] for key, value in mapping.items())
        return "".join(f"\n{' ' * column}{line}" for line in lines)

    def _comments(self, start: int, end: int) -> list[str]:
        """A block of text can have one only on its first line."""
        between = list(self._text[start:end])
        for one in self._scalars:
            if start <= one.start and one.end <= end:
                first = min(self._line_end(one.start), one.end) if one.is_block else one.start
                between[first - start : one.end - start] = "\n" * (one.end - first)
        return re.findall("#.*", "".join(between))

    def _column(self, at: int) -> int:
        return at - self._text.rfind("\n", 0, at) - 1

    def _line_end(self, at: int) -> int:
        return (self._text + "\n").index("\n", at)


def _is_json(text: str) -> bool:
    try:
        return bool(json.loads(text))
    except ValueError:
        return False


def _as_json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def _holds_mappings(value: Any) -> bool:
    return isinstance(value, dict) and any(isinstance(one, dict) for one in value.values())


def _is_same(read: Any, value: Any) -> bool:
    """What was read is all text."""
    if isinstance(value, dict):
        is_alike = isinstance(read, dict) and read.keys() == value.keys()
        return is_alike and all(_is_same(read[key], one) for key, one in value.items())
    if isinstance(value, list):
        is_alike = isinstance(read, list) and len(read) == len(value)
        return is_alike and all(map(_is_same, read, value))
    if isinstance(value, bool):
        return bool(read == in_one_line(value))
    if isinstance(value, str):
        return bool(read == value)
    return not isinstance(number := _typed(read), bool) and bool(number == value)


def _typed(read: Any) -> Any:
    """With numbers and truth values, so that they are written without quotes again."""
    if isinstance(read, dict):
        return {key: _typed(one) for key, one in read.items()}
    if isinstance(read, list):
        return list(map(_typed, read))
    if isinstance(read, str) and re.fullmatch(r"-?\d+(\.\d*)?(e[-+]\d+)?", read):
        return int(read) if read.lstrip("-").isdecimal() else float(read)
    return {"true": True, "false": False}.get(read, read)
