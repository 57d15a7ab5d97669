"""Changing YAML in place. PyYAML's own loader says what a text holds."""

import re
from pathlib import Path

import pytest
import yaml
from hypothesis import example, given, settings
from hypothesis import strategies as st

from accrl_ros.editor.round_trip import rewritten
from accrl_ros.util.yaml_text import read_yaml
from testbed.editing import without_spacing

PATH = Path("lab.yaml")


@pytest.mark.parametrize(
    ("before", "content", "after"),
    [
        ("a: [1.50, 2] # x\n", {"a": [1.5, 3]}, "a: [1.50, 3] # x\n"),
        ("a:\n- 1 # x\n- 2 # y\n", {"a": [1, 3]}, "a:\n- 1 # x\n- 3 # y\n"),
        ("a: # x\n- 1 # y\n- 2 # z\n", {"a": [5]}, "# y\n# z\na: [5] # x\n"),
        ("a: | # x\n  # text\nb: 1\n", {"a": "c", "b": 1}, "# x\na: c\nb: 1\n"),
        ("a:\nb: 1\n", {"a": "no", "b": 1}, "a: 'no'\nb: 1\n"),
        ("a: 1 # x\nb: 2\n", {"c": 1, "b": 2}, "c: 1 # x\nb: 2\n"),
        ("# x\na: 1 # y\n# z\nb: 2\n", {"b": 2}, "# x\n# y\n# z\nb: 2\n"),
        ("a: {\n  b: 1, # x\n  c: 2\n}", {"a": {"b": 1}}, "# x\na: {b: 1}\n"),
        ('{"a":{"b":1},"c":2}', {"a": "x", "c": True}, '{\n"a": "x",\n"c": true\n}\n'),
        ("a: {b: 1, c: 2, d: 3}\n", {"a": {"c": 2}}, "a: {c: 2}\n"),
        ("a: {b: 1}\n", {"a": {"b": 1, "c": True}}, "a: {b: 1, c: true}\n"),
        (
            "a:\n  b: 1\n\n# x\nc: 1",
            {"a": {"b": 1, "d": 2}, "c": 1},
            "a:\nb: 1\nd: 2\n\n# x\nc: 1\n",
        ),
        ("a:\n  b: 1\n  # x\n  c: 1e2\n", {"a": {"c": "1e2"}}, "a:\n  # x\n  c: 1e2\n"),
        ("a: 1", {"a": 1, "r": {"s": {"t": 1}}}, "a: 1\nr:\n  s: {t: 1}\n"),
        ("r: {} # x\n", {"r": {"s": {"t": 1}}}, "r: # x\n  s: {t: 1}\n"),
        ("r:\n  s: 1\n", {"r": {}}, "r: {}\n"),
        ("é: 棚😀\nb: 1 # x\n", {"é": "棚😀", "b": 2}, "é: 棚😀\nb: 2 # x\n"),
        ("a: &x [1]\nb: *x\nc: 1", {"a": [1], "b": [1], "c": 2}, "a: &x [1]\nb: *x\nc: 2\n"),
        ("a: &x [1]\nb: *x\n", {"a": [2], "b": ["1"]}, "a: [2]\nb: [1]\n"),
    ],
)
def test_only_what_changes_is_written_anew(before, content, after):
    assert without_spacing(rewritten(before, PATH, content)) == without_spacing(after)


@given(st.text())
@example("!!bool a")
@example("2026-13-01")
def test_any_text_comes_back_as_itself(text):
    written = rewritten("c: 1\n", PATH, {"a": text, "b": {text: [text]}})
    assert (
        yaml.safe_load(written)
        == read_yaml(written, PATH).content
        == {"a": text, "b": {text: [text]}}
    )


names = st.sampled_from(["a", "b", "c", "no", "x y", "é: #"])
values = st.recursive(
    names | st.integers(0, 3) | st.booleans(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(names, inner, max_size=3),
    max_leaves=8,
)
documents = st.dictionaries(names, values, min_size=1, max_size=4)


@settings(max_examples=200)
@given(documents, documents, st.sampled_from([None, False, True]), st.sampled_from([2, 4]))
def test_any_document_becomes_any_other_and_keeps_its_comments(old, changes, flow, indent):
    text = yaml.safe_dump(old, default_flow_style=flow, indent=indent, sort_keys=False, width=1000)
    text = re.sub(r"(?m)^(?=[\w'\"{])", "# kept\n", text).replace("\n", "  # beside\n")
    changed = rewritten(text, PATH, old | changes)
    assert yaml.safe_load(changed) == old | changes
    assert list(yaml.safe_load(changed)) == list(old | changes)
    assert sorted(re.findall("# (kept|beside)", changed)) == re.findall(
        "# (beside)", text
    ) + re.findall("# (kept)", text)
