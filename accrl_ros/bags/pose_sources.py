"""What in a bag may be the robot's pose."""

import re
from dataclasses import dataclass
from enum import IntEnum, auto

from accrl_ros.bags.first_guess import is_localizer
from accrl_ros.bags.frame_tree import FrameTree, is_map, is_odometry
from accrl_ros.bags.messages import ODOMETRY, TRANSFORMS
from accrl_ros.bags.storage import Topic
from accrl_ros.bags.survey import Survey, Track
from accrl_ros.localization.jumps import SLIGHT
from accrl_ros.localization.placement import AMCL_POSE

_BASE = re.compile(r"(^|[/_])base_(link|footprint)$")  # as in REP 105 and REP 120
_GOALS = ("goal_pose", "goal_update", "goal", "initialpose")  # The topics of Nav2 and RViz.


class Kind(IntEnum):
    """What a source says that it is. The first is the best evidence of the robot's pose."""

    BASE = auto()
    ODOMETRY = auto()
    AMCL = auto()
    OTHER = auto()
    GOAL = auto()


@dataclass(eq=False)
class PoseSource:
    """A pose topic, or a frame on a tf topic.

    Attributes:
        frame: that of its poses, as tf calls it.
        child: the frame whose pose it is; empty if the messages do not say.
        grid_frame: to which tf leads from `frame`, if it does.
    """

    topic: Topic
    track: Track
    tree: FrameTree
    frame: str
    child: str
    grid_frame: str | None
    kind: Kind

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

    def may_share_a_robot_with(self, other: "PoseSource") -> bool:
        return self.robot == other.robot or not (self.robot and other.robot)


def pose_sources(survey: Survey, map_frame: str, base_frame: str) -> list[PoseSource]:
    """Of tf, only the `base_frame` if one is given."""

    def source(topic: Topic, track: Track, tree: FrameTree, child: str, kind: Kind) -> PoseSource:
        frame = tree.name_of(track.parent)
        target = map_frame or tree.map_of(frame)
        grid_frame = target if target and tree.connects(frame, target) else None
        return PoseSource(topic, track, tree, frame, child, grid_frame, kind)

    trees = {one.namespace: one for one in (*survey.poses, *(link.topic for link in survey.links))}
    tree_of = {space: FrameTree(survey, topic) for space, topic in trees.items()}
    found = [
        source(topic, track, tree_of[topic.namespace], track.child, _kind_of(topic))
        for topic, track in sorted(survey.poses.items())
    ]
    named = {one.child for one in found if one.kind is Kind.ODOMETRY}
    for space, tree in sorted(tree_of.items()):
        bases = [base_frame] if base_frame else _base_frames(tree, survey, named)
        kind = Kind.BASE if bases else Kind.OTHER
        for frame in bases or _tracked_frames(tree):
            links = [tree.links[one] for one in tree.ancestry(frame)[:-1]]
            links = [link for link in links if not link.is_static]
            moving = [link for link in links if survey.links[link].extent > SLIGHT] or links
            if moving and (link := moving[0]).topic.namespace == space:
                found.append(source(link.topic, survey.links[link], tree, frame, kind))
    return found


def _kind_of(topic: Topic) -> Kind:
    name = topic.name.rpartition("/")[2]
    if topic.kind == ODOMETRY:
        return Kind.ODOMETRY
    if name == AMCL_POSE:
        return Kind.AMCL
    return Kind.GOAL if name in _GOALS else Kind.OTHER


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
