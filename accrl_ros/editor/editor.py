"""What the page can ask for, apart from HTTP."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from accrl_ros.editor import missions
from accrl_ros.editor.draft import Draft
from accrl_ros.editor.edits import Edit
from accrl_ros.editor.history import History
from accrl_ros.editor.learning import Learning
from accrl_ros.editor.storage import Storage
from accrl_ros.editor.world import Worlds
from accrl_ros.util.errors import InputError

View = dict[str, Any]


class OutOfDateError(Exception):
    """The page that asks shows another draft than the current one."""


class Editor:
    """Requests come from several threads. Those that change something name the draft they saw."""

    def __init__(self, storage: Storage, draft: Draft) -> None:
        self._storage = storage
        self._history = History(draft)
        self._first = draft
        self._worlds = Worlds()
        self._lock = threading.Lock()
        self.learning: Learning | None = None
        view = self._worlds.build(draft).view
        if not (view["map"] or view["floor"]):
            raise InputError(f"{draft.path}: {view['error']}")

    @property
    def draft(self) -> Draft:
        return self._history.current

    @property
    def has_unsaved_work(self) -> bool:
        return self.draft != (self._storage.saved or self._first)

    def open(self) -> View:
        """For a page that is loaded: files are read again, unless that would lose work."""
        with self._lock:
            try:
                if self._storage.has_changed and not self.has_unsaved_work:
                    self._storage.read(self._take_up)
                else:
                    self._take_up(self.draft)
            except InputError as error:
                return self._view() | {"trouble": f"This is as it was last read, since: {error}"}
            return self._view()

    def load(self, revision: str) -> View:
        with self._at(revision):
            self._storage.read(self._take_up)
            return self._view()

    def edit(self, revision: str, edit: Edit, gesture: str | None) -> View:
        with self._at(revision):
            self._history.record(edit.applied_to(self._history.before(gesture)), gesture)
            return self._view()

    def undo(self, revision: str) -> View:
        with self._at(revision):
            self._history.undo()
            return self._view()

    def redo(self, revision: str) -> View:
        with self._at(revision):
            self._history.redo()
            return self._view()

    def save(self, revision: str, overwrites: str | None) -> View:
        with self._at(revision):
            self._storage.save(self.draft, overwrites)
            return self._view()

    def check(self) -> View:
        """It may take seconds, during which edits go on."""
        with self._lock:
            spec = self._worlds.build(draft := self.draft).spec
        return missions.check(draft, spec) | {"revision": draft.revision}

    def picture(self) -> bytes | None:
        with self._lock:
            return self._worlds.picture(self.draft)

    def learn(self, revision: str) -> View:
        with self._at(revision):
            self.close()
            self.learning = Learning(self.draft)
            return self.progress()

    def cancel(self) -> View:
        if learning := self.learning:
            learning.cancel()
        return self.progress()

    def progress(self) -> View:
        if learning := self.learning:
            return learning.status | {"revision": learning.revision}
        return {"state": "none"}

    def close(self) -> None:
        if learning := self.learning:
            learning.close()

    @contextmanager
    def _at(self, revision: str) -> Iterator[None]:
        with self._lock:
            if revision != self.draft.revision:
                raise OutOfDateError(
                    "the scenario was changed in another tab; this one now shows it"
                )
            yield

    def _take_up(self, draft: Draft) -> None:
        """With its map read anew, or not at all."""
        (worlds := Worlds()).build(draft)
        self._worlds = worlds
        self._history.record(draft)

    def _view(self) -> View:
        draft = self.draft
        view = self._worlds.build(self.draft).view
        return view | {
            "revision": draft.revision,
            "file": str(draft.path),
            "text": draft.text,
            "isNew": self._storage.saved is None,
            "isUnsaved": self.has_unsaved_work,
            "canUndo": bool(self._history.past),
            "canRedo": bool(self._history.future),
            "mission": missions.mission_text(draft),
            "automaton": draft.content.automaton,
            "names": missions.offered_names(tuple(draft.content.names.items())),
            "warnings": [*self._about_cell_numbers(), *view["warnings"]],
        }

    def _about_cell_numbers(self) -> list[str]:
        now = self.draft.content
        before = self._first.content
        if not now.world.is_nav2_map or now.world.side == before.world.side:
            return []
        shapes = {f"the region '{name}'": shape for name, shape in now.regions.items()}
        others = {"start": now.start, "world.absorbing": now.world.absorbing}
        return [
            f"{name} lists cells by number, and those lie elsewhere than with a cell size of "
            f"{before.world.side:g} m"
            for name, shape in (shapes | others).items()
            if shape and shape.cells
        ]
