"""Writing a pose in the plane into a message."""

import math
from typing import Any

from accrl_ros.world.pose import Pose


def fill_pose(position: Any, orientation: Any, pose: Pose) -> None:
    """The two may also be a transform's translation and rotation."""
    position.x = pose.x
    position.y = pose.y
    orientation.z = math.sin(pose.yaw / 2)
    orientation.w = math.cos(pose.yaw / 2)
