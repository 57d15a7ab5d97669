"""Hearing the signals' topics, in whichever type and quality of service they come."""

from collections.abc import Callable, Collection
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from accrl_ros.robot.freshness import Span
from accrl_ros.robot.signals import Signals
from accrl_ros.ros.adapters.interfaces import installed, required
from accrl_ros.ros.isolation import REHEARSAL
from accrl_ros.ros.node import BaseNode
from accrl_ros.scenario.signal_reader import SignalReader
from accrl_ros.util.errors import InputError

_LOOK_PERIOD = 0.05  # seconds
_DEPTH = 1000  # so that no pulse is pushed out of the queue


class SignalTopics:
    """Calls `on_change` when a message turns a signal on or off."""

    def __init__(self, node: BaseNode, signals: Signals, on_change: Callable[[], None]) -> None:
        self._signals = signals
        self._log = node.get_logger()
        for reader in (one for one in signals.real if not one.given.topic):
            raise InputError(f"the signal '{reader.name}' needs a topic on a robot")
        self._topics = {
            one.name: _SignalTopic(node, one, on_change)
            for one in signals.readers
            if one.given.topic
        }

    def elapse(self, span: Span) -> None:
        for reader in self._signals.readers:
            reader.silence = span.plus(Span(*reader.silence))

    def say_changes(self, before: Collection[str], now: Collection[str]) -> None:
        """Between the labels of two steps."""
        for one in self._signals.readers:
            if (one.name in before) != (is_on := one.name in now):
                how = "" if one in self._signals.real else " (simulated)"
                self._log.info(f"the signal {one.name} is {'on' if is_on else 'off'}{how}")

    def trouble(self) -> str | None:
        """Why the signals cannot be trusted."""
        troubles = [one.error for one in self._topics.values()]
        troubles += (self._topics[one.name].why_silent() for one in self._signals.real)
        return next(filter(None, troubles), None)


class _SignalTopic:
    """`error` says why its latest message, or its type, cannot be read."""

    def __init__(self, node: BaseNode, reader: SignalReader, on_change: Callable[[], None]) -> None:
        self._node = node
        self._reader = reader
        self._on_change = on_change
        topic = reader.given.topic or ""
        if node.get_namespace().endswith(f"/{REHEARSAL}"):  # It shares no topic with the robot.
            topic = topic.lstrip("/")
        self._name = node.resolved(topic)
        self.error: str | None = None
        self._kind: Any = None
        self._qualities: set[tuple[object, object]] = set()
        if reader.given.type:
            self._take_up(reader.given.type)
            if self.error:
                raise InputError(self.error)
        node.every(_LOOK_PERIOD, self._look)

    def why_silent(self) -> str | None:
        reader = self._reader
        limit = self._reader.given.timeout
        if reader.is_on is None:
            return (
                f"the signal {reader.name} has had no message on {self._name}, and has no default; "
                "publish one, or give it a default"
            )
        if limit and min(reader.silence) > limit:
            return (
                f"the signal {reader.name} has been silent on {self._name} for over {limit:g} s; "
                "check its publisher, or raise its timeout"
            )
        return None

    def _take_up(self, kind: str) -> None:
        try:
            found = required(kind, "msg")
            self.error = None
            SignalReader(self._reader.name, self._reader.given).hear(found())
            self._kind = found
        except InputError as error:
            self._blame(error)

    def _look(self) -> None:
        """Listen as each publisher speaks, to miss no message, nor one that was latched."""
        for publisher in self._node.get_publishers_info_by_topic(self._name):
            qos = publisher.qos_profile
            if self._kind is None:
                self._take_up(publisher.topic_type)
            elif installed(publisher.topic_type) is not self._kind and not self._reader.is_heard:
                self._blame(InputError(f"its publisher has the type {publisher.topic_type}"))
                continue
            is_reliable = qos.reliability == ReliabilityPolicy.RELIABLE
            is_latched = is_reliable and qos.durability == DurabilityPolicy.TRANSIENT_LOCAL
            if self._kind and (is_reliable, is_latched) not in self._qualities:
                self._qualities.add((is_reliable, is_latched))
                same = QoSProfile(depth=_DEPTH)
                if is_latched:
                    same.durability = DurabilityPolicy.TRANSIENT_LOCAL
                elif not is_reliable:
                    same.reliability = ReliabilityPolicy.BEST_EFFORT
                self._node.create_subscription(self._kind, self._name, self._hear, same)

    def _hear(self, message: Any) -> None:
        reader = self._reader
        before = self._reader.is_on
        try:
            reader.hear(message)
            self.error = None
        except InputError as error:
            self._blame(error)
        if reader.is_on != before:
            self._on_change()

    def _blame(self, error: InputError) -> None:
        self.error = f"the signal {self._reader.name} cannot be read on {self._name}: {error}"
