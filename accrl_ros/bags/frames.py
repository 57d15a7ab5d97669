"""The tree of frames that /tf describes, as far as it takes to move a point between two."""

import bisect
import math
from collections import defaultdict, deque
from typing import Any, NamedTuple

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]

_KEPT = 10.0  # seconds, as in tf2
_MOST_KEPT = 2000
_JUMP_BACK = 2.0


class _Placement(NamedTuple):
    """Where a frame lies in its parent."""

    stamp: float
    shift: Vector
    turn: Quaternion


def seconds_of(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec * 1e-9)


class Frames:
    """Interpolates between transforms, as tf2 does, and holds the nearest one beyond them."""

    def __init__(self) -> None:
        self._parents: dict[str, str] = {}
        self._placements: dict[str, deque[_Placement]] = defaultdict(
            lambda: deque(maxlen=_MOST_KEPT)
        )

    def hear(self, message: Any, only_new: bool = False) -> None:
        """Take in a TFMessage; with `only_new`, just the first transform of each frame."""
        for one in message.transforms:
            child = one.child_frame_id.lstrip("/")
            t, r = one.transform.translation, one.transform.rotation
            new = _Placement(seconds_of(one.header.stamp), (t.x, t.y, t.z), (r.x, r.y, r.z, r.w))
            far, length = math.hypot(*new.shift), math.hypot(*new.turn)
            is_sound = math.isfinite(far) and 0 < length < math.inf
            if not is_sound or (only_new and child in self._parents):
                continue
            kept, parent = self._placements[child], one.header.frame_id.lstrip("/")
            if self._parents.get(child) != parent or new.stamp < kept[-1].stamp - _JUMP_BACK:
                kept.clear()
            self._parents[child] = parent
            if len(kept) == _MOST_KEPT:
                kept.popleft()
            kept.insert(bisect.bisect_right(kept, new.stamp, key=_stamp), new)
            while len(kept) > 2 and kept[1].stamp < kept[-1].stamp - _KEPT:
                kept.popleft()

    def connects(self, one: str, other: str) -> bool:
        return self._ancestry(one)[-1] == self._ancestry(other)[-1]

    def move(self, point: Vector, source: str, target: str, stamp: float) -> Vector:
        """A point of the frame `source`, in the frame `target`. The two must be connected."""
        up, down = self._between(source, target)
        for frame in up:
            _, shift, turn = self._at(frame, stamp)
            point = _sum(_turned(point, turn), shift, 1)
        for frame in reversed(down):
            _, shift, (x, y, z, w) = self._at(frame, stamp)
            point = _turned(_sum(point, shift, -1), (x, y, z, -w))
        return point

    def links(self, source: str, target: str) -> list[tuple[str, str]]:
        """The parent and the child of each transform between two connected frames."""
        up, down = self._between(source, target)
        return [(self._parents[frame], frame) for frame in up + down]

    def _between(self, source: str, target: str) -> tuple[list[str], list[str]]:
        """The frames from each up to their common ancestor, without that."""
        up, down = self._ancestry(source), self._ancestry(target)
        while up and down and up[-1] == down[-1]:
            up.pop()
            down.pop()
        return up, down

    def _ancestry(self, frame: str) -> list[str]:
        line = [frame]
        while line[-1] in self._parents and self._parents[line[-1]] not in line:
            line.append(self._parents[line[-1]])
        return line

    def _at(self, frame: str, stamp: float) -> _Placement:
        kept = self._placements[frame]
        at = bisect.bisect_right(kept, stamp, key=_stamp)
        if stamp == 0 or at == len(kept):
            return kept[-1]
        if at == 0:
            return kept[0]
        before, after = kept[at - 1], kept[at]
        share = (stamp - before.stamp) / (after.stamp - before.stamp)
        sign = math.copysign(1, sum(a * b for a, b in zip(before.turn, after.turn, strict=True)))
        pairs = zip(before.turn, after.turn, strict=True)
        x, y, z, w = (a + share * (sign * b - a) for a, b in pairs)
        shift = _sum(before.shift, _sum(after.shift, before.shift, -1), share)
        return _Placement(stamp, shift, (x, y, z, w))


def _stamp(placement: _Placement) -> float:
    return placement.stamp


def _sum(one: Vector, other: Vector, times: float) -> Vector:
    return one[0] + times * other[0], one[1] + times * other[1], one[2] + times * other[2]


def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def _turned(point: Vector, turn: Quaternion) -> Vector:
    """By a quaternion of any length."""
    axis, scale = turn[:3], 2 / sum(part * part for part in turn)
    across = _cross(axis, point)
    return _sum(_sum(point, across, scale * turn[3]), _cross(axis, across), scale)
