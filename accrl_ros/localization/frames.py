"""The tree of frames that /tf and /tf_static describe."""

import bisect
import math
from collections import deque
from collections.abc import Iterable
from operator import itemgetter
from typing import Any, Generic, Protocol, TypeVar

from accrl_ros.localization.jumps import SLIGHT, TOP_SPEED
from accrl_ros.localization.transform import Transform

_KEPT = 10.0  # seconds, as in tf2
_MOST_KEPT = 2000
_JUMP_BACK = 2.0

_stamp = itemgetter(0)


def seconds_of(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec * 1e-9)


class History:
    """Where one frame has lain in its `parent`. `latest` is the transform that was heard last."""

    def __init__(self, parent: str, is_static: bool = False) -> None:
        self.parent = parent
        self.is_static = is_static
        self.latest = Transform()
        self.stamp = 0.0
        self._kept: deque[tuple[float, Transform]] = deque()

    def add(self, stamp: float, transform: Transform) -> None:
        kept = self._kept
        self.latest = transform
        self.stamp = stamp
        if self.is_static or (kept and stamp < kept[-1][0] - _JUMP_BACK):
            kept.clear()
        kept.insert(bisect.bisect_right(kept, stamp, key=_stamp), (stamp, transform))
        while len(kept) > _MOST_KEPT or (len(kept) > 2 and kept[1][0] < kept[-1][0] - _KEPT):
            kept.popleft()

    def reaches_back_to(self, stamp: float) -> bool:
        return bool(self._kept) and self._kept[0][0] <= stamp

    def at(self, stamp: float, speed: float = TOP_SPEED) -> Transform:
        """Interpolates as tf2 does, but not across a jump. It holds the nearest beyond the ends.

        A `stamp` of 0 asks for the newest. The frame moves at up to `speed` without a jump.
        """
        kept = self._kept
        at = bisect.bisect_right(kept, stamp, key=_stamp)
        if stamp == 0 or at == len(kept):
            return kept[-1][1]
        if at == 0:
            return kept[0][1]
        then, before = kept[at - 1]
        later, after = kept[at]
        if math.dist(before.shift, after.shift) > SLIGHT + speed * (later - then):
            return before
        return before.toward(after, (stamp - then) / (later - then))


class _Parented(Protocol):
    @property
    def parent(self) -> str: ...

    @property
    def is_static(self) -> bool: ...


_Link = TypeVar("_Link", bound=_Parented)


class Tree(Generic[_Link]):
    """`links` has the link to its parent of each frame that has one."""

    def __init__(self) -> None:
        self.links: dict[str, _Link] = {}

    def connects(self, one: str, other: str) -> bool:
        return self.ancestry(one)[-1] == self.ancestry(other)[-1]

    def between(self, source: str, target: str) -> list[str]:
        """The frames whose links join two connected ones."""
        up, down = self._between(source, target)
        return up + down

    def moving(self, frames: list[str]) -> str | None:
        """The first of these whose link is not static."""
        return next((one for one in frames if not self.links[one].is_static), None)

    def ancestry(self, frame: str) -> list[str]:
        """The frame, its parent, and so on to the root."""
        line = [frame]
        while (link := self.links.get(line[-1])) and link.parent not in line:
            line.append(link.parent)
        return line

    def _between(self, source: str, target: str) -> tuple[list[str], list[str]]:
        """The frames from each up to their common ancestor, without that."""
        up = self.ancestry(source)
        down = self.ancestry(target)
        while up and down and up[-1] == down[-1]:
            up.pop()
            down.pop()
        return up, down


class Frames(Tree[History]):
    """Each link is a history, of the transforms as they are heard."""

    def hear(self, transforms: Iterable[Any], is_static: bool, only_new: bool = False) -> list[str]:
        """Take in a TFMessage's; with `only_new`, just the first transform of each frame.

        Returns the frames that it placed.
        """
        placed = []
        for one in transforms:
            child = one.child_frame_id.lstrip("/")
            parent = one.header.frame_id.lstrip("/")
            transform = Transform.of(one.transform.translation, one.transform.rotation)
            link = self.links.get(child)
            if transform.is_sound and not (only_new and link):
                if link is None or (link.parent, link.is_static) != (parent, is_static):
                    link = History(parent, is_static)
                    self.links[child] = link
                link.add(seconds_of(one.header.stamp), transform)
                placed.append(child)
        return placed

    def forget_motion(self) -> None:
        """For when time has jumped back. Static transforms are sent only once, so they stay."""
        self.links = {child: link for child, link in self.links.items() if link.is_static}

    def lookup(self, source: str, target: str, stamp: float, speed: float = TOP_SPEED) -> Transform:
        """Where the frame `source` lay in the frame `target`. The two must be connected."""
        up, down = (self._along(frames, stamp, speed) for frames in self._between(source, target))
        return down.inverse.then(up or Transform()) if down else up or Transform()

    def _along(self, frames: list[str], stamp: float, speed: float) -> Transform | None:
        found = None
        for frame in frames:
            outer = self.links[frame].at(stamp, speed)
            found = outer.then(found) if found else outer
        return found
