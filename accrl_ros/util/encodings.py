"""Telling a text in Windows-1252 from one in another old code page, which would be garbled."""

import re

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


def strange_word(text: str) -> re.Match[str] | None:
    """The first that no language of Windows-1252 would have, in a text that was read as that."""
    words = (word for word in _WORD.finditer(text) if not word[0].isascii())
    return next((word for word in words if not _is_western(word[0])), None)


def _is_western(word: str) -> bool:
    """Other scripts turn into runs of accented letters, and into capitals among small ones."""
    lower = word.lower()
    is_run = re.search("[^a-z]{3}|^[^a-z]{2}$|^[^àåäéöø]$", lower)
    is_mixed = re.search("(?<=.)[À-ÞŠŽŒ]", word) and not word.isupper()
    return not (is_run or is_mixed) and bool(_WESTERN.fullmatch(lower))
