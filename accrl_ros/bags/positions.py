"""Where a bag says that the robot was, in the grid's frame."""

import math
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

from accrl_ros.bags.frames import Frames, seconds_of
from accrl_ros.bags.messages import GOAL_TOPICS, POSES, TRANSFORMS
from accrl_ros.bags.reading import Bag
from accrl_ros.bags.storage import Message, Topic
from accrl_ros.util.errors import InputError

MAP = "map"
_LAG = 500_000_000  # nanoseconds that a pose waits for the transforms of its moment
_MOST_WAITING = 1000
_FURTHEST = 1e9  # metres


class Position(NamedTuple):
    """`time` is in seconds since the bag began."""

    time: float
    x: float
    y: float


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
    """Iterates over one topic's poses.

    The grid's `frame` is the one asked for; else `map`, if the grid is a Nav2 map or /tf leads
    there; else the poses' own.
    """

    def __init__(self, bag: Bag, topic: Topic, frame: str | None, is_map: bool) -> None:
        self._bag, self.topic, self._is_asked = bag, topic, bool(frame)
        self._transforms = _transform_topics(bag, topic)
        self._frames, self._searched = Frames(), set[str]()
        own = self._own = _first_frame(bag, topic)
        self.frame = (frame or MAP).lstrip("/")
        if not (frame or is_map or self._reaches(own)):
            self.frame = own
        elif not (frame or is_map) and own != self.frame:
            bag.warn_once(
                f"taking the grid to lie in the frame '{MAP}', to which /tf leads from '{own}'; "
                f"--map-frame {own} keeps to the poses' own"
            )
        self._needs_transforms = own != self.frame and self._reaches(own)

    def __iter__(self) -> Iterator[Position]:
        waiting: deque[tuple[int, Any]] = deque()
        links = self._frames.links(self._own, self.frame) if self._needs_transforms else []
        names = [(parent.encode(), child.encode()) for parent, child in links]

        def matters(message: Message) -> bool:
            """Most of /tf is about wheels and arms, and is not worth decoding."""
            topic, _, raw = message
            return topic == self.topic or any(one in raw and other in raw for one, other in names)

        topics = [self.topic, *self._transforms * self._needs_transforms]
        for topic, time, message in self._bag.decoded(topics, matters):
            if topic == self.topic:
                waiting.append((time, message))
            else:
                self._frames.hear(message)
            while waiting and (waiting[0][0] < time - _LAG or len(waiting) > _MOST_WAITING):
                yield from self._placed(*waiting.popleft())
        for time, message in waiting:
            yield from self._placed(time, message)

    def _placed(self, time: int, message: Any) -> Iterator[Position]:
        given = getattr(message.pose, "pose", message.pose).position
        point, source = (given.x, given.y, given.z), message.header.frame_id.lstrip("/")
        if source != self.frame:
            point = point if math.isfinite(given.z) else (given.x, given.y, 0.0)
            if self._needs_transforms and source == self._own:
                stamp = seconds_of(message.header.stamp)
                point = self._frames.move(point, source, self.frame, stamp)
            else:
                self._take_as_one(source)
        if math.hypot(*point[:2]) < _FURTHEST:
            yield Position((time - self._bag.start) / 1e9, *point[:2])
        else:
            self._bag.warn_once(f"dropping poses on {self.topic.name} that are not finite")

    def _take_as_one(self, source: str) -> None:
        """Odometry often begins at the map's origin. A topic that changes its frame is refused."""
        trouble = f"{self.topic.name} has poses in the frame '{source}'"
        if source and source != self._own:
            raise InputError(f"{trouble} among others, and they cannot be brought into one")
        trouble += f", from which no transform leads to '{self.frame}'"
        if self._is_asked and source:
            raise InputError(trouble)
        self._bag.warn_once(f"{trouble}; taking the two frames to be the same")

    def _reaches(self, source: str) -> bool:
        """Read /tf until it links a frame to the grid's. That link also serves earlier poses."""
        if source not in self._searched and source != self.frame:
            self._searched.add(source)
            for _, _, message in self._bag.decoded(self._transforms):
                self._frames.hear(message, only_new=True)
                if self._frames.connects(source, self.frame):
                    break
        return self._frames.connects(source, self.frame)


def _first_frame(bag: Bag, topic: Topic) -> str:
    return next((str(one.header.frame_id).lstrip("/") for _, _, one in bag.decoded([topic])), "")


def _transform_topics(bag: Bag, poses: Topic) -> list[Topic]:
    """Those of the innermost namespace of the poses that has any, or else the shared ones."""
    spaces = {topic: topic.name.rpartition("/")[0] + "/" for topic in bag.topics_of(TRANSFORMS)}
    around = [space for space in spaces.values() if poses.name.startswith(space) or space == "/"]
    return [topic for topic, space in spaces.items() if space == max(around, key=len, default="")]
