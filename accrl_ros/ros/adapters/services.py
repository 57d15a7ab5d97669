"""Services that take no argument."""

from collections.abc import Callable

from std_srvs.srv import Trigger

from accrl_ros.ros.node import BaseNode
from accrl_ros.util.errors import InputError


def create_trigger(node: BaseNode, name: str, act: Callable[[], str]) -> None:
    """`act` says what it did, or raises an error that says why not."""

    def serve(_request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        try:
            response.success = True
            response.message = act()
        except (InputError, OSError) as error:
            response.success = False
            response.message = str(error)
        node.get_logger().info(f"{name}: {response.message}")
        return response

    node.create_service(Trigger, name, serve)
