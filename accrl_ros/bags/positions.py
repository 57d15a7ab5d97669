"""Where a bag says that the robot was, in the grid's frame."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from accrl_ros.bags.messages import GOAL_TOPICS, POSES, TRANSFORMS
from accrl_ros.bags.reading import Bag
from accrl_ros.bags.storage import Message, Topic
from accrl_ros.localization.placement import AMCL_POSE, MAP, Placement
from accrl_ros.localization.readings import PoseReader, Reading
from accrl_ros.util.errors import InputError

_LAG = 500_000_000  # nanoseconds that a pose waits for the transforms of its moment
_MOST_WAITING = 1000


class Position(NamedTuple):
    """`time` is in seconds since the bag began, and `stamp` by the robot's clock."""

    time: float
    x: float
    y: float
    stamp: float


def candidates(bag: Bag) -> list[Topic]:
    return [one for one in bag.topics_of(*POSES) if one.name.rpartition("/")[2] not in GOAL_TOPICS]


def pose_topic(bag: Bag, asked: str | None, frame: str | None) -> Topic:
    """Unasked, it is the only candidate, or the only one of one robot in the map's frame."""
    found = candidates(bag)
    if asked:
        for topic in bag.topics_of(*POSES):
            if topic.name.lstrip("/") == asked.lstrip("/"):
                return topic
    frames = {topic: _first_frame(bag, topic) for topic in found}
    in_map = [topic for topic in found if frames[topic] == (frame or MAP)]
    is_one_robot = len({topic.name.rpartition("/")[0] for topic in found}) == 1
    if not asked and (len(found) == 1 or (len(in_map) == 1 and is_one_robot)):
        return (in_map or found)[0]

    listed = ", ".join(f"{topic.name} (in '{frames[topic]}')" for topic in found)
    if not found:
        others = ", ".join(topic.name for topic in bag.topics)
        raise InputError(f"it has no topic of the types {', '.join(POSES)}; it has {others}")
    trouble = f"it has no poses on {asked}" if asked else "it has several pose topics"
    raise InputError(f"{trouble}; choose with --pose-topic among {listed}")


class Positions:
    """Iterates over one topic's poses. What would stop a robot is a warning here."""

    def __init__(self, bag: Bag, topic: Topic, frame: str | None, is_map: bool) -> None:
        self._bag, self.topic, self._own = bag, topic, _first_frame(bag, topic)
        self._transforms = _transform_topics(bag, topic)
        self._placement = Placement(frame or "", is_map, bag.warn_once)
        self._placement.option = "--map-frame"
        amcl = f"{topic.name.rpartition('/')[0]}/{AMCL_POSE}"
        self._placement.has_localizer = any(one.name == amcl for one in candidates(bag))
        self._read_links((frame or MAP).lstrip("/"))
        self.frame = self._placement.frame_for(self._own)

    def __iter__(self) -> Iterator[Position]:
        waiting: deque[tuple[int, Reading]] = deque()
        frames, reader = self._placement.frames, PoseReader(self.topic.name, self._bag.warn_once)
        is_linked = frames.connects(self._own, self.frame)
        children = frames.between(self._own, self.frame) if is_linked else []
        names = [(frames.links[child].parent.encode(), child.encode()) for child in children]

        def matters(message: Message) -> bool:
            """Most of /tf is about wheels and arms, and is not worth decoding."""
            topic, _, raw = message
            return topic == self.topic or any(one in raw and other in raw for one, other in names)

        topics = [self.topic, *self._transforms * bool(names)]
        for topic, time, message in self._bag.decoded(topics, matters):
            if topic != self.topic:
                self._placement.hear_transforms(message, _is_static(topic), self._seconds(time))
            elif reading := reader.read(message):
                waiting.append((time, reading))
            while waiting and (waiting[0][0] < time - _LAG or len(waiting) > _MOST_WAITING):
                yield self._placed(*waiting.popleft())
        for time, reading in waiting:
            yield self._placed(time, reading)

    def _placed(self, time: int, reading: Reading) -> Position:
        if reading.frame not in ("", self._own, self.frame):
            raise InputError(
                f"{self.topic.name} has poses in the frame '{reading.frame}' among others, and "
                "they cannot be brought into one"
            )
        seconds = self._seconds(time)
        x, y, _ = self._placement.place(reading, seconds)
        if doubt := self._placement.doubt(seconds):
            self._bag.warn_once(f"some poses on {self.topic.name} may be wrong, since {doubt}")
        return Position(seconds, x, y, reading.stamp)

    def _seconds(self, time: int) -> float:
        return (time - self._bag.start) / 1e9

    def _read_links(self, frame: str) -> None:
        """Read /tf until it links the poses' frame to this. That link also serves earlier poses."""
        frames = self._placement.frames
        for topic, _, message in self._bag.decoded(self._transforms * (self._own != frame)):
            frames.hear(message, _is_static(topic), only_new=True)
            if frames.connects(self._own, frame):
                break


def _is_static(topic: Topic) -> bool:
    return topic.name.endswith("tf_static")


def _first_frame(bag: Bag, topic: Topic) -> str:
    return next((str(one.header.frame_id).lstrip("/") for _, _, one in bag.decoded([topic])), "")


def _transform_topics(bag: Bag, poses: Topic) -> list[Topic]:
    """Those of the innermost namespace of the poses that has any, or else the shared ones."""
    spaces = {topic: topic.name.rpartition("/")[0] + "/" for topic in bag.topics_of(TRANSFORMS)}
    around = [space for space in spaces.values() if poses.name.startswith(space) or space == "/"]
    return [topic for topic, space in spaces.items() if space == max(around, key=len, default="")]
