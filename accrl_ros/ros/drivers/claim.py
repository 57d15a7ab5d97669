"""Making sure that only one robot node commands a base.

A robot node claims two names, one under its namespace and one under its command topic. On its own
computer it locks them. For other computers it announces itself on them as topics, ten times a
second. A node that has crashed holds no lock and is silent, so it keeps no successor out.
"""

import json
import math
import os
import socket
import time
from typing import NamedTuple

from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import String

from accrl_ros.ros.drivers.driver import Driver
from accrl_ros.ros.isolation import require_live_namespace
from accrl_ros.ros.node import BaseNode
from accrl_ros.util.errors import InputError
from accrl_ros.util.named_lock import take_lock

_TOPIC = "_accrl_claim"
_QOS = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)

# Seconds.
_PERIOD = 0.1
_LISTENING = 2.0  # A new node listens for so long before it commands the base.
_SILENCE = 3.0  # Another node that has been silent for so long has ended.
_OVERLAP = 0.5  # A node that is about to end may keep its claim for so long.


class _Announcement(NamedTuple):
    """Of two nodes, the one whose announcement sorts first has the base."""

    is_waiting: bool
    started_at: float
    process: str


def is_claimed(node: BaseNode, driver: Driver) -> bool:
    """Say whether a robot node has claimed this base or namespace. The `node` is not one."""
    return any(map(node.count_publishers, _topics_of(node, driver)))


def _topics_of(node: BaseNode, driver: Driver) -> list[str]:
    return sorted({node.resolved(_TOPIC), f"{driver.commands.base.name}/{_TOPIC}"})


class Claim:
    """Enables the driver once no other robot node has the base. If one has, it ends this node."""

    def __init__(self, node: BaseNode, driver: Driver) -> None:
        if not node.config.simulate:
            require_live_namespace(node.get_namespace())
        self._node = node
        self._driver = driver
        self._own = _Announcement(
            is_waiting=True,
            started_at=time.time(),
            process=f"process {os.getpid()} on {socket.gethostname()}",
        )
        self._listened = 0.0
        self._rival_first_heard_at = math.inf
        self._rival_last_heard_at = -math.inf
        self._refusal: str | None = None

        self._locks: list[socket.socket] = []
        self._publishers = []
        for topic in _topics_of(node, driver):
            self._lock(topic)
            self._publishers.append(node.create_publisher(String, topic, _QOS))
            node.create_subscription(String, topic, self._on_announcement, _QOS)
        node.every(_PERIOD, self._announce)

    def why_held(self) -> str | None:
        if self._own.is_waiting or self._hears_a_rival:
            return "checking that no other accrl drives this base"
        return None

    def raise_if_refused(self) -> None:
        if self._refusal:
            raise InputError(self._refusal)

    def release(self) -> None:
        """The node is ending, so its successor may start."""
        while self._locks:
            self._locks.pop().close()

    def _lock(self, topic: str) -> None:
        lock = take_lock(f"{self._node.context.get_domain_id()}{topic}", _OVERLAP)
        if lock is None:
            self.release()
            raise InputError(self._why_refused("on this computer"))
        self._locks.append(lock)

    @property
    def _hears_a_rival(self) -> bool:
        return time.monotonic() < self._rival_last_heard_at + _SILENCE

    def _announce(self) -> None:
        if not self._locks:
            return
        # Until the base has been discovered, another node on it may not have been either.
        if self._driver.is_heard:
            self._listened += _PERIOD
        if self._own.is_waiting and self._has_listened_enough() and not self._hears_a_rival:
            self._own = self._own._replace(is_waiting=False)
            self._driver.enable()
        for publisher in self._publishers:
            publisher.publish(String(data=json.dumps(self._own)))

    def _has_listened_enough(self) -> bool:
        """Another publisher may be a node that is not yet heard, or what a crash has left."""
        if self._node.config.simulate:  # A rehearsal stays on this computer.
            return True
        counts = [self._node.count_publishers(one.topic_name) for one in self._publishers]
        return self._listened >= (_SILENCE if max(counts) > 1 else _LISTENING)

    def _on_announcement(self, message: String) -> None:
        try:
            other = _Announcement(*json.loads(message.data))
            is_rival = other < self._own
        except (TypeError, ValueError):
            self._node.warn_once(f"dropping a malformed message on {_TOPIC}")
            return
        if not is_rival:
            return
        now = time.monotonic()
        if not self._hears_a_rival:
            self._rival_first_heard_at = now
        self._rival_last_heard_at = now
        if now > self._rival_first_heard_at + _OVERLAP:
            self._refusal = self._why_refused(other.process)
            self._driver.disable()
            self._node.finished = True
            self.release()

    def _why_refused(self, rival: str) -> str:
        topic = self._driver.commands.base.name
        return (
            f"another accrl ({rival}) already drives the base on {topic} or in "
            f"the namespace {self._node.get_namespace()}; end that one first, or give each robot "
            "its own namespace"
        )
