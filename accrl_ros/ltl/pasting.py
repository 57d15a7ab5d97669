"""What comes along with a formula that is pasted from a paper or from a model checker."""

import re
import unicodedata
from collections.abc import Collection
from typing import NamedTuple

from accrl_ros.ltl.latex import from_latex, is_latex
from accrl_ros.ltl.precedence import NUSMV, PRISM, SPIN, Dialect
from accrl_ros.util.errors import InputError

_TITLE = re.compile(  # as in φ₁ := ...
    r"^(\$*|\\[(\[])\s*(\\(?:var)?[Pp][hs]i|[φϕψΦΨ])(?:[_^]?\w+|[_^]\{(?:[^{}]|\{[^{}]*\})*\})*\s*"
    r"(?::*=(?![>01])|≜|≔|\\triangleq|\\coloneqq)"
)
_PROPERTY = re.compile(
    r'(?:"\w+"\s*:\s*)?P\s*(?P<aim>max|min)?\s*(?:=\s*\?|(?P<test>[<>])=?\s*(?P<bound>[\w.]+))\s*'
    r"\[(?P<formula>(?:[^\[\]]|\[[^\[\]]*\])*)\]\s*;?\s*(?://.*)?"
)
_SPECIFICATIONS = {
    NUSMV: re.compile(r"LTLSPEC\b\s*(?:NAME\s+\w+\s*:=)?(.*?)\s*;?\s*(?:--\s.*)?", re.DOTALL),
    SPIN: re.compile(r"ltl\b\s*\w*\s*\{(.*?)\s*;?\s*\}\s*;?", re.DOTALL),
}
_FOREIGN = {
    r"\b(P|R|S|T|LRA)(\{.*?\})?(min|max)?\s*(=\s*\?|[<>]=?\s*[\d.]+\s*\[)|\b(filter|multi)\s*\(": (
        "Of the properties of PRISM and Storm, a mission can only be one Pmax=? [ ... ], with "
        "regions' names in it."
    ),
    r"\b(CTL)?SPEC\b|\b[AE]([FGX]\b|\s*\[)": "This looks like CTL. LTL has no A and E.",
    r"(^|[\s(!])[OHYZ]\s*[(!]|[\w)]\s+[ST]\s+[\w(!]": "A mission has no operators of the past.",
}
_MATH_LETTER = re.compile("[\U0001d400-\U0001d6a3\u211b\u2131]")


class Pasted(NamedTuple):
    """`source` is the tool that the text names, if it does."""

    formula: str
    source: Dialect | None = None
    warnings: tuple[str, ...] = ()


def unwrapped(text: str, names: Collection[str]) -> Pasted:
    def plain(letter: re.Match[str]) -> str:
        is_named = any(letter[0] in name for name in names)
        return letter[0] if is_named else unicodedata.normalize("NFKC", letter[0])

    if (title := _TITLE.match(text)) and title[2] not in names:
        text = (title[1] + text[title.end() :]).strip()
    text = _MATH_LETTER.sub(plain, text)
    if is_latex(text):
        return Pasted(from_latex(text, names))
    if found := _PROPERTY.fullmatch(text):
        return _of_prism(found)
    for dialect, pattern in _SPECIFICATIONS.items():
        if found := pattern.fullmatch(text):
            return Pasted(found[1].strip(), dialect)
    return Pasted(text)


def hint_for(text: str) -> str:
    """A line for an error, if the text has a notation that is no LTL."""
    return next((f"\n{hint}" for sign, hint in _FOREIGN.items() if re.search(sign, text)), "")


def _of_prism(found: re.Match[str]) -> Pasted:
    formula, warnings = found["formula"].strip(), []
    if found["test"] == "<" or (found["aim"] == "min" and not found["test"]):
        raise InputError(
            "the mission is a property of PRISM that asks for a low probability, and accrl makes "
            f"a formula as likely as it can. Write  Pmax=? [ !({formula}) ]  to avoid this one, "
            f"or  Pmax=? [ {formula} ]  to achieve it"
        )
    if found["test"]:
        warnings.append(
            f"the mission's bound of {found['bound']} is left out, and its probability made as "
            "high as can be; `target` ends learning at a bound"
        )
    if "||" in formula:
        warnings.append(
            "the mission's || is read as 'or'; in Storm it is a conditional probability"
        )
    return Pasted(formula, PRISM, tuple(warnings))
