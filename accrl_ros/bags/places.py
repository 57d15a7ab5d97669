"""The places that a message tells of, as evidence of what a recording's clock has done."""

from collections.abc import Iterator
from typing import NamedTuple

from accrl_ros.bags.messages import POSES, TRANSFORMS, codec_for
from accrl_ros.bags.storage import Message, Storage, Topic
from accrl_ros.localization.readings import PoseReader


class Stream(NamedTuple):
    """A pose topic, or one `child` frame on a topic of transforms."""

    topic: Topic
    child: str = ""


class Place(NamedTuple):
    """`time` is when it was recorded, in nanoseconds, and `stamp` its own, in seconds."""

    time: int
    stamp: float
    point: complex


def has_places(topic: Topic) -> bool:
    return topic.kind in (*POSES, TRANSFORMS) and not topic.is_static


def places_in(file: Storage, message: Message) -> Iterator[tuple[Stream, Place]]:
    topic = message.topic
    if not has_places(topic):
        return
    codec = codec_for(topic.kind, file.definitions.get(topic.kind, ""), file.is_ros1)
    if (content := codec.decode(message.raw)) is None:
        return
    reader = PoseReader(topic.name, warn=lambda _: None)
    for pose in content.transforms if topic.kind == TRANSFORMS else [content]:
        if reading := reader.read(pose):
            point = complex(*reading.pose.shift[:2])
            yield Stream(topic, reading.child), Place(message.time, reading.stamp, point)
