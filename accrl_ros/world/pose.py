"""Positions and headings in the plane."""

import math
from typing import NamedTuple

Point = tuple[float, float]

_SAME_PLACE = 0.03
_SAME_HEADING = 0.05


class Pose(NamedTuple):
    """Metres, and radians counter-clockwise from the x axis."""

    x: float
    y: float
    yaw: float

    @property
    def inverse(self) -> "Pose":
        """The frame that this pose is given in, as seen from it."""
        return Pose(0.0, 0.0, -self.yaw).then(Pose(-self.x, -self.y, 0.0))

    def distance(self, other: "Point | Pose") -> float:
        return math.hypot(other[0] - self.x, other[1] - self.y)

    def is_beside(self, other: "Pose") -> bool:
        """The two differ by no more than a standing robot's pose might."""
        turn = abs(wrapped(self.yaw - other.yaw))
        return self.distance(other) < _SAME_PLACE and turn < _SAME_HEADING

    def bearing(self, point: Point) -> float:
        """The turn that would face a point, to the left if positive."""
        return wrapped(math.atan2(point[1] - self.y, point[0] - self.x) - self.yaw)

    def then(self, inner: "Pose") -> "Pose":
        """A pose that is given relative to this one, in this one's frame."""
        cos = math.cos(self.yaw)
        sin = math.sin(self.yaw)
        return Pose(
            self.x + cos * inner.x - sin * inner.y,
            self.y + sin * inner.x + cos * inner.y,
            wrapped(self.yaw + inner.yaw),
        )


def wrapped(angle: float) -> float:
    """The same angle between -π and π."""
    return math.remainder(angle, math.tau)


def yaw_of(x: float, y: float, z: float, w: float) -> float:
    """The heading of a quaternion, which need not be normalised."""
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
