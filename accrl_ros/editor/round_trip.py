"""Changing what a YAML text holds, while its comments and the order of its keys stay."""

import difflib
import io
import json
import re
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.error import YAMLError
from ruamel.yaml.representer import RoundTripRepresenter
from ruamel.yaml.resolver import VersionedResolver
from ruamel.yaml.scalarstring import DoubleQuotedScalarString, SingleQuotedScalarString

from accrl_ros.util.errors import InputError
from accrl_ros.util.yaml_text import LOADER, read_yaml


class _TextResolver(VersionedResolver):
    """Takes a scalar for text, as accrl does, so that one such as `1e2` keeps its spelling."""

    @property
    def versioned_resolver(self) -> Any:
        return {"": [("tag:yaml.org,2002:null", re.compile("^$"))]}


class _TextRepresenter(RoundTripRepresenter):
    """Writes a new number or truth value as text too, or it would get a tag."""

    def represent_plainly(self, value: float) -> Any:
        return self.represent_str(str(value).lower())


for _kind in (bool, int, float):
    _TextRepresenter.add_representer(_kind, _TextRepresenter.represent_plainly)


def rewritten(text: str, path: Path, content: dict[str, Any]) -> str:
    """Return the text, changed to hold this content. A file in JSON stays JSON.

    A key in the place of one that is gone renames it.

    Raises:
        InputError: the new text would not read as the content.
    """
    old = read_yaml(text, path).content
    if _is_same(old, content):
        return text
    with suppress(json.JSONDecodeError):
        changed = _changed(json.loads(text), old, content)
        return json.dumps(changed, ensure_ascii=False, indent=2) + "\n"

    library = YAML()
    library.Resolver = _TextResolver
    library.Representer = _TextRepresenter
    library.preserve_quotes = True
    library.width = 10**9
    if indentation := re.search(r"(?m)^ {2,9}(?=\w)", text):
        library.indent(mapping=len(indentation[0]))
    with suppress(InputError, YAMLError, yaml.YAMLError):
        stream = io.StringIO()
        library.dump(_changed(library.load(text), old, content), stream)
        new_text = _with_comments_of(text, stream.getvalue())
        if _is_same(read_yaml(new_text, path).content, content):
            return new_text
    raise InputError(f"the YAML of {path} is too unusual for this change; make it in a text editor")


def _changed(node: Any, old: Any, new: Any, depth: int = 0) -> Any:
    """Return a node that holds `new`. The given one holds `old`, and an alias may share it."""
    if _is_same(old, new):
        return node
    if isinstance(old, dict) and isinstance(new, dict) and old and new:
        return _changed_mapping(node, old, new, depth)
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        items = zip(node, old, new, strict=True)
        return _styled_like(node, CommentedSeq(_changed(*item, depth + 1) for item in items))
    return _new_node(new, depth)


def _changed_mapping(node: Any, old: dict[str, Any], new: dict[str, Any], depth: int) -> Any:
    keys = dict(zip(old, node, strict=True))
    renamed = {name: gone for gone, name in zip(old, new, strict=False) if gone not in new}
    mapping = _styled_like(node, CommentedMap())
    for name, value in new.items():
        key = keys.get(name, _new_node(name, depth))
        old_name = name if name in old else renamed.get(name)
        if old_name is None:
            mapping[key] = _new_node(value, depth + 1)
            continue
        mapping[key] = _changed(node[keys[old_name]], old[old_name], value, depth + 1)
        if old_name in mapping.ca.items:
            mapping.ca.items[key] = mapping.ca.items.pop(old_name)
    return mapping


def _styled_like(node: Any, copy: Any) -> Any:
    """The anchor stays with the node, which other places may still refer to."""
    if hasattr(node, "copy_attributes"):
        node.copy_attributes(copy, memo={})
        copy.yaml_set_anchor(None)
    return copy


def _new_node(value: Any, depth: int) -> Any:
    """It goes on one line, unless it is a section of the file with mappings in it."""
    node: CommentedMap | CommentedSeq
    if isinstance(value, dict):
        node = CommentedMap()
        for key, inner in value.items():
            node[_new_node(key, depth)] = _new_node(inner, depth + 1)
        if depth > 1 or not any(isinstance(inner, dict) for inner in value.values()):
            node.fa.set_flow_style()
        return node
    if isinstance(value, list):
        node = CommentedSeq(_new_node(inner, depth + 1) for inner in value)
        node.fa.set_flow_style()
        return node
    if not isinstance(value, str) or _needs_no_quotes(value):
        return value
    if value.isprintable():
        return SingleQuotedScalarString(value)
    return DoubleQuotedScalarString(value)


def _needs_no_quotes(text: str) -> bool:
    """Any reader of YAML takes it for this text, within brackets or not."""
    if not text.isprintable() or re.search(r"[#:?]|!!|^---", text):
        return False
    try:
        return bool(yaml.safe_load(f"[{text}]") == [text])
    except (yaml.YAMLError, ValueError, RecursionError):
        return False


def _is_same(read: Any, value: Any) -> bool:
    """What was `read` has every scalar as text."""
    if isinstance(value, dict):
        is_alike = isinstance(read, dict) and list(read) == list(value)
        return is_alike and all(_is_same(read[key], value[key]) for key in value)
    if isinstance(value, list):
        is_alike = isinstance(read, list) and len(read) == len(value)
        return is_alike and all(map(_is_same, read, value))
    if isinstance(value, bool):
        return bool(read == str(value).lower())
    if isinstance(value, str):
        return bool(read == value)
    try:
        return bool(float(read) == value)
    except (TypeError, ValueError):
        return False


def _with_comments_of(old: str, new: str) -> str:
    """The library ties a comment to the value before it, also one that is about the next key.

    So this puts back the comments of values that are gone, and moves new keys above the comments.
    """
    old_lines = old.split("\n")
    new_lines = new.split("\n")
    comments = _comments(old)
    lost = Counter(comments.values()) - Counter(_comments(new).values())
    old_words = [line.replace(" ", "") for line in old_lines]
    new_words = [line.replace(" ", "") for line in new_lines]
    matcher = difflib.SequenceMatcher(None, old_words, new_words, autojunk=False)
    lines: list[str] = []
    for change, old_start, old_end, start, end in matcher.get_opcodes():
        for number in range(old_start, old_end):
            if change != "equal" and lost[comments.get(number, "")] > 0:
                lost[comments[number]] -= 1
                lines.append(re.sub(r"\S.*", "", old_lines[number]) + comments[number])
        position = len(lines)
        while change == "insert" and position and lines[position - 1].strip()[:1] in ("", "#"):
            position -= 1
        lines[position:position] = new_lines[start:end]
    return "\n".join(lines)


def _comments(text: str) -> dict[int, str]:
    """Return the comments by the numbers of their lines. A `#` within a scalar begins none."""
    characters = list(text)
    for token in yaml.scan(text, LOADER):
        if isinstance(token, yaml.ScalarToken):
            assert token.start_mark is not None
            assert token.end_mark is not None
            start = token.start_mark.index
            scalar = text[start : token.end_mark.index]
            if token.style in ("|", ">"):  # The first line of a block may have a comment.
                header, line_end, scalar = scalar.partition("\n")
                start += len(header + line_end)
            characters[start : start + len(scalar)] = scalar.replace("#", " ")
    lines = enumerate("".join(characters).split("\n"))
    return {number: line[line.index("#") :].rstrip() for number, line in lines if "#" in line}
