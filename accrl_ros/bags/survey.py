"""A first pass over a bag, for a sample of each pose topic and of each link of tf."""

import bisect
import math
from collections import defaultdict
from typing import Any, NamedTuple

from accrl_ros.bags.messages import POSES, TRANSFORMS
from accrl_ros.bags.reading import Bag
from accrl_ros.bags.storage import Message, Topic
from accrl_ros.localization.readings import PoseReader
from accrl_ros.localization.transform import Transform
from accrl_ros.world.pose import Point

_FIRST = 200  # messages of a kind that are all sampled
_SAMPLES = 2000  # of the later ones
_SHORTEST = 0.1  # seconds between those


class Track:
    """Where the frame `child` lay in `parent`, at some seconds since the bag began.

    Attributes:
        count: of all its messages, sampled or not.
        begins: any earlier message is a localizer's first guess, and no sample.
    """

    def __init__(self, parent: str, child: str) -> None:
        self.parent = parent
        self.child = child
        self.count = 0
        self.times: list[float] = []
        self.poses: list[Transform] = []
        self.begins = -math.inf

    @property
    def points(self) -> list[Point]:
        return [pose.shift[:2] for pose in self.poses]

    @property
    def period(self) -> float:
        """The mean seconds between its messages."""
        return (self.times[-1] - self.times[0]) / max(self.count - 1, 1)

    @property
    def extent(self) -> float:
        """The furthest that it comes from where it began, in metres."""
        return max(math.dist(self.poses[0].shift[:2], pose.shift[:2]) for pose in self.poses)

    def add(self, time: float, pose: Transform) -> None:
        self.count += 1
        self.times.append(time)
        self.poses.append(pose)

    def begin_at(self, number: int) -> None:
        """Forget the samples before this one."""
        if number:
            self.count -= number
            self.begins = self.times[number]
            del self.times[:number], self.poses[:number]

    def at(self, time: float) -> Transform:
        at = bisect.bisect_right(self.times, time)
        if at in (0, len(self.times)):
            return self.poses[max(at - 1, 0)]
        then, later = self.times[at - 1 : at + 1]
        return self.poses[at - 1].toward(self.poses[at], (time - then) / (later - then))


class Link(NamedTuple):
    """A transform, as one topic carries it."""

    topic: Topic
    parent: str
    child: str

    @property
    def is_static(self) -> bool:
        return self.topic.is_static


class _Kind:
    """The messages on one topic that tell of the same frames."""

    def __init__(self, names: list[bytes], tracks: list[Track]) -> None:
        self.names = names
        self.tracks = tracks
        self.heard = 0
        self.due = 0.0


class Survey:
    """Decodes few messages, so that it takes a fraction of the time that judging does.

    Attributes:
        poses: of the topics that have any valid one.
    """

    def __init__(self, bag: Bag) -> None:
        self._bag = bag
        self._period = max(_SHORTEST, bag.seconds(bag.end) / _SAMPLES)
        self.poses: dict[Topic, Track] = {}
        self.links: dict[Link, Track] = {}
        self._kinds: dict[tuple[Topic, int], list[_Kind]] = defaultdict(list)
        self._latest: tuple[list[_Kind], _Kind | None] = ([], None)
        readers = {one: PoseReader(one.name, lambda _: None) for one in bag.topics_of(*POSES)}
        topics = [*readers, *bag.topics_of(TRANSFORMS)]
        for topic, time, message in bag.decoded(topics, self._is_due):
            if topic not in readers:
                tracks = self._hear_transforms(topic, bag.seconds(time), message)
            elif reading := readers[topic].read(message):
                tracks = [self.poses.setdefault(topic, Track(reading.frame, reading.child))]
                tracks[0].add(bag.seconds(time), reading.pose)
            else:
                continue
            kinds, known = self._latest
            if tracks and not known:
                names = [name.encode() for one in tracks for name in (one.parent, one.child)]
                kinds.append(_Kind([] if topic in readers else names, tracks))

    def _is_due(self, message: Message) -> bool:
        """Its length and the names in it tell the kind of a message, without decoding it."""
        topic, time, raw = message
        kinds = self._kinds[topic, len(raw)]
        kind = next((one for one in kinds if all(name in raw for name in one.names)), None)
        self._latest = kinds, kind
        if kind is None:
            return True
        kind.heard += 1
        if (seconds := self._bag.seconds(time)) >= kind.due or kind.heard < _FIRST:
            kind.due = seconds + self._period
            return True
        for track in kind.tracks:
            track.count += 1
        return False

    def _hear_transforms(self, topic: Topic, seconds: float, message: Any) -> list[Track]:
        tracks = []
        for one in message.transforms:
            link = link_of(topic, one)
            transform = Transform.of(one.transform.translation, one.transform.rotation)
            if transform.is_sound and link.parent != link.child:
                tracks.append(self.links.setdefault(link, Track(link.parent, link.child)))
                tracks[-1].add(seconds, transform)
        return tracks


def link_of(topic: Topic, transform: Any) -> Link:
    return Link(topic, transform.header.frame_id.lstrip("/"), transform.child_frame_id.lstrip("/"))
