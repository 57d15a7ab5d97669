"""Writing a name into a mission's text, so that it is read as that name."""

import re
from collections.abc import Collection

from accrl_ros.ltl.reading import spell_for_spot
from accrl_ros.ltl.tokens import quotation_at, quoted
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

    def put(found: re.Match[str]) -> str:
        if found["glued"] is not None:
            return f"{found['glued']}{' ' * bool(found['glued'])}{spelled}"
        return in_quotes(found)

    def in_quotes(found: re.Match[str]) -> str:
        return quoted(new) if quotation_at(found[0], 0) == (old, len(found[0])) else found[0]

    word = rf"(?<![\w.\\-])(?P<glued>[FGX]*?){re.escape(old)}(?![.-]?\w)"
    in_place = re.sub(f"{_QUOTED.pattern}|{word}", put, text)
    if (meaning := _meaning(text, names)) is None:
        return in_place
    meaning = _QUOTED.sub(in_quotes, meaning)
    return next((one for one in (text, in_place) if _meaning(one, after) == meaning), meaning)


def _meaning(text: str, names: Collection[str]) -> str | None:
    try:
        return spell_for_spot(text, names, is_closed=True).reading.for_spot
    except InputError:
        return None
