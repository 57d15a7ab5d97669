"""The topic `robot_status`, from the robot node to the agent."""

from collections.abc import Callable

from accrl import msg
from rclpy.qos import DurabilityPolicy, QoSProfile

from accrl_ros.goals.goal import RobotStatus
from accrl_ros.ros.isolation import is_paired
from accrl_ros.ros.node import ROBOT_STATUS, BaseNode

# A late listener gets only the latest, and any other misses none.
_KEPT = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_QUEUED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class StatusPublisher:
    def __init__(self, node: BaseNode, session: int) -> None:
        self._publisher = node.create_publisher(msg.RobotStatus, ROBOT_STATUS, _KEPT)
        self._session = session
        self._told: RobotStatus | None = None

    def tell(self, status: RobotStatus) -> None:
        without_position = status._replace(x=0.0, y=0.0)
        if without_position == self._told:
            return
        self._told = without_position
        fields = status._asdict()
        fields["cell"] = -1 if status.cell is None else status.cell
        fields["labels"] = sorted(status.labels)
        self._publisher.publish(msg.RobotStatus(session=self._session, **fields))


def follow_the_status(node: BaseNode, cells: int, on_status: Callable[[RobotStatus], None]) -> None:
    def hear(message: msg.RobotStatus) -> None:
        if is_paired(message.session, node.config.pairing):
            status = RobotStatus._make(getattr(message, name) for name in RobotStatus._fields)
            cell = message.cell if 0 <= message.cell < cells else None
            on_status(status._replace(cell=cell, labels=frozenset(message.labels)))

    node.create_subscription(msg.RobotStatus, ROBOT_STATUS, hear, _QUEUED)
