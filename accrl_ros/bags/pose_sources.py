"""What in a bag may be the robot's pose, and how far two such sources agree."""

import bisect
import math
import re
import statistics
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from accrl_ros.bags.first_guess import is_localizer
from accrl_ros.bags.frame_tree import FrameTree, is_map, is_odometry
from accrl_ros.bags.messages import ODOMETRY, TRANSFORMS
from accrl_ros.bags.motion import flaw_of, noise_of
from accrl_ros.bags.storage import Topic
from accrl_ros.bags.survey import Survey, Track
from accrl_ros.gridworld.pose import Point
from accrl_ros.localization.jumps import SLIGHT
from accrl_ros.localization.placement import AMCL_POSE
from accrl_ros.localization.transform import Transform

_BASE = re.compile(r"(^|[/_])base_(link|footprint)$")  # as in REP 105 and REP 120
_PROBES, _LASTING = 400, 3  # moments at which two are compared, and so many in a row that count
_SAME_CLOCK = 0.5  # seconds
_OUTLIERS = 0.1  # a share of those moments
_DRIFT = 0.2  # the share of a stretch by which odometry may be off


class Gap(NamedTuple):
    """Metres by which two sources differ, beyond their `noise`: most of the time, and at worst."""

    usual: float
    worst: float
    noise: float = 0.0


@dataclass(eq=False)
class PoseSource:
    """A pose topic, or a frame on a tf topic.

    Attributes:
        frame: that of its poses, as tf calls it.
        child: the frame whose pose it is; empty if the messages do not say.
        grid_frame: to which tf leads from `frame`, if it does.
        is_base: the bag says that it is a robot's, as odometry or as a base's frame.
    """

    topic: Topic
    track: Track
    tree: FrameTree
    frame: str
    child: str
    grid_frame: str | None
    is_base: bool

    @property
    def is_tf(self) -> bool:
        return self.topic.kind == TRANSFORMS

    @property
    def name(self) -> str:
        return f"{self.child} on {self.topic.name}" if self.is_tf else self.topic.name

    @property
    def robot(self) -> str:
        """The prefix of its frames, or its outermost namespace. It may be empty."""
        return self.child.rpartition("/")[0] or self.topic.namespace.split("/")[1]

    @property
    def is_localizer(self) -> bool:
        return is_localizer(self.topic)

    @property
    def is_amcl(self) -> bool:
        """It is known by its topic, as on a robot, since at rest it gives a single pose."""
        return self.topic.name.rpartition("/")[2] == AMCL_POSE

    @cached_property
    def flaw(self) -> str | None:
        """Why it does not look like a robot's path."""
        is_known = self.is_amcl or (self.is_base and self.track.count > 1)
        return None if is_known else flaw_of(self.track, self.is_localizer)

    def position(self, time: float, in_grid: bool) -> Point:
        pose = self.track.at(time)
        if self.is_tf:
            pose = self.tree.lookup(self.child, self.frame, time)
        if in_grid and self.grid_frame:
            pose = self.tree.lookup(self.frame, self.grid_frame, time).then(pose)
        return pose.shift[:2]

    def gap_to(self, other: "PoseSource") -> Gap:
        """If tf does not join their frames, it is how far each goes in a while that is compared."""
        sparse, dense = sorted((self.track, other.track), key=lambda track: track.count)
        samples = zip(sparse.times, sparse.poses, strict=True)
        seen = [time for time, pose in samples if pose != Transform()] or sparse.times
        times = [time for time in seen if dense.times[0] <= time <= dense.times[-1]] or seen[-1:]
        times = times[:: len(times) // _PROBES + 1]
        in_grid = self.grid_frame is not None and self.grid_frame == other.grid_frame
        if not (in_grid or self.may_share_a_robot_with(other)):
            return Gap(math.inf, math.inf)
        mine, its = ([one.position(time, in_grid) for time in times] for one in (self, other))
        if in_grid or self.frame == other.frame:
            gaps = list(map(math.dist, mine, its))
        else:
            stretches = ((at, max(at - len(times) // 3 - 1, 0)) for at in range(len(times)))
            lengths = [[math.dist(one[a], one[b]) for one in (mine, its)] for a, b in stretches]
            gaps = [(1 - _DRIFT) * max(pair) - min(pair) for pair in lengths]
        worst = max(min(gaps[at : at + _LASTING]) for at in range(max(len(gaps) - _LASTING, 0) + 1))
        noise = noise_of(self.track) + noise_of(other.track)
        return Gap(statistics.median(gaps) - noise, worst - noise, noise)

    def has_clock_of(self, other: "PoseSource") -> bool:
        """Tell whether the two stamp what is recorded together alike, but for a few outliers."""
        times = self.track.times[:: len(self.track.times) // _PROBES + 1]
        offsets = [abs(self.track.clock_at(time) - other.track.clock_at(time)) for time in times]
        return sum(offset > _SAME_CLOCK for offset in offsets) <= _OUTLIERS * len(offsets)

    def may_share_a_robot_with(self, other: "PoseSource") -> bool:
        return self.robot == other.robot or not (self.robot and other.robot)

    def misses_of(self, other: "PoseSource") -> float:
        """Metres by which the other strays from the straight lines between this one's poses.

        Those lines are drawn on the other's own path, so that the two need no common frame.
        """
        own, track, worst = self.track.times, other.track, 0.0
        for time, point in zip(track.times, track.points, strict=True):
            at = bisect.bisect(own, time)
            start, end = (track.at(own[n]).shift for n in (max(at - 1, 0), min(at, len(own) - 1)))
            worst = max(worst, _off_line(complex(*point), complex(*start[:2]), complex(*end[:2])))
        return worst


def _off_line(point: complex, start: complex, end: complex) -> float:
    share = min(max(((point - start) / (end - start)).real, 0.0), 1.0) if end != start else 0.0
    return abs(point - start - share * (end - start))


def pose_sources(survey: Survey, map_frame: str, base_frame: str) -> list[PoseSource]:
    """Of tf, only the `base_frame` if one is given."""

    def source(
        topic: Topic, track: Track, tree: FrameTree, child: str, is_base: bool
    ) -> PoseSource:
        frame = tree.name_of(track.parent)
        target = map_frame or tree.map_of(frame)
        grid_frame = target if target and tree.connects(frame, target) else None
        return PoseSource(topic, track, tree, frame, child, grid_frame, is_base)

    trees = {one.namespace: one for one in (*survey.poses, *(link.topic for link in survey.links))}
    tree_of = {space: FrameTree(survey, topic) for space, topic in trees.items()}
    found = [
        source(topic, track, tree_of[topic.namespace], track.child, topic.kind == ODOMETRY)
        for topic, track in sorted(survey.poses.items())
    ]
    named = {one.child for one in found if one.is_base}
    for space, tree in sorted(tree_of.items()):
        bases = [base_frame] if base_frame else _base_frames(tree, survey, named)
        for frame in bases or _tracked_frames(tree):
            links = [tree.links[one] for one in tree.ancestry(frame)[:-1]]
            links = [link for link in links if not link.is_static]
            moving = [link for link in links if survey.links[link].extent > SLIGHT] or links
            if moving and (link := moving[0]).topic.namespace == space:
                found.append(source(link.topic, survey.links[link], tree, frame, bool(bases)))
    return found


def _base_frames(tree: FrameTree, survey: Survey, named: set[str]) -> list[str]:
    """The outermost of each robot. An arm or a sensor on it may have a base too."""
    bases = {frame for frame in tree.links if frame in named or _BASE.search(frame)}
    above = {one for frame in bases for one in tree.ancestry(frame)}
    driven = [
        link
        for link in tree.links.values()
        if is_odometry(link.parent) and link.parent not in above and not _is_fixed(link.child)
    ]
    moving = [link for link in driven if survey.links[link].extent > SLIGHT]
    bases.update(link.child for link in moving or driven)
    return sorted(frame for frame in bases if bases.isdisjoint(tree.ancestry(frame)[1:]))


def _tracked_frames(tree: FrameTree) -> list[str]:
    """As a tracker gives them: each in a frame that stands."""

    def stands(frame: str) -> bool:
        return frame not in tree.links or _is_fixed(frame) or tree.links[frame].is_static

    return sorted(
        frame
        for frame in tree.links
        if not stands(frame) and all(map(stands, tree.ancestry(frame)[1:]))
    )


def _is_fixed(frame: str) -> bool:
    """It moves only when it is corrected."""
    return is_map(frame) or is_odometry(frame)
