"""From a formula in LaTeX to plain text."""

import re
import unicodedata
from collections.abc import Collection
from contextlib import suppress

from accrl_ros.ltl.tokens import quoted
from accrl_ros.util.errors import InputError

_COMMANDS = {
    "¬": "neg lnot sim",
    "∧": "wedge land cap &",
    "∨": "vee lor",  # noqa: RUF001
    "→": "rightarrow Rightarrow longrightarrow Longrightarrow to implies supset",
    "↔": "leftrightarrow Leftrightarrow longleftrightarrow Longleftrightarrow iff",
    "⊕": "oplus veebar",
    "true": "top true",
    "false": "bot perp false",
    "G": "Box square Square always globally",
    "F": "Diamond diamond lozenge diamondsuit eventually finally",
    "X": "bigcirc circ Circle ocircle medcirc next",
    "U": "until",
    "W": "weakuntil",
    "R": "release",
    "<=": "le leq leqslant",
    ">=": "ge geq geqslant",
    "$": "infty",
    "=": "triangleq coloneqq",
    "≡": "equiv",
    "max": "max",
    "min": "min",
    "(": "{ lbrack lparen",
    ")": "} rbrack rparen",
    "": "( ) [ ] , ; : ! \\ quad qquad left right big Big bigg Bigg bigl bigr Bigl Bigr nonumber",
}
_MEANINGS = {name: sign for sign, names in _COMMANDS.items() for name in names.split()} | {" ": ""}
_FONT = re.compile(
    r"(math|text)[a-z]*|operatorname|mbox|emph|bm|boldsymbol|cal|bf|sf|rm|it|tt|\w+style"
)
_MACRO = re.compile(r"(?:c?cal|ltl|LTL)?([FGXUWR]|[A-Za-z]{3,})")  # as authors define them
_LAYOUT = re.compile(r"\\(begin|end|label|tag|hspace)\*?\{[^{}]*\}|[$~]")
_QUOTED = re.compile(r'("(?:[^"\\]|\\.)*")')
_BOUND = re.compile(
    r"\{?\s*(?<!\w)([FGU])\s*\}?\s*[_^]\s*(?:\{\s*(\[[^\]]*[\])]|[<>=]=?\s*\d+)\s*\}|(\[[^\]]*\]))"
)
_PROBABILITY = re.compile(r"^\s*\{?P\}?_\{(\s*(?:max|min|[<>=])[^{}]*)\}")
_PIECE = r"(?:\{[^{}]*\}|[^\W_]+)"
_SCRIPTED = re.compile(rf"({_PIECE})((?:[_^]{_PIECE})+)")
_BRACKET = re.compile(r"[FGXU]\[[\d\s,:.$]*\]|[\[\]{}]")


def is_latex(text: str) -> bool:
    """`/\\` is a conjunction, and `$` also ends a bound."""
    plain = _QUOTED.sub("", text)
    return bool(re.search(r"(?<!/)\\[A-Za-z(\[]|[_^]\{", plain)) or plain.startswith("$")


def is_command(name: str) -> bool:
    return name in _MEANINGS or bool(_FONT.fullmatch(name))


def from_latex(text: str, names: Collection[str]) -> str:
    """The `names` decide whether `r_{1}` is r_1 or r1."""
    if re.search(r"[\s(]~[\w(]", text) and not re.search(r"\\(neg|lnot|sim)|¬", text):
        raise InputError("the mission is in LaTeX, where ~ is a space; write \\neg for 'not'")
    pieces = _QUOTED.split(text)
    pieces[::2] = (_plain(piece, names) for piece in pieces[::2])
    return " ".join("".join(pieces).split()).rstrip(".,; ")


def _plain(text: str, names: Collection[str]) -> str:
    text = _LAYOUT.sub(" ", text.replace("\\_", "_"))
    text = re.sub(r"\[\s*\]", " G ", text.replace("&=", "=").replace("=&", "="))
    text = re.sub(r"(?<!/)\\([A-Za-z]+|.)", lambda found: _command(found[1], names), text)
    while (single := re.sub(r"\{\s*(\{[^{}]*\})\s*\}", r"\1", text)) != text:
        text = single
    text = _PROBABILITY.sub(r"P\1", text)
    text = _BOUND.sub(
        lambda found: f" {found[1]}{(found[2] or found[3]).replace('$ )', '$]')} ", text
    )
    text = _SCRIPTED.sub(lambda found: _name(found[0], names), text)
    text = re.sub(r"\{([\w\s-]*)\}", r" \1 ", text)
    brackets = {"[": "(", "{": "(", "]": ")", "}": ")"}
    return _BRACKET.sub(lambda found: brackets.get(found[0], found[0]), text)


def _command(name: str, names: Collection[str]) -> str:
    macro = _MACRO.fullmatch(name)
    for word in (name, macro[1], macro[1].lower()) if macro else (name,):
        if word in _MEANINGS or word in tuple("FGXUWR"):
            return f" {_MEANINGS.get(word, word)} "
    if _FONT.fullmatch(name):
        return ""
    if name == "cup":  # which has two meanings, and so keeps its spelling
        return " \\cup "
    if name in names:
        return f" {name}"
    with suppress(KeyError):
        case = "CAPITAL" if name[0].isupper() else "SMALL"
        letter = name.removeprefix("var")
        return " " + unicodedata.lookup(f"GREEK {case} LETTER {letter.replace('lambda', 'lamda')}")
    raise InputError(
        f"the mission is in LaTeX, and has the unknown command \\{name}; write the operator or "
        "the region's name that it stands for"
    )


def _name(written: str, names: Collection[str]) -> str:
    """π with a superscript is how papers say that the robot is in a region."""
    base, *scripts = (piece.strip("{} ") for piece in re.findall(_PIECE, written))
    joined = ["_".join([base, *scripts]), "".join([base, *scripts])]
    joined += ["_".join(scripts)] if len(base) == 1 else []
    if not (name := next((one for one in joined if one in names), None)):
        if re.fullmatch(r"\w+", written):  # It may begin with operators, as GFr_1 does.
            return written
        name = joined[2 if base == "π" and "^" in written else 0]
    return f" {name if re.fullmatch(r'[a-z][a-z_0-9]*', name) else quoted(name)} "
