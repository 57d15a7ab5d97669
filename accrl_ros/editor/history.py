"""Undo and redo."""

from collections import deque

from accrl_ros.editor.draft import Draft

_MOST_STEPS = 500


class History:
    """Changes with the same `gesture`, such as the letters of a word, are undone together."""

    def __init__(self, draft: Draft) -> None:
        self.current = draft
        self.past: deque[Draft] = deque(maxlen=_MOST_STEPS)
        self.future: list[Draft] = []
        self._gesture: str | None = None

    def before(self, gesture: str | None) -> Draft:
        """What a change applies to: the draft as it was when its gesture began."""
        return self.past[-1] if gesture and gesture == self._gesture else self.current

    def record(self, draft: Draft, gesture: str | None = None) -> None:
        if gesture and gesture == self._gesture:
            self.current = self.past.pop()
            self._gesture = None
        if draft != self.current:
            self.past.append(self.current)
            self.future.clear()
            self.current = draft
            self._gesture = gesture

    def undo(self) -> None:
        if self.past:
            self.future.append(self.current)
            self.current = self.past.pop()
            self._gesture = None

    def redo(self) -> None:
        if self.future:
            self.past.append(self.current)
            self.current = self.future.pop()
            self._gesture = None
