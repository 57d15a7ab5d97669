"""Telling a text in Windows-1252 from one in another old code page, which would be garbled."""

import logging
import re
from pathlib import Path

from accrl_ros.util.errors import InputError

log = logging.getLogger(__name__)

_COMMENT = re.compile(r"""("[^"\n]*"|'[^'\n]*')|(?<!\S)#.*""")
_VOWEL = "[aeiouáéíóú]"
# Where each letter stands in the words of Western Europe. Most of the bytes that mean another
# letter in Central Europe and Turkey stand elsewhere there: è is č, ñ is ń, and ø is ř.
_WESTERN = re.compile(
    rf"""(?:[a-zäöüßáéíóúâîôçšžàåïû]
    | (?<![aeouí])è(?!{_VOWEL}|k) | (?<!i)ê(?![dkz]) | ñ(?={_VOWEL}) | [ãõ](?=[eo]) | œ(?=[ui])
    | (?<!{_VOWEL})[æø](?!{_VOWEL}) | (?<![aeíy])[òù]$ | (?<=[sl])ì$ | (?<=ed)ì$
    | (?<={_VOWEL})ë | (?<=[çhm])ã$ | (?<=n)º$ | ^þ(?=[jrvó])
    )+""",
    re.VERBOSE,
)
_PUNCTUATION = "¬“”„‘’«»–—…°×€\u00a0"  # noqa: RUF001
_WORD = re.compile(rf"(?:[A-Za-z]|[^\0-\x7f{_PUNCTUATION}]|(?<=[a-z])[–—](?=[a-z]))+")  # noqa: RUF001


def in_old_encoding(text: str, path: Path, what: str) -> str:
    """Bytes that are no UTF-8 come as surrogates. In a comment they do no harm."""
    meant = _COMMENT.sub(lambda found: found[1] or "", text)
    if not (first := re.search("[\udc80-\udcff]", meant)):
        encoding = "cp1252" if meant.isascii() else "utf-8"
        return text.encode(errors="surrogateescape").decode(encoding, "replace")
    text, meant = (
        one.encode(errors="surrogateescape").decode("cp1252", "replace") for one in (text, meant)
    )
    if word := _strange_word(meant):
        line = meant.count("\n", 0, word.start()) + 1
        raise InputError(
            f"{path}, line {line}: the {what} is not in UTF-8, and its encoding cannot be told; "
            "save it as UTF-8"
        )
    line = first.string.count("\n", 0, first.start()) + 1
    log.warning("%s, line %d: this is not UTF-8, so it is read as Windows-1252", path, line)
    return text


def is_garbled(text: str) -> bool:
    """A text that `in_old_encoding` gave has comments that are not in Windows-1252."""
    return bool(_strange_word(text))


def _strange_word(text: str) -> re.Match[str] | None:
    """The first that no language of Windows-1252 would have, in a text that was read as that."""
    words = (word for word in _WORD.finditer(text) if not word[0].isascii())
    return next((word for word in words if not _is_western(word[0])), None)


def _is_western(word: str) -> bool:
    """Other scripts turn into runs of accented letters, and into capitals among small ones."""
    lower = word.lower()
    is_run = re.search("[^a-z]{3}|^[^a-z]{2}$|^[^àåäéöø]$", lower)
    is_mixed = re.search("(?<=.)[À-ÞŠŽŒ]", word) and not word.isupper()
    return not (is_run or is_mixed) and bool(_WESTERN.fullmatch(lower))
