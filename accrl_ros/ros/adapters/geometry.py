"""Writing a pose in the plane into a message."""

import math
from typing import Any

from accrl_ros.world.pose import Pose


def fill_pose(position: Any, orientation: Any, pose: Pose) -> None:
    """The two may also be a transform's translation and rotation."""
    position.x, position.y = pose.x, pose.y
    orientation.z, orientation.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)
