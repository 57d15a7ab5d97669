"""Which cells the laser has shown clear in each minute of driving.

A passage is known only once it has been found shut. This tells how often it was open before.
"""

import zlib
from collections.abc import Iterator

import numpy as np

from accrl_ros.util.arrays import Bools, Floats, Ints

_MINUTE = 60.0  # seconds
_MOST_MINUTES = 500


class ClearFloor:
    """`minutes` gives, by the ROS time at which each began, its cells as `packed` bits."""

    def __init__(self, cells: int) -> None:
        self.minutes: dict[float, bytes] = {}
        self._began_at: float | None = None
        self._was_seen = np.zeros(cells, bool)
        self._was_blocked = np.zeros(cells, bool)

    def note(self, stamp: float, seen: Ints, blocked: Ints) -> None:
        """Both are cells."""
        if self._began_at is not None and not 0 <= stamp - self._began_at < _MINUTE:
            self.add(self._began_at, self._was_seen & ~self._was_blocked)
            self._began_at = None
        if self._began_at is None:
            self._began_at = stamp
            self._was_seen[:] = False
            self._was_blocked[:] = False
        self._was_seen[seen] = True
        self._was_blocked[blocked] = True

    def add(self, stamp: float, is_clear: Bools) -> None:
        """Past a limit, the older half loses every other minute."""
        self.minutes[stamp] = zlib.compress(np.packbits(is_clear).tobytes())
        if len(self.minutes) > _MOST_MINUTES:
            for old in list(self.minutes)[: _MOST_MINUTES // 2 : 2]:
                del self.minutes[old]

    def minutes_since(self, stamps: Floats) -> Ints:
        return len(self.minutes) - np.searchsorted(sorted(self.minutes), stamps, side="right")

    def shares_clear(self, cells: Ints) -> Iterator[tuple[float, float]]:
        """Yield each minute's time, and the share of these cells that was clear in it."""
        for stamp, packed in self.minutes.items():
            yield stamp, float(unpacked(packed, len(self._was_seen))[cells].mean())


def unpacked(packed: bytes, cells: int) -> Bools:
    """Return [cell]. Bits that are missing count as not clear."""
    raw = zlib.decompressobj().decompress(packed, max_length=cells // 8 + 1)
    return np.unpackbits(np.frombuffer(raw.ljust(1), np.uint8), count=cells).astype(bool)
