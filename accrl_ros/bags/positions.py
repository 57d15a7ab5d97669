"""Where a bag says that the robot was, in the grid's frame."""

import bisect
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

from accrl_ros.bags.frame_tree import is_map, is_odometry
from accrl_ros.bags.pose_choice import Choice
from accrl_ros.bags.pose_sources import PoseSource
from accrl_ros.bags.reading import Bag
from accrl_ros.bags.screening import Position, Screen
from accrl_ros.bags.stamps import StampMatcher
from accrl_ros.bags.storage import Message, Topic
from accrl_ros.bags.survey import Link, link_of
from accrl_ros.localization.frames import seconds_of
from accrl_ros.localization.placement import MAP, NoTransformError, Placement
from accrl_ros.localization.readings import PoseReader, Reading
from accrl_ros.localization.transform import Transform
from accrl_ros.util.errors import InputError

_LAG = 0.5  # seconds that a pose waits for the transforms of its moment
_MOST_WAITING = 1000
_AHEAD = 30.0  # seconds of stamps that such a wait may span, in a fast simulation
_SLOW = 3.0  # seconds that a localizer may take over its next transform


class _Heard(NamedTuple):
    """A pose, with its stamp by the clock of the localizer's transform."""

    time: float
    reading: Reading | None
    stamp: float


class Positions:
    """Iterates over one source's poses, without those that the robot never had.

    Attributes:
        frame: the grid's.
        screen: knows what was dropped.
        doubt: on them all.
        reason: why this source was chosen; empty if the user named it.
    """

    def __init__(self, bag: Bag, choice: Choice, asked: str, is_on_a_map: bool) -> None:
        self._bag = bag
        self.source = choice.source
        self.doubt = choice.doubt
        self.reason = choice.reason
        source = self.source
        tree = self.source.tree
        self.screen = Screen(source, choice.leaps, bag.warn_once)
        self._reader = PoseReader(source.name, bag.warn_once)
        self._own = source.track.parent
        if source.frame != self._own:
            bag.warn_once(f"taking the poses' frame '{self._own}' for '{source.frame}' of tf")
        # The placement knows a map by its plain name only.
        target = asked or (source.grid_frame if source.grid_frame != MAP else "") or ""
        placement = Placement(target, is_on_a_map, bag.warn_once)
        self._placement = placement
        placement.option = "--map-frame"
        placement.speed = self.screen.speed
        placement.has_localizer = choice.has_localizer or (is_on_a_map and _has_localizer(source))
        start = source.child if source.is_tf else source.frame
        reached = tree.links_between(start, source.grid_frame or tree.ancestry(start)[-1])
        self._links = {*reached, *tree.links_between(start, source.frame)}
        above = tree.links_between(source.frame, source.grid_frame or source.frame)
        self._correction = next((link for link in above if not link.is_static), None)
        self._stamps = StampMatcher(self._warn_of_clocks)
        self._read_links()
        self.frame = placement.frame_for(source.frame)
        self._check_frames()
        if source.frame and not placement.frames.connects(source.frame, self.frame):
            self.doubt = self.doubt or (
                f"nothing places the frame '{source.frame}' on the map; if the robot started at "
                f"the map's origin, set --map-frame to '{source.frame}'"
            )

    def __iter__(self) -> Iterator[Position]:
        return self.screen.screened(self._placed())

    def _placed(self) -> Iterator[Position]:
        waiting = deque[_Heard]()
        for topic, time, message in self._messages(with_poses=True):
            seconds = self._bag.seconds(time)
            for reading in self._hear(topic, seconds, message):
                stamp = reading.stamp if reading else 0.0
                matched = self._stamps.by_clock_of_transform(seconds, stamp)
                waiting.append(_Heard(seconds, reading, matched))
            while waiting and (waiting[0].time < seconds - _LAG or len(waiting) > _MOST_WAITING):
                yield from self._place(*waiting.popleft())
        for heard in waiting:
            yield from self._place(*heard)

    def _messages(self, with_poses: bool) -> Iterator[tuple[Topic, int, Any]]:
        names = [(link.parent.encode(), link.child.encode()) for link in self._links]
        poses = [self.source.topic] if with_poses and not self.source.is_tf else []

        def matters(message: Message) -> bool:
            """Most of /tf is about wheels and arms, and is not worth decoding."""
            topic, _, raw = message
            return topic in poses or any(one in raw and other in raw for one, other in names)

        return self._bag.decoded({*poses, *(link.topic for link in self._links)}, matters)

    def _hear(self, topic: Topic, seconds: float, message: Any) -> Iterator[Reading | None]:
        """The poses in it; None for an invalid one."""
        source = self.source
        frames = self._placement.frames
        if topic == source.topic and not source.is_tf:
            yield self._reader.read(message)
            return
        for link, one in self._wanted(topic, seconds, message):
            self._placement.hear_transforms([one], link.is_static, seconds)
            if link == self._correction:
                self._stamps.hear_transform(seconds, seconds_of(one.header.stamp))
            if source.is_tf and (link.parent, link.child) == (source.frame, source.track.child):
                reading = self._reader.read(one)
                within = frames.lookup(source.child, link.child, seconds_of(one.header.stamp))
                yield reading and reading._replace(pose=reading.pose.then(within))

    def _wanted(self, topic: Topic, seconds: float, message: Any) -> Iterator[tuple[Link, Any]]:
        for transform in message.transforms:
            link = link_of(topic, transform)
            if link not in self._links:
                continue
            if seconds >= self.source.tree.tracks[link].begins:
                yield link, transform
            else:
                self._bag.warn_once(
                    f"leaving out the localizer's first guess of {link.parent} -> {link.child}, "
                    "from before it had the initial pose"
                )

    def _warn_of_clocks(self) -> None:
        assert self._correction is not None
        self._bag.warn_once(
            f"{self.source.name} and the transform {self._correction.parent} -> "
            f"{self._correction.child} are stamped by different clocks; going by when they were "
            "recorded"
        )

    def _read_links(self) -> None:
        """The first transform of each link also serves earlier poses."""
        frames = self._placement.frames
        for topic, time, message in self._messages(with_poses=False):
            for link, one in self._wanted(topic, self._bag.seconds(time), message):
                frames.hear([one], link.is_static, only_new=True)
            if len(frames.links) == len(self._links):
                break

    def _check_frames(self) -> None:
        tree = self.source.tree
        frames = self._placement.frames
        own = self.source.frame
        for link in tree.overruled:
            if (used := tree.links[link.child]) in self._links and tree.contradicts(link):
                self._bag.warn_once(
                    f"'{link.child}' is placed twice: using {used.parent} -> {used.child} on "
                    f"{used.topic.name}, and not {link.parent} -> {link.child} on {link.topic.name}"
                )
        root = tree.ancestry(own)[-1]
        if not frames.connects(own, self.frame) and frames.lookup(own, root, 0) != Transform():
            raise NoTransformError(
                f"poses come in the frame '{own}', from which no transform leads to "
                f"'{self.frame}'; one leads to '{root}', so set --map-frame to that, or to '{own}'"
            )

    def _place(self, seconds: float, reading: Reading | None, stamp: float) -> Iterator[Position]:
        placement = self._placement
        if reading is None or self.screen.is_placeholder(seconds, reading):
            self.screen.dropped += 1
            return
        if reading.frame == self._own != self.source.frame:
            reading = reading._replace(frame=self.source.frame)
        elif reading.frame not in ("", self._own, self.frame):
            raise InputError(
                f"{self.source.name} has poses in the frame '{reading.frame}' among others, and "
                "they cannot be brought into one"
            )
        x, y, _ = placement.place(reading._replace(stamp=stamp), seconds)
        position = Position(seconds, x, y, reading.stamp, self._doubt_at(seconds, stamp))
        yield from self.screen.unless_lost(position, placement.jumps)

    def _doubt_at(self, seconds: float, stamp: float) -> str | None:
        """Hindsight shows whether a transform has ceased, is merely slow, or has yet to begin."""
        placement = self._placement
        tree = self.source.tree
        if not (doubt := placement.doubt(seconds)) or placement.why_lost(seconds):
            return doubt
        link = next(
            one for one in tree.links_between(self.source.frame, self.frame) if not one.is_static
        )
        if 0 < stamp <= placement.frames.links[link.child].stamp < stamp + _AHEAD:
            return None  # The bag is read ahead of the poses, and has this one's transform.
        times = tree.tracks[link].times
        if not (at := bisect.bisect(times, seconds)):
            return f"the transform {link.parent} -> {link.child} only begins at {times[0]:.1f} s"
        usual = (times[-1] - times[0]) / len(times)  # between two samples
        if at == len(times):
            return doubt if seconds - times[-1] > usual else None
        return doubt if times[at] - times[at - 1] > _SLOW + usual else None


def _has_localizer(source: PoseSource) -> bool:
    """Something in the bag, if not for this robot, places odometry on a map."""
    return any(is_map(link.parent) and is_odometry(link.child) for link in source.tree.tracks)
