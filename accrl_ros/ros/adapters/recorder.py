"""Recording a run from within the node that answers, so that the bag holds just what it saw."""

import functools
from collections.abc import Callable
from typing import Any

from rclpy.qos import QoSProfile

from accrl_ros.bags import messages
from accrl_ros.bags.recording import FLUSH_PERIOD, Recording
from accrl_ros.ros.adapters.interfaces import installed
from accrl_ros.ros.isolation import EXAMPLE_BASE, REHEARSAL, REPLAY
from accrl_ros.ros.node import (
    ACTION,
    AGENT_STATE,
    ANY_PUBLISHER,
    LASER_VIEW,
    LATCHED,
    MISSION,
    OBSERVATION,
    STATUS,
    STEP_TAKEN,
    STREAM,
    BaseNode,
)

_OF_A_ROBOT = {*messages.POSES, *messages.VELOCITIES, messages.TRANSFORMS}
_BACKLOG = 2000  # messages that can wait while the learner thinks


class Recorder:
    state: Callable[[bytes], None] | None = None

    def __init__(self, node: BaseNode, recording: Recording) -> None:
        self._node = node
        self.recording = recording
        self.observation = functools.partial(
            recording.write, self._in_the_bag(node.resolved(OBSERVATION)), messages.OBSERVATION
        )
        self.action = functools.partial(
            recording.write, self._in_the_bag(node.resolved(ACTION)), messages.ACTION
        )
        self._followed: dict[str, tuple[str, Any]] = {}  # a topic's type and subscription
        self._subscribe(node.resolved(MISSION), "accrl/msg/Mission", LATCHED)
        self._subscribe(node.resolved(STATUS), "accrl/msg/MissionStatus", LATCHED)
        node.every(FLUSH_PERIOD, recording.flush)

    def follow_robot(self, is_rehearsal: bool) -> None:
        """Also record its goals, its views and steps, and its poses, velocities and tf.

        A rehearsal has those of the example base alone, under the names that a real one's have.
        """
        self._subscribe(self._node.resolved(LASER_VIEW), messages.LASER_VIEW, LATCHED)
        self._subscribe(self._node.resolved(STEP_TAKEN), messages.STEP_TAKEN, STREAM)
        in_the_bag = self._in_the_bag(self._node.resolved(AGENT_STATE))
        self.state = functools.partial(self.recording.write, in_the_bag, messages.AGENT_STATE)
        self._node.every(0.25, lambda: self._look(is_rehearsal))

    def _look(self, is_rehearsal: bool) -> None:
        node = self._node
        space = node.get_namespace().rstrip("/") + "/"
        for topic, kinds in node.get_topic_names_and_types():
            is_simulated = f"/{REHEARSAL}/{EXAMPLE_BASE}/" in topic
            is_played = topic.startswith(f"{REPLAY}/")
            is_ours = topic.startswith(space) and is_simulated == is_rehearsal and not is_played
            if is_ours and _OF_A_ROBOT.intersection(kinds):
                self._follow(topic)

    def _in_the_bag(self, topic: str) -> str:
        return topic.replace(f"/{REHEARSAL}/", "/").replace(f"/{EXAMPLE_BASE}/", "/")

    def _follow(self, topic: str) -> None:
        """In its publisher's type, which for commands may change to suit the base."""
        kinds = [one.topic_type for one in self._node.get_publishers_info_by_topic(topic)]
        if topic in self._followed:
            kind, subscription = self._followed[topic]
            if kinds and kind not in kinds and subscription:
                # DDS refuses the new type until the executor has let go of this, by the next look.
                self._node.destroy_subscription(self._followed.pop(topic)[1])
        elif kinds and kinds[0] in _OF_A_ROBOT:
            qos = LATCHED if topic.endswith("/tf_static") else ANY_PUBLISHER
            self._followed[topic] = kinds[0], self._subscribe(topic, kinds[0], qos)

    def _subscribe(self, topic: str, kind: str, qos: Any) -> Any:
        if not (found := installed(kind)):
            return None
        deep = QoSProfile(depth=_BACKLOG, reliability=qos.reliability, durability=qos.durability)
        write = functools.partial(self.recording.write, self._in_the_bag(topic), kind)
        return self._node.create_subscription(found, topic, lambda raw: write(raw), deep, raw=True)
