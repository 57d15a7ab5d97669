"""Rigid motions in space, as ROS's messages give them."""

import math
from typing import Any, NamedTuple

from accrl_ros.world.pose import Pose, yaw_of

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]


class Transform(NamedTuple):
    """Where a frame lies in another. `turn` may have any length but 0."""

    shift: Vector = (0.0, 0.0, 0.0)
    turn: Quaternion = (0.0, 0.0, 0.0, 1.0)

    @classmethod
    def of(cls, shift: Any, turn: Any) -> "Transform":
        """From a message's position or translation, and its quaternion."""
        return cls((shift.x, shift.y, shift.z), (turn.x, turn.y, turn.z, turn.w))

    @property
    def is_sound(self) -> bool:
        return math.isfinite(math.hypot(*self.shift)) and 0 < math.hypot(*self.turn) < math.inf

    @property
    def flat(self) -> Pose:
        return Pose(self.shift[0], self.shift[1], yaw_of(*self.turn))

    @property
    def inverse(self) -> "Transform":
        x, y, z, w = self.turn
        back = Transform(turn=(x, y, z, -w))
        x, y, z = back.turned(self.shift)
        return Transform((-x, -y, -z), back.turn)

    def then(self, inner: "Transform") -> "Transform":
        """A frame that is given relative to this one, in this one's parent."""
        a, b, c, d = self.turn
        x, y, z, w = inner.turn
        turn = (
            d * x + a * w + b * z - c * y,
            d * y - a * z + b * w + c * x,
            d * z + a * y - b * x + c * w,
            d * w - a * x - b * y - c * z,
        )
        return Transform(_sum(self.shift, self.turned(inner.shift), 1), turn)

    def turned(self, vector: Vector) -> Vector:
        x, y, z, w = self.turn
        scale = 2 / (x * x + y * y + z * z + w * w)
        across = _cross((x, y, z), vector)
        return _sum(_sum(vector, across, scale * w), _cross((x, y, z), across), scale)

    def toward(self, other: "Transform", share: float) -> "Transform":
        """So much of the way to another, by the shorter turn."""
        pairs = list(zip(self.turn, other.turn, strict=True))
        sign = math.copysign(1, sum(a * b for a, b in pairs))
        x, y, z, w = (a + share * (sign * b - a) for a, b in pairs)
        return Transform(_sum(self.shift, _sum(other.shift, self.shift, -1), share), (x, y, z, w))


def _sum(one: Vector, other: Vector, times: float) -> Vector:
    return one[0] + times * other[0], one[1] + times * other[1], one[2] + times * other[2]


def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
