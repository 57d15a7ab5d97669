"""A node's line on /diagnostics."""

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from accrl_ros.ros.node import BaseNode
from accrl_ros.util.escaping import escaped

OK = DiagnosticStatus.OK
WARN = DiagnosticStatus.WARN
ERROR = DiagnosticStatus.ERROR


class Diagnostics:
    """All robots share the topic, so the status is named after the node and its namespace."""

    def __init__(self, node: BaseNode) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)

    def publish(self, level: bytes, message: str, **values: object) -> None:
        node = self._node
        status = DiagnosticStatus(
            level=level,
            name=f"accrl: {node.get_fully_qualified_name()}",
            message=escaped(message),
            hardware_id=node.get_namespace(),
            values=[KeyValue(key=key, value=escaped(str(one))) for key, one in values.items()],
        )
        array = DiagnosticArray(status=[status])
        array.header.stamp = node.get_clock().now().to_msg()
        self._publisher.publish(array)
