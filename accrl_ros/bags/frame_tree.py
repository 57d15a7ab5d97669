"""The tree of frames that applies to one robot, from all the tf topics in a bag."""

import math
import re
from collections import defaultdict

from accrl_ros.bags.storage import Topic
from accrl_ros.bags.survey import Link, Survey
from accrl_ros.localization.frames import Tree
from accrl_ros.localization.jumps import SLIGHT
from accrl_ros.localization.placement import MAP


def is_map(frame: str) -> bool:
    """It is `map`, under any prefix."""
    return re.search(rf"(^|[/_]){MAP}$", frame) is not None


def is_odometry(frame: str) -> bool:
    return "odom" in frame.rpartition("/")[2]


class FrameTree(Tree[Link]):
    """Several robots may use the same frames' names, each on the tf of its own namespace.

    So a frame gets its parent from the innermost namespace round the `topic` that gives it one,
    or else from the only other that does and that is no other robot's.

    Attributes:
        links: by its child, each link in use.
        overruled: links that the same namespace gives to those children.
        tracks: of all links, also those of other robots.
    """

    def __init__(self, survey: Survey, topic: Topic) -> None:
        super().__init__()
        self.tracks = survey.links
        self._space = topic.namespace
        self._taken = {
            (other.namespace, track.parent)
            for other, track in survey.poses.items()
            if other.namespace != self._space
        }
        offered: dict[str, list[Link]] = defaultdict(list)
        for link in survey.links:
            offered[link.child].append(link)
        self.overruled: list[Link] = []
        for child, links in offered.items():
            if nearest := self._nearest(links):
                self.links[child], *others = sorted(nearest, key=self._merit, reverse=True)
                self.overruled += others

    def contradicts(self, link: Link) -> bool:
        """It says otherwise than the link in use, and is no mere copy on another topic."""
        used = self.links[link.child]
        track = self.tracks[link]
        other = self.tracks[used]
        apart = math.dist(track.poses[0].shift, other.at(track.times[0]).shift)
        return link.parent != used.parent or apart > SLIGHT

    def name_of(self, frame: str) -> str:
        """What tf calls a pose's frame: a robot's prefix is often on only one of the two."""
        known = {name for link in self.links.values() for name in (link.parent, link.child)}
        if not frame or frame in known or is_map(frame):
            return frame
        alike = [one for one in known if one.endswith(f"/{frame}") or frame.endswith(f"/{one}")]
        prefixed = f"{self._space}{frame}".lstrip("/")
        is_unprefixed = len(alike) == 1 and (self._space == "/" or frame.endswith(alike[0]))
        return prefixed if prefixed in alike else alike[0] if is_unprefixed else frame

    def map_of(self, frame: str) -> str | None:
        """`map`, if tf leads there, and else the nearest such frame with a prefix."""
        if self.connects(frame, MAP):
            return MAP
        beside = (one for one in (frame, *self.links) if one.endswith(f"/{MAP}"))
        maps = [*filter(is_map, self.ancestry(frame)[1:]), *beside]
        return next((one for one in maps if self.connects(frame, one)), None)

    def links_between(self, source: str, target: str) -> list[Link]:
        return [self.links[frame] for frame in self.between(source, target)]

    def _nearest(self, links: list[Link]) -> list[Link]:
        spaces = {link.topic.namespace for link in links}
        around = [space for space in spaces if self._space.startswith(space)]
        others = [space for space in spaces if (space, links[0].child) not in self._taken]
        space = max(around, key=len) if around else others[0] if len(others) == 1 else None
        return [link for link in links if link.topic.namespace == space]

    def _merit(self, link: Link) -> tuple[bool, bool, int]:
        """A localizer's outweighs odometry's, and one that is kept up outweighs a static one."""
        return is_map(link.parent), not link.is_static, self.tracks[link].count
