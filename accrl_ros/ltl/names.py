"""Writing a name into a mission's text, so that it is read as that name."""

import re
from collections.abc import Collection

from accrl_ros.ltl.reading import spell_for_spot
from accrl_ros.ltl.tokens import quoted
from accrl_ros.util.errors import InputError

_QUOTED = re.compile(r'"(?:[^"\\]|\\.)*"')


def written(name: str, names: Collection[str]) -> str:
    """In quotes only if it needs them among these `names`."""
    if not re.fullmatch(r"\w+", name) or name in tuple("FGXUWRMV"):
        return quoted(name)
    plain, careful = (_meaning(f"F {one} & {one}", names) for one in (name, quoted(name)))
    return name if plain == careful else quoted(name)


def renamed(text: str, old: str, new: str, names: Collection[str]) -> str:
    """The same mission with `new` for `old`, one of the `names`. Its notation stays if it can."""
    after = [new if name == old else name for name in names]
    spelled = written(new, after)
    may_be_bare = written(old, names) == old

    def with_quotes(text: str, instead: str) -> str:
        return _QUOTED.sub(lambda one: instead if one[0] == quoted(old) else one[0], text)

    def with_words(found: re.Match[str]) -> str:
        glued = found["glued"]
        return found[0] if glued is None else f"{glued}{' ' if glued else ''}{spelled}"

    word = rf"(?<![\w.\\-])(?P<glued>[FGX]*?){re.escape(old)}(?![.-]?\w)"
    if_quoted = with_quotes(text, quoted(new) if may_be_bare else spelled)
    everywhere = with_quotes(re.sub(f"{_QUOTED.pattern}|{word}", with_words, text), quoted(new))
    if (meaning := _meaning(text, names)) is None:
        return everywhere if may_be_bare else if_quoted
    meaning = with_quotes(meaning, quoted(new))
    return next(
        (one for one in (if_quoted, everywhere) if _meaning(one, after) == meaning), meaning
    )


def _meaning(text: str, names: Collection[str]) -> str | None:
    try:
        return spell_for_spot(text, names, is_closed=True).reading.for_spot
    except InputError:
        return None
