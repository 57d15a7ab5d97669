"""YAML as people type it. Every scalar stays text, so a region called `no` stays a name."""

import itertools
import re
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from accrl_ros.util.errors import InputError

DEEPEST = 50
MOST_VALUES = 2_000_000
LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_TAB_WIDTHS = (2, 4, 8)

KeyPath = tuple[str | int, ...]


class Document(NamedTuple):
    """`lines` has the line of each key, by the keys and positions that lead to it.

    `text` is what was parsed, in which only spaces indent.
    """

    content: Any
    lines: dict[KeyPath, int]
    text: str


def read_yaml(text: str, path: Path) -> Document:
    """Tabs may indent, unless the meaning depends on how wide they are."""
    # What comes along when text is copied from a page: hard spaces, and a Markdown fence.
    text = re.sub(r"(?m)(^|(?<=:))[ \u00a0]+", lambda gap: " " * len(gap[0]), text)
    text = re.sub(r"(?m)^```\w*$", "", text)
    if not (tabbed := re.search(r"^ *\t\s*?\S", text, re.MULTILINE)):
        return _parse(text, path)
    documents = []
    errors = []
    for width in _TAB_WIDTHS:
        spaced = re.sub(r"(?m)^[ \t]+", lambda gap, width=width: gap[0].expandtabs(width), text)  # type: ignore[misc]
        try:
            documents.append(_parse(spaced, path))
        except InputError as error:
            errors.append(error)
    if not documents:
        raise errors[0]
    if any(one.content != documents[0].content for one in documents):
        line = text.count("\n", 0, tabbed.start()) + 1
        raise InputError(
            f"{path}, line {line}: tabs and spaces are mixed, so that the indentation can be read "
            "in two ways; use spaces"
        )
    return documents[0]


def _parse(text: str, path: Path) -> Document:
    builder = _Builder(yaml.parse(text, LOADER))
    try:
        content = builder.document()
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        context = f", {error.context}" if error.context else ""
        raise InputError(f"{path}{line}: {error.problem}{context}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not YAML: {str(error).splitlines()[0]}") from None
    if not content:
        raise InputError(f"{path} is empty")
    return Document(content, builder.lines, text)


class _Builder:
    """Counts what an alias repeats, since a few of them can stand for billions of values."""

    def __init__(self, events: Any) -> None:
        self._events = events
        self._values = 0
        self._anchors: dict[str, tuple[Any, int]] = {}
        self.lines: dict[KeyPath, int] = {}

    def document(self) -> Any:
        found = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, ())
                if found and value:
                    raise _fault(event, "a second document begins here")
                found = found or value
        return found

    def _value(self, event: Any, keys: KeyPath) -> Any:
        before = self._values
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _fault(event, f"the alias *{event.anchor} has no anchor before it")
            value, size = self._anchors[event.anchor]
            self._count(event, size)
            return value
        self._count(event, 1)
        if len(keys) > DEEPEST:
            raise _fault(event, f"it is nested deeper than the limit of {DEEPEST}")
        if isinstance(event, yaml.ScalarEvent):
            if event.tag and not event.tag.startswith("tag:yaml.org"):
                raise _fault(
                    event, f"YAML would drop '{event.tag}' as a tag; put the value in quotes"
                )
            value = event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(one, (*keys, n)) for n, one in enumerate(self._inside())]
        else:
            value = self._mapping(keys)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _mapping(self, keys: KeyPath) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for event in self._inside():
            key = self._value(event, (*keys, ""))
            if not isinstance(key, str):
                raise _fault(event, "a key should be a name")
            if key in mapping:
                raise _fault(event, f"the key '{key}' is given twice")
            self.lines[(*keys, key)] = event.start_mark.line + 1
            mapping[key] = self._value(next(self._events), (*keys, key))
        return mapping

    def _inside(self) -> Any:
        return itertools.takewhile(lambda one: isinstance(one, yaml.NodeEvent), self._events)

    def _count(self, event: Any, values: int) -> None:
        self._values += values
        if self._values > MOST_VALUES:
            raise _fault(event, f"with its aliases it is over the limit of {MOST_VALUES:,} values")


def _fault(event: Any, problem: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=event.start_mark)
