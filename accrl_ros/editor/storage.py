"""The one file that the editor writes."""

import codecs
import hashlib
import itertools
import os
import re
import stat
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from accrl_ros.editor.draft import Draft, Keys, key_in
from accrl_ros.editor.round_trip import rewritten
from accrl_ros.scenario.spec import SHIPPED, describes_a_map, find_scenario
from accrl_ros.util.errors import InputError
from accrl_ros.util.files import as_text, read_bytes, read_text, require_writable, write_atomically
from accrl_ros.world.map_file import require_yaml

_NEW = "version: 1\nmission:\nworld:\n  map:\n"
_FOR_A_NAV2_MAP = {"cell_size": 0.25, "robot_radius": 0.2}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",  # which begins as the next does
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}


class ChangedOnDiskError(Exception):
    """`found` tells this state of the file from any other."""

    def __init__(self, words: str, found: str) -> None:
        super().__init__(words)
        self.found = found


class Storage:
    """`saved` is what the file held when it was last read or written; None before there is one."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.saved: Draft | None = None
        self._raw: bytes | None = None

    @property
    def has_changed(self) -> bool:
        return self._on_disk() != self._raw

    def read(self, take_up: Callable[[Draft], object] = id) -> Draft:
        """If `take_up` refuses the draft, the file counts as unread."""
        raw = read_bytes(self.path, "scenario")
        draft = Draft.of(self.path, as_text(raw, self.path, "scenario"))
        take_up(draft)
        self.saved = draft
        self._raw = raw
        return draft

    def save(self, draft: Draft, overwrites: str | None = None) -> None:
        """A file that someone else changed is replaced only if it is what this `overwrites`."""
        if (raw := self._on_disk()) != self._raw:
            found = "nothing" if raw is None else hashlib.sha256(raw).hexdigest()
            if found != overwrites:
                what = "deleted" if raw is None else "made" if self._raw is None else "changed"
                raise ChangedOnDiskError(f"{self.path} was {what} by another program.", found)
        elif draft == self.saved:
            return
        target = self.require_writable()
        content = _encoded_like(self._raw or b"", draft.text)
        try:
            mode = None if raw is None else stat.S_IMODE(target.stat().st_mode)
            write_atomically(target, content, mode)
        except OSError as error:
            raise InputError(f"cannot write {self.path}: {error.strerror}") from None
        self.saved = draft
        self._raw = content

    def require_writable(self) -> Path:
        """Returns the file itself, so that a link to it stays a link."""
        require_writable(target := self.path.resolve())
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {self.path}: it is read-only; --out edits a copy")
        return target

    def _on_disk(self) -> bytes | None:
        return read_bytes(self.path, "scenario") if self.path.exists() else None


def begin(source: str, out: str | None) -> tuple[Storage, Draft]:
    """From a scenario, a shipped name or a map. All but the first get a new file, as `out` does."""
    path = find_scenario(source)
    require_yaml(path, "map")
    is_nav2_map = describes_a_map(read_text(path, "scenario"))
    is_map = is_nav2_map or path.suffix.lower() == ".map"
    if out:
        storage = Storage(Path(os.path.expanduser(out)))
        if os.path.lexists(storage.path):
            raise InputError(f"{out} exists already; to go on with it, run  accrl edit {out}")
    elif is_map or (path.parent == SHIPPED and not os.path.exists(source)):
        storage = Storage(_unused(f"{path.stem}-mission"))
    else:
        storage = Storage(path)
    storage.require_writable()
    if is_map:
        world: Keys = {"map": _seen(path, storage.path)}
        if is_nav2_map:
            world |= _FOR_A_NAV2_MAP
        text = rewritten(_NEW, storage.path, {"version": 1, "mission": "", "world": world})
        return storage, Draft.of(storage.path, text)
    if storage.path == path:
        return storage, storage.read()
    return storage, _moved(Storage(path).read(), storage.path)


def _unused(stem: str) -> Path:
    numbered = (Path(f"{stem}-{number}.yaml") for number in itertools.count(2))
    names = itertools.chain([Path(f"{stem}.yaml")], numbered)
    return next(name for name in names if not os.path.lexists(name))


def _seen(file: Path, scenario: Path) -> str:
    """The way from a scenario to a file. It stays absolute for one that lies elsewhere."""
    file_itself = file.parent.resolve() / file.name
    folder = scenario.parent.resolve()
    if file.is_absolute() and not file_itself.is_relative_to(folder):
        return str(file)
    return os.path.relpath(file_itself, folder)


def _moved(draft: Draft, path: Path) -> Draft:
    """A copy whose paths lead to the same files."""

    def section(mapping: Keys, key: str) -> Keys:
        return found if isinstance(found := mapping.get(key_in(mapping, key)), dict) else {}

    keys = draft.keys()
    world = section(keys, "world")
    shapes = [*section(keys, "regions").values(), section(keys, "start")]
    places = [(keys, "automaton"), (world, "map"), (section(keys, "learning"), "model")]
    places += [(one, "mask") for one in [*shapes, section(world, "absorbing")]]
    for mapping, name in places:
        written = mapping.get(key := key_in(mapping, name)) if isinstance(mapping, dict) else None
        if written and not os.path.isabs(os.path.expanduser(written)):
            mapping[key] = _seen(draft.path.parent / written, path)
    return replace(draft.holding(keys), path=path)


def _encoded_like(raw: bytes, text: str) -> bytes:
    """With the line ends and the byte order mark of a file. Without a mark it is UTF-8."""
    mark = next((one for one in _MARKS if raw.startswith(one)), b"")
    encoding = _MARKS.get(mark, "utf-8")
    line_end = re.search("\r\n?|\n|$", raw.decode(encoding, "replace").replace("\0", ""))
    return mark + text.replace("\n", (line_end and line_end[0]) or "\n").encode(encoding)
