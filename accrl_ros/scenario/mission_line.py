"""Keeping YAML's hands off a formula: to YAML, `!a U b` is a tag and `[]<> a` a list."""

import json
import re

from accrl_ros.ltl.latex import is_command

_ENTRY = re.compile(
    r"^(?P<key>(?P<indent>[ \t]*)(?:mission|rules|idle)[ \t]*:)(?=[ \t]|$)"
    r"(?P<value>.*(?:(?:\n[ \t]*)*\n(?P=indent)[ \t]+\S.*)*)",
    re.MULTILINE | re.IGNORECASE,
)
_IS_YAML = re.compile(
    r"""
      [|>][-+\d]*[ \t]*(\n|$)          # a block of text
    | \{ | -\s | \[(?!\s*\].)          # a mapping or a list
    | [\w -]+:(\s|$)                   # a pattern
    | "([^"\\]|\\.)*"$ | '([^']|'')*'$ # all in quotes
    """,
    re.VERBOSE | re.DOTALL,
)
_COMMENT = re.compile(r"""("[^"\n]*")|(?:^|(?<=\s))#.*""", re.MULTILINE)


def protect_mission(text: str) -> str:
    """Put each formula in quotes. The other lines keep their numbers, and comments their lines."""
    margin = re.search(r"^([ \t]*)\w", text, re.MULTILINE)

    def protected(entry: re.Match[str]) -> str:
        value = _COMMENT.sub(lambda found: found[1] or "", entry["value"]).strip()
        if _is_latex_in_quotes(value):
            value = value[1:-1]
        elif not value or _IS_YAML.match(value):
            return entry[0]
        if margin and entry["indent"] != margin[1]:
            return entry[0]
        formula = json.dumps(re.sub(r"\s*\n\s*", " ", value), ensure_ascii=False)
        comments = "\n".join(map(_comment_of, entry["value"].split("\n")))
        return f"{entry['key']} {formula}{comments}"

    return _ENTRY.sub(protected, text)


def _comment_of(line: str) -> str:
    return "".join(f"  {found[0]}" for found in _COMMENT.finditer(line) if not found[1])


def _is_latex_in_quotes(value: str) -> bool:
    """Within double quotes, YAML would take the start of `\\neg` for a line break."""
    commands = re.findall(r"(?<!\\)\\([A-Za-z]{2,})", value)
    return bool(re.fullmatch(r'"[^"]*"', value)) and any(map(is_command, commands))
