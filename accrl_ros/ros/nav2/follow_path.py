"""A client of Nav2's action `follow_path`."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import Any

from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionClient

from accrl_ros.ros.adapters.geometry import fill_pose
from accrl_ros.ros.adapters.interfaces import installed
from accrl_ros.ros.nav2.goals import Canceller
from accrl_ros.ros.nav2.parameters import Controller
from accrl_ros.ros.node import BaseNode
from accrl_ros.util.errors import InputError
from accrl_ros.world.pose import Pose

_ACTION = "follow_path"


class Result(Enum):
    UNDER_WAY = auto()
    ENDED = auto()
    """Nav2 has stopped, and nothing is wrong."""
    REJECTED = auto()
    BLOCKED = auto()
    """The controller has found no velocity that avoids the obstacles."""
    FAILED = auto()
    ABORTED = auto()
    """Humble gives no reason."""


# Nav2's progress checker wants half a metre in ten seconds, which a robot that learns need not go.
_RESULTS = {
    "NONE": Result.ENDED,
    "FAILED_TO_MAKE_PROGRESS": Result.ENDED,
    "NO_VALID_CONTROL": Result.BLOCKED,
    "PATIENCE_EXCEEDED": Result.BLOCKED,
}


class FollowPath:
    """`result` is that of the latest path, and `error` is Nav2's word for why it has failed."""

    def __init__(self, node: BaseNode) -> None:
        self._kind = installed("nav2_msgs/FollowPath", "action")
        if self._kind is None:
            raise InputError(
                "the driver nav2 needs nav2_msgs, which PyPI lacks; build accrl in a ROS "
                "workspace, after `sudo apt install ros-$ROS_DISTRO-nav2-msgs`. Or leave the "
                "driver out: with command_topic:=cmd_vel_nav, accrl drives through Nav2's "
                "velocity smoother and collision monitor"
            )
        self.name = node.resolved(_ACTION)
        self._client = ActionClient(node, self._kind, _ACTION)
        self.cancel = Canceller(node, _ACTION).cancel
        self._codes = {
            getattr(self._kind.Result, name): name
            for name in vars(type(self._kind.Result))
            if name.isupper()
        }
        self._goals = 0
        self.result = Result.ENDED
        self.error = ""

    @property
    def is_heard(self) -> bool:
        return bool(self._client.server_is_ready())

    def send(self, poses: Sequence[Pose], frame: str, controller: Controller) -> None:
        """A path takes the place of the last. It has no stamps, so Nav2 uses its latest tf."""
        goal = self._kind.Goal()
        for name in ("controller_id", "goal_checker_id", "progress_checker_id"):
            if hasattr(goal, name):  # Humble lacks the last.
                setattr(goal, name, getattr(controller, name))
        goal.path.header.frame_id = frame
        for pose in poses:
            message = PoseStamped(header=goal.path.header)
            fill_pose(message.pose.position, message.pose.orientation, pose)
            goal.path.poses.append(message)
        self._goals += 1
        number = self._goals
        self.result = Result.UNDER_WAY

        def on_answer(answer: Any) -> None:
            if answer.result().accepted:
                answer.result().get_result_async().add_done_callback(on_result)
            elif number == self._goals:
                self.result = Result.REJECTED

        def on_result(ended: Any) -> None:
            if number == self._goals:
                self._note(ended.result())

        self._client.send_goal_async(goal).add_done_callback(on_answer)

    def _note(self, response: Any) -> None:
        if response.status != GoalStatus.STATUS_ABORTED:
            self.result = Result.ENDED
        elif hasattr(response.result, "error_code"):
            code = response.result.error_code
            self.error = self._codes.get(code, f"error {code}")
            self.result = _RESULTS.get(self.error, Result.FAILED)
        else:
            self.error = "no reason given"
            self.result = Result.ABORTED
