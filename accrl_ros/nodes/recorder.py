"""Recording a run from within the node that answers, so that the bag holds just what it saw."""

import functools
import importlib
from typing import Any

from rclpy.qos import QoSProfile

from accrl_ros.bags import messages
from accrl_ros.bags.recording import FLUSH_PERIOD, Recording
from accrl_ros.nodes.base import (
    ACTION,
    ANY_PUBLISHER,
    LATCHED,
    MISSION,
    OBSERVATION,
    STATUS,
    BaseNode,
)

_OF_A_ROBOT = (*messages.POSES, *messages.VELOCITIES, messages.TRANSFORMS)
_BACKLOG = 2000  # messages that can wait while the learner thinks


def message_class(kind: str) -> Any:
    """None if that type is not installed."""
    package, _, name = kind.rpartition("/")
    try:
        return getattr(importlib.import_module(package.replace("/", ".")), name)
    except (ImportError, AttributeError, ValueError):
        return None


class Recorder:
    """With a robot it also records the poses, velocities and transforms of its namespace."""

    def __init__(self, node: BaseNode, recording: Recording, has_robot: bool) -> None:
        self._node, self.recording = node, recording
        self.observation = functools.partial(
            recording.write, node.resolved(OBSERVATION), messages.OBSERVATION
        )
        self.action = functools.partial(recording.write, node.resolved(ACTION), messages.ACTION)
        self._topics: set[str] = set()
        self._subscribe(node.resolved(MISSION), "accrl/msg/Mission", LATCHED)
        self._subscribe(node.resolved(STATUS), "accrl/msg/MissionStatus", LATCHED)
        node.every(FLUSH_PERIOD, recording.flush)
        if has_robot:
            node.every(0.25, self._look)

    def _look(self) -> None:
        space = self._node.get_namespace().rstrip("/") + "/"
        for topic, kinds in self._node.get_topic_names_and_types():
            if topic.startswith(space) and topic not in self._topics and kinds[0] in _OF_A_ROBOT:
                is_static = topic.endswith("/tf_static")
                self._subscribe(topic, kinds[0], LATCHED if is_static else ANY_PUBLISHER)

    def _subscribe(self, topic: str, kind: str, qos: Any) -> None:
        self._topics.add(topic)
        if found := message_class(kind):
            deep = QoSProfile(
                depth=_BACKLOG, reliability=qos.reliability, durability=qos.durability
            )
            write = functools.partial(self.recording.write, topic, kind)
            self._node.create_subscription(found, topic, lambda raw: write(raw), deep, raw=True)
