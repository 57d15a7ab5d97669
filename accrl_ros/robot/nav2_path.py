"""A route's line in the form that Nav2's controllers take."""

import numpy as np
import shapely

from accrl_ros.util.arrays import Floats
from accrl_ros.world.pose import Pose

# Metres.
_SPACING = 0.05  # between the poses, as on a usual costmap
_JOIN = 0.15  # ahead of the robot, at which it joins the line
_OVERRUN = 0.05


def poses_for_nav2(points: Floats, pose: Pose, tolerance: float, longest: float) -> list[Pose]:
    """Return poses from the robot along the line through the `points`, for the `longest` metres.

    Nav2 stops at its `tolerance` from a path's end. So the path goes on by that much.
    """
    line = shapely.LineString(points)
    done = line.project(shapely.Point(pose[:2]))
    end = min(done + longest, line.length)
    along = np.append(np.arange(done + _JOIN, end - _SPACING / 2, _SPACING), end)
    places = shapely.get_coordinates(shapely.line_interpolate_point(line, along))
    places = np.vstack([pose[:2], places])
    last_step = places[-1] - places[-2]
    beyond = places[-1] + (tolerance + _OVERRUN) * last_step / max(np.hypot(*last_step), 1e-9)
    whole = shapely.segmentize(shapely.LineString([*places, beyond]), _SPACING * 1.001)
    places = shapely.get_coordinates(whole)
    steps = np.diff(places, axis=0)
    headings = np.arctan2(steps[:, 1], steps[:, 0]).tolist()
    return [
        Pose(x, y, heading)
        for (x, y), heading in zip(places.tolist(), [*headings, headings[-1]], strict=True)
    ]
