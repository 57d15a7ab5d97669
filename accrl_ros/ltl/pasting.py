"""What comes along with a formula that is pasted from a paper or from a model checker."""

import re
import unicodedata
from collections.abc import Collection
from typing import NamedTuple

from accrl_ros.ltl.latex import from_latex, is_latex
from accrl_ros.ltl.precedence import NUSMV, PRISM, SPIN, Dialect
from accrl_ros.util.errors import InputError

_TITLE = re.compile(r'^"?([φϕψΦΨ]\w*)"?\s*(?::*=(?![>01])|[:≜≔≡])\s*')  # as in φ1 := ...
_PROPERTY = re.compile(
    r'(?:"\w+"\s*:\s*|")?P\s*(?P<aim>max|min)?\s*(?:=\s*\?|(?P<test>[<>])=?\s*(?P<bound>[\w.]+))\s*'
    r'[\[(](?P<formula>.*)[\])]\s*[;"]?',
    re.DOTALL,
)
_SPECIFICATIONS = {
    NUSMV: re.compile(r"LTLSPEC\b\s*(?:NAME\s+\w+\s*:=)?(.*?)\s*;?", re.DOTALL),
    SPIN: re.compile(r"ltl\b\s*\w*\s*\{(.*?)\s*;?\s*\}\s*;?", re.DOTALL),
}
_COMMENT = re.compile(r'("[^"\n]*")|/\*(?s:.*?)\*/|((?://|--\s).*)')
_FOREIGN = {
    r"\b(P|R|S|T|LRA)(\{.*?\})?(min|max)?\s*(=\s*\?|[<>]=?\s*[\d.]+\s*\[)|\b(filter|multi)\s*\(": (
        "Of the properties of PRISM and Storm, a mission can only be one Pmax=? [ ... ], with "
        "regions' names in it."
    ),
    r"\b(CTL)?SPEC\b|\b[AE]([FGX]\b|\s*\[)": "This looks like CTL. LTL has no A and E.",
    r"(^|[\s(!])[OHYZ]\s*[(!]|[\w)]\s+[ST]\s+[\w(!]": "A mission has no operators of the past.",
    r"\neg\b|\t(o|op|ext)\b|[\a\b\f\v]|\rightarrow|\s/\s": (
        "A backslash seems to be lost. Use single quotes in YAML, and a raw string in Python."
    ),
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

    text = _MATH_LETTER.sub(plain, text)
    comments = [found[2] for found in _COMMENT.finditer(text) if found[2]]
    bare = _COMMENT.sub(lambda found: found[1] or " ", text).strip()
    if is_latex(bare):
        text = from_latex(text, names)
        bare = text
    if not (pasted := _of_a_model_checker(bare)):
        title = _TITLE.match(text)
        return Pasted(text[title.end() :] if title and title[1] not in names else text)
    for comment in comments:
        if re.search(r"[&|\[]|[-=]>", comment) and text.endswith(comment):
            raise InputError(
                f"the mission's comment '{comment}' may hide a part of it, since YAML joins lines; "
                "leave the comment out"
            )
    return pasted


def hint_for(text: str) -> str:
    """A line for an error, if the text has a notation that is no LTL."""
    return next((f"\n  {hint}" for sign, hint in _FOREIGN.items() if re.search(sign, text)), "")


def _of_a_model_checker(text: str) -> Pasted | None:
    for dialect, pattern in _SPECIFICATIONS.items():
        if found := pattern.fullmatch(text):
            return Pasted(found[1].strip(), dialect)
    return _of_prism(found) if (found := _PROPERTY.fullmatch(text)) else None


def _of_prism(found: re.Match[str]) -> Pasted:
    formula = found["formula"].strip()
    warnings = []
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
