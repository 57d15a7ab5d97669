"""`accrl replay --publish`: plays bags under /replay, where rosbag2 is not installed."""

import logging
import os
import re
import time
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from typing import Any

from rclpy.duration import Duration
from rclpy.qos import QoSProfile
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from accrl_ros.bags import messages
from accrl_ros.bags.opening import open_bags
from accrl_ros.bags.reading import Bag
from accrl_ros.bags.recording import is_latched
from accrl_ros.bags.storage import Topic
from accrl_ros.ros.adapters.interfaces import installed
from accrl_ros.ros.isolation import REPLAY, local_environment, replayed
from accrl_ros.ros.node import LATCHED, STREAM, BaseNode
from accrl_ros.ros.parameters import NoParameters
from accrl_ros.ros.spinning import ros
from accrl_ros.util.errors import InputError
from accrl_ros.util.stopping import Stop

log = logging.getLogger(__name__)

_CLOCK = Topic("/clock", "rosgraph_msgs/msg/Clock")
_GOALS = ("goal_pose", "goal", "goal_update")
_TICK = 0.025  # seconds
_DISCOVERY = 1.0  # seconds
_PATIENCE = 5.0  # seconds
_BURST = 500  # messages after which the subscribers must have caught up


class Player:
    """Plays each topic under a prefix, so that a live robot takes none of it for its own.

    It leaves out velocities and goals, which would drive any robot that did hear them.
    """

    def __init__(self, node: BaseNode, topics: Iterable[Topic], rate: float, stop: Stop) -> None:
        self._node = node
        self._rate = rate
        self._stop = stop
        self.played = 0
        self._publishers: dict[Topic, Any] = {}
        for topic in sorted({_CLOCK, *topics}):
            name = topic.name.rpartition("/")[2]
            if topic.kind in messages.VELOCITIES or name in _GOALS:
                log.warning("leaving out %s, which would drive a robot", topic.name)
            elif (kind := installed(topic.kind)) is None:
                log.warning("leaving out %s, since %s is not installed", topic.name, topic.kind)
            else:
                durability = (LATCHED if is_latched(topic.name) else STREAM).durability
                qos = QoSProfile(depth=STREAM.depth, durability=durability)
                name = node.resolved(replayed(topic.name))
                self._publishers[topic] = node.create_publisher(kind, name, qos)

    def wait_for(self, subscribers: int | None) -> None:
        """For so many on some topic; with None, for a few seconds at most."""
        deadline = time.monotonic() + _PATIENCE if subscribers is None else float("inf")
        others = [publisher for topic, publisher in self._publishers.items() if topic != _CLOCK]
        while not self._stop.requested and time.monotonic() < deadline:
            counts = (publisher.get_subscription_count() for publisher in others)
            if max(counts, default=0) >= (1 if subscribers is None else subscribers):
                break
            time.sleep(_TICK)
        time.sleep(_DISCOVERY)

    def play(self, bag: Bag) -> None:
        """A bag without /clock gets one from the times of its recording."""
        began = time.monotonic()
        ticked = 0.0
        makes_clock = _CLOCK not in bag.topics
        for topic, recorded, raw in bag.messages(self._publishers):
            due = began + (recorded - bag.start) / 1e9 / self._rate
            while not self._stop.requested:
                now = time.monotonic()
                if makes_clock and now >= ticked + _TICK:
                    ticked = now
                    passed = round((min(now, due) - began) * self._rate * 1e9)
                    stamp = Time(nanoseconds=bag.start + passed).to_msg()
                    self._publishers[_CLOCK].publish(Clock(clock=stamp))
                if now >= due:
                    break
                time.sleep(min(due - now, _TICK))
            if self._stop.requested:
                return
            self._publishers[topic].publish(raw)
            self.played += 1
            if self.played % _BURST == 0:
                self.settle()

    def settle(self) -> None:
        for publisher in self._publishers.values():
            publisher.wait_for_all_acked(Duration(seconds=_PATIENCE))


def publish(
    sources: Sequence[str],
    ros_args: list[str],
    rate: float = 1.0,
    loop: bool = False,
    subscribers: int | None = None,
    regex: str = "",
    network: bool = False,
) -> tuple[dict[str, Any], str]:
    if not 0 < rate < float("inf"):
        raise InputError(f"--rate must be a positive multiple of real time, not {rate}")
    try:
        wanted = re.compile(regex)
    except re.error as error:
        raise InputError(f"--regex is no regular expression: {error}") from None
    if not network:
        os.environ.update(local_environment())
    with ExitStack() as stack:
        bags = stack.enter_context(open_bags(sources))
        stack.enter_context(ros(ros_args))
        node = BaseNode("player", None, NoParameters)
        stop = Stop()
        stack.callback(node.destroy_node)
        topics = [one for bag in bags for one in bag.topics if wanted.search(one.name)]
        player = Player(node, topics, rate, stop)
        player.wait_for(subscribers)
        while not stop.requested:
            for bag in bags:
                player.play(bag)
            player.settle()
            time.sleep(_DISCOVERY / 4)
            if not loop:
                break
    report = {"bags": list(sources), "published": player.played}
    return report, f"Published {player.played:,} messages under {REPLAY}."
