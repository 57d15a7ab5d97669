"""What in a bag may be the robot's pose, and the evidence on each: its motion, and its likeness."""

import math
import re
import statistics
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from accrl_ros.bags.frame_tree import FrameTree, is_map, is_odometry
from accrl_ros.bags.messages import ODOMETRY, TRANSFORMS
from accrl_ros.bags.storage import Topic
from accrl_ros.bags.survey import Survey, Track
from accrl_ros.gridworld.pose import Point
from accrl_ros.localization.jumps import SLIGHT, TOP_SPEED

_BASE = re.compile(r"(^|[/_])base_(link|footprint)$")  # as in REP 105 and REP 120
_STILL = 1e-3  # metres
_LEAP = 1.5  # metres; between two standstills, so far in one message is a new goal
_FEW, _SELDOM, _APART = 10, 2.0, 1.0  # poses, with seconds and metres between them
_PROBES, _STRIDE = 50, 12  # moments at which two are compared, and how many make one stretch
_MOSTLY, _DRIFT = 0.8, 0.2  # shares: of those moments, and of a stretch that odometry may be off

SINGLE, SPARSE = "has a single pose", "has only a few poses, seldom and far apart"
LEAPING, ERRATIC, FIXED = "only leaps from place to place", "jumps about", "never moves"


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

    @cached_property
    def flaw(self) -> str | None:
        """Why it does not look like a robot's path."""
        times, points = self.track.times, [pose.shift[:2] for pose in self.track.poses]
        if len(times) == 1:
            return SINGLE
        if self.is_base:
            return None
        steps = [math.dist(*pair) for pair in pairwise(points)]
        periods = [later - then for then, later in pairwise(times)]
        if max(steps) < _STILL:
            return FIXED
        is_seldom = statistics.median(periods) > _SELDOM and self.track.count < _FEW
        if is_seldom and statistics.median(steps) > _APART:
            return SPARSE
        moves = [at for at, step in enumerate(steps) if step >= _STILL]
        beside = [0.0, *steps, 0.0]
        leaps = sum(steps[at] > _LEAP and beside[at] + beside[at + 2] < _STILL for at in moves)
        if 2 * leaps > len(moves) and len(steps) > len(moves):
            return LEAPING
        # A fast vehicle is as far from its last pose, but it goes on the same way.
        jumps = sum(
            steps[at] > SLIGHT + TOP_SPEED * periods[at]
            and math.dist(points[max(at - 1, 0)], points[at + 1]) < 1.5 * steps[at]
            for at in moves
        )
        return ERRATIC if 2 * jumps > len(moves) else None

    def position(self, time: float, in_grid: bool) -> Point:
        pose = self.track.at(time)
        if self.is_tf:
            pose = self.tree.lookup(self.child, self.frame, time)
        if in_grid and self.grid_frame:
            pose = self.tree.lookup(self.frame, self.grid_frame, time).then(pose)
        return pose.shift[:2]

    def gap_to(self, other: "PoseSource") -> float:
        """Metres by which the two differ at most, most of the time.

        If tf does not join their frames, it is how far each goes in a while that is compared.
        """
        sparse, dense = sorted((self.track.times, other.track.times), key=len)
        times = [time for time in sparse if dense[0] <= time <= dense[-1]]
        times = times[:: len(times) // _PROBES + 1]
        in_grid = self.grid_frame is not None and self.grid_frame == other.grid_frame
        if not times or not (in_grid or self.may_share_a_robot_with(other)):
            return math.inf
        mine, its = ([one.position(time, in_grid) for time in times] for one in (self, other))
        if in_grid or self.frame == other.frame:
            gaps = list(map(math.dist, mine, its))
        else:
            stretches = ((at, max(at - _STRIDE, 0)) for at in range(1, len(times)))
            lengths = [[math.dist(one[a], one[b]) for one in (mine, its)] for a, b in stretches]
            gaps = [max((1 - _DRIFT) * max(pair) - min(pair), 0.0) for pair in lengths]
        return sorted(gaps)[math.floor(_MOSTLY * len(gaps))] if gaps else math.inf

    def may_share_a_robot_with(self, other: "PoseSource") -> bool:
        return self.robot == other.robot or not (self.robot and other.robot)

    def misses_of(self, other: "PoseSource") -> float:
        """Metres that the other goes before this one begins, and after it ends."""
        own, track = self.track.times, other.track
        return sum(math.dist(track.at(own[end]).shift, track.poses[end].shift) for end in (0, -1))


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
        bases = [base_frame] if base_frame else _base_frames(tree, named)
        for frame in bases or _moving_frames(tree, survey):
            links = [tree.links[one] for one in tree.ancestry(frame)[:-1]]
            links = [link for link in links if not link.is_static]
            moving = [link for link in links if survey.links[link].extent > SLIGHT] or links
            if moving and (link := moving[0]).topic.namespace == space:
                found.append(source(link.topic, survey.links[link], tree, frame, bool(bases)))
    return found


def _base_frames(tree: FrameTree, named: set[str]) -> list[str]:
    """The outermost of each robot. An arm or a sensor on it may have a base too."""
    bases = {frame for frame in tree.links if frame in named or _BASE.search(frame)}
    above = {one for frame in bases for one in tree.ancestry(frame)}
    bases |= {
        frame
        for frame, link in tree.links.items()
        if is_odometry(link.parent) and link.parent not in above and not _is_fixed(frame)
    }
    return sorted(frame for frame in bases if bases.isdisjoint(tree.ancestry(frame)[1:]))


def _moving_frames(tree: FrameTree, survey: Survey) -> list[str]:
    """As a tracker gives them."""
    links = (link for link in tree.links.values() if not _is_fixed(link.child))
    return sorted(link.child for link in links if survey.links[link].extent > SLIGHT)


def _is_fixed(frame: str) -> bool:
    """It moves only when it is corrected."""
    return is_map(frame) or is_odometry(frame)
