"""What a track's own motion says of it."""

import math
import statistics
from itertools import pairwise

from accrl_ros.bags.survey import Track
from accrl_ros.localization.jumps import SLIGHT, TOP_SPEED

_STILL, _PARKED = 1e-3, 0.1  # metres: of one step, and of all that noise makes of a fixed pose
_LEAP = 1.5  # metres; between two standstills, so far in one message is a new goal
_SELDOM, _APART = 2.0, 1.0  # seconds and metres between poses that make no path
_FEW, _RARE = 5, 5.0  # poses, and seconds between them, that are goals wherever they lie

SINGLE, FEW = "has a single pose", "has only a few poses, as goals are sent"
SPARSE, LEAPING = "comes seldom and far apart", "only leaps from place to place"
ERRATIC, FIXED = "jumps about", "never moves"


def flaw_of(track: Track, is_localizer: bool) -> str | None:
    """Why it does not look like a robot's path. A localizer is silent while a robot is slow."""
    points, periods = track.points, [later - then for then, later in pairwise(track.times)]
    if not periods:
        return SINGLE
    if track.extent < _PARKED:
        return FIXED
    steps = [math.dist(*pair) for pair in pairwise(points)]
    period = statistics.median(periods) * len(points) / track.count
    if period > _SELDOM and statistics.median(steps) > _APART:
        return FEW if track.count < _FEW or period > _RARE else SPARSE
    if period > _RARE and (track.count < _FEW or not is_localizer):
        return FEW
    moves = [at for at, step in enumerate(steps) if step >= _STILL]
    beside = [0.0, *steps, 0.0]
    leaps = sum(steps[at] > _LEAP and beside[at] + beside[at + 2] < _STILL for at in moves)
    if 2 * leaps > len(moves) and len(steps) > len(moves):
        return LEAPING
    # A fast vehicle is as far from its last pose, but it goes on the same way.
    jumps = sum(
        steps[at] > SLIGHT + TOP_SPEED * periods[at]
        and math.dist(points[max(at - 1, 0)], points[at + 1]) < 1.5 * steps[at]
        for at in moves
    )
    return ERRATIC if 2 * jumps > len(moves) else None


def top_speed_of(track: Track) -> float:
    """Metres a second. Over two steps at a time, a pose that jumps to and fro gets nowhere."""
    points, times = track.points, track.times
    speeds = [
        metres / (times[at] - times[at - 2])
        for at in range(2, len(points))
        if (metres := math.dist(points[at - 2], points[at])) > _STILL and times[at] > times[at - 2]
    ]
    return max(TOP_SPEED, 1.5 * statistics.median_low(speeds)) if speeds[2 * _FEW :] else TOP_SPEED


def noise_of(track: Track) -> float:
    """Metres by which a pose usually lies off the middle of its neighbours."""
    points = track.points
    triples = zip(points, points[1:], points[2:], strict=False)
    offsets = [math.dist(b, ((a[0] + c[0]) / 2, (a[1] + c[1]) / 2)) for a, b, c in triples]
    return statistics.median(offsets) if offsets[2 * _FEW :] else 0.0
