"""The driver that has Nav2 follow the route, a stretch at a time."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped

from accrl_ros.robot.move import End
from accrl_ros.robot.path import Path
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.ros.adapters.geometry import fill_pose
from accrl_ros.ros.drivers.driver import Driver, Feedback, Goal
from accrl_ros.ros.drivers.nav2_actions import FOLLOW_PATH, NAVIGATE, Nav2Actions, Result
from accrl_ros.ros.node import BaseNode
from accrl_ros.world.pose import Pose

_GOAL_REPEAT = 2.0  # seconds
_SPACING = 0.05  # metres between the poses of a path, as on a usual costmap
_ANY_TURN = 0.1  # radians
_TURNING_BACK = 2.0  # radians
_WIDE_TOLERANCE = 0.3  # metres; a robot that stands so near a goal may have been let off
_FAR_SIDE = 0.45  # of a cell's side, from its centre


class Nav2Driver(Driver):
    """Sends a whole path to `follow_path`. Failing that, it sends the end of each straight line to
    `navigate_to_pose`, and failing that to the command topic.

    It stops Nav2 by cancelling its goals; where that is not on offer, by a goal where it stands.
    """

    def __init__(self, node: BaseNode, settings: RobotSettings) -> None:
        super().__init__(node, settings, [PoseStamped], "goal_pose")
        self._actions = Nav2Actions(node, () if settings.command_topic else (FOLLOW_PATH, NAVIGATE))
        self._cancels = [
            node.create_client(CancelGoal, f"{action}/_action/cancel_goal")
            for action in (NAVIGATE, FOLLOW_PATH)
        ]
        self._latest: Goal | None = None
        self._stretch: Sequence[int] = ()
        self._sent_from = Pose(0.0, 0.0, 0.0)
        self._end = self._sent_from
        self._aims_further = False

    @property
    def is_heard(self) -> bool:
        return self._actions.ready() is not None or self.topic.is_heard

    def drive(self, goal: Goal) -> Feedback:
        """A goal is sent again while the robot stands, since it may be lost or cancelled."""
        self._latest = goal
        if goal.path is None:
            self.stop()
            return Feedback()
        action = self._actions.ready()
        pose = goal.pose
        result = self._actions.result
        turn = _TURNING_BACK if action == FOLLOW_PATH else _ANY_TURN
        stretch = goal.path.up_to_a_turn(turn).up_to_a_region()
        is_outside = max(abs(stretch.centre_of_last - pose[:2])) > stretch.side / 4
        if self.is_stopped or not self._serves(stretch.cells):
            self._send(stretch, goal, action)
        elif result is Result.ABORTED:
            self._stretch = ()
            return Feedback(end=End.BLOCKED)
        elif result is Result.SUCCEEDED and is_outside:
            return self._fall_short(stretch, pose)
        elif time.monotonic() >= self._sent_at + _GOAL_REPEAT:
            if result is not Result.UNDER_WAY and pose.is_beside(self._sent_from):
                if action is None and pose.distance(self._end) < _WIDE_TOLERANCE:
                    self._fall_short(stretch, pose)
                self._send(stretch, goal, action)
            self._sent_at = time.monotonic()
            self._sent_from = pose
        return Feedback(f"Nav2 rejects goals on {action}" if result is Result.REJECTED else None)

    def nudge(self) -> bool:
        return False

    def rest(self) -> None:
        """The stretch may go on, or the next replaces it. A cancellation could take both."""
        if self.is_stopped:
            self.stop()

    def stop_for_good(self) -> bool:
        if self.is_enabled:
            self._actions.limit_speed(0.0)
        return super().stop_for_good()

    def _serves(self, cells: Sequence[int]) -> bool:
        """What is left of the stretch that was sent is this one, or a good start on it."""
        sent = list(self._stretch)
        left = sent[sent.index(cells[0]) :] if cells[0] in sent else []
        return left == cells or (len(left) > 3 and left == cells[: len(left)])

    def _fall_short(self, stretch: Path, pose: Pose) -> Feedback:
        """Nav2 has stopped short. A goal at the far side of the cell may still bring it in."""
        words = (
            f"Nav2 counts its goal as reached from {pose.distance(self._end):.2f} m away; set its "
            f"xy_goal_tolerance under {stretch.side / 4:.2f}"
        )
        self._node.complain_once("tolerance", words)
        has_tried = self._aims_further
        self._aims_further = True
        self._stretch = ()
        return Feedback(pause=words if has_tried else None)

    def _send(self, stretch: Path, goal: Goal, action: str | None) -> None:
        further = _FAR_SIDE * stretch.side * self._aims_further
        metres = np.append(np.arange(0, stretch.lengths[-1] - 1e-6, _SPACING), stretch.lengths[-1])
        points = stretch.at(metres)
        headings = np.arctan2(*np.diff(points, axis=0).T[::-1]).tolist()
        rows = np.column_stack([points, [*headings, headings[-1]]]).tolist()
        poses = [Pose(*row) for row in rows]
        poses += [poses[-1].then(Pose(further, 0.0, 0.0))] if self._aims_further else []
        if action is None:
            self.topic.publish(self._stamped(poses[-1], goal.frame))
        else:
            self._actions.limit_speed(self._settings.max_speed)
            self._actions.send(action, [self._stamped(pose, goal.frame) for pose in poses])
        self._stretch = stretch.cells
        self._end = poses[-1]
        self._sent_from = goal.pose
        self.is_stopped = False
        self._sent_at = time.monotonic()

    def _send_stop(self) -> None:
        ready = [cancel for cancel in self._cancels if cancel.service_is_ready()]
        for cancel in ready:
            # A request without an id or a time cancels all goals. Its answer does not matter.
            cancel.remove_pending_request(cancel.call_async(CancelGoal.Request()))
        if not ready and self._latest is not None:
            self.topic.publish(self._stamped(self._latest.pose, self._latest.frame))

    def _stamped(self, pose: Pose, frame: str) -> Any:
        message = PoseStamped()
        message.header.stamp = self._node.get_clock().now().to_msg()
        message.header.frame_id = frame
        fill_pose(message.pose.position, message.pose.orientation, pose)
        return message
