"""A run, moment by moment, for the report to play."""

from typing import NamedTuple

_MOST_FRAMES = 4000


class Frame(NamedTuple):
    """A moment of a run: metres, the automaton's state, and the signals and task of its step."""

    time: float
    x: float
    y: float
    state: int
    verdict: str
    passing: tuple[str, ...] = ()


class Playback:
    """A run. When it grows long, it keeps every other frame, and always the last."""

    def __init__(self, caption: str, unit: str) -> None:
        self.caption = caption
        self.unit = unit
        self._kept: list[Frame] = []
        self._last: Frame | None = None
        self._count = 0
        self._stride = 1

    def add(self, frame: Frame) -> None:
        if self._count % self._stride == 0:
            self._kept.append(frame)
        if len(self._kept) > _MOST_FRAMES:
            self._kept = self._kept[::2]
            self._stride = 2 * self._stride
        self._last = frame
        self._count += 1

    @property
    def frames(self) -> list[Frame]:
        is_missing = self._last is not None and self._kept[-1] is not self._last
        return [*self._kept, self._last] if self._last and is_missing else self._kept
