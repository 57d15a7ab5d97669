"""Choosing the robot's pose in a bag as a live robot does: tf's base, or the only candidate."""

import bisect
import math
from typing import NamedTuple

from accrl_ros.bags.first_guess import Leaps, forget_first_guesses
from accrl_ros.bags.messages import POSES, TRANSFORMS
from accrl_ros.bags.pose_sources import Kind, PoseSource, pose_sources
from accrl_ros.bags.reading import Bag
from accrl_ros.bags.survey import Survey
from accrl_ros.util.errors import NEXT_LINE, InputError
from accrl_ros.util.escaping import escaped
from accrl_ros.util.wording import counted

_UNSEEN = 0.5  # metres; AMCL speaks after 0.25
_REASONS = {
    Kind.BASE: "as the robot's base on tf",
    Kind.ODOMETRY: "as the robot's odometry",
    Kind.AMCL: "as the localizer's pose",
    Kind.OTHER: "as the only candidate",
}


class Asked(NamedTuple):
    """What the user has said. Each may be empty."""

    pose_topic: str = ""
    base_frame: str = ""
    map_frame: str = ""


class Choice(NamedTuple):
    """The source to judge.

    Attributes:
        reason: in words; empty if the user chose.
        doubt: why it may not show the robot's whole path.
        has_localizer: something in the bag places the robot on the grid.
        leaps: tells where the source leaps, if it is a localizer's topic.
    """

    source: PoseSource
    reason: str
    doubt: str | None
    has_localizer: bool
    leaps: Leaps | None


def choose_poses(bag: Bag, asked: Asked) -> Choice:
    """Raises InputError, with the candidates, if the choice would be a guess."""
    survey = Survey(bag)
    forget_first_guesses(survey)
    topic, base, frame = (word.lstrip("/") for word in asked)
    sources = pose_sources(survey, frame, base)
    found = sources
    if topic:
        found = [one for one in found if one.topic.name.lstrip("/") == topic]
    if base:
        found = [one for one in found if one.is_tf]
    if not found:
        raise _lacking(bag, asked, pose_sources(survey, frame, ""))
    if len(found) == 1 and (topic or base):
        chosen = found[0]
        reason = ""
    else:
        chosen = _the_robots(found)
        reason = _REASONS[chosen.kind]
    has_localizer = any(
        one.grid_frame and one.may_share_a_robot_with(chosen)
        for one in sources
        if one.is_tf or one.kind is Kind.AMCL
    )
    leaps = Leaps(survey, chosen.topic) if chosen.is_localizer else None
    return Choice(chosen, reason, _missing_part(chosen, sources), has_localizer, leaps)


def _the_robots(sources: list[PoseSource]) -> PoseSource:
    """Take the best kind that tells of a robot, and first of those that reach the grid's frame."""
    candidates = [one for one in sources if one.kind is not Kind.GOAL]
    of_robots = [one for one in candidates if one.kind is not Kind.OTHER]
    shortlist = [one for one in of_robots if one.grid_frame] or of_robots or candidates
    if not shortlist:
        raise InputError(f"it has only poses that are sent to a robot; {_among(sources)}")
    best = min(shortlist, key=lambda one: one.kind)
    has_an_equal = any(one.kind is best.kind and one is not best for one in shortlist)
    has_another_robot = not all(best.may_share_a_robot_with(one) for one in of_robots)
    has_a_better_frame = not best.grid_frame and any(one.grid_frame for one in candidates)
    if has_an_equal or has_another_robot or has_a_better_frame:
        raise InputError(f"it is not clear which is the robot's pose; {_among(sources)}")
    return best


def _missing_part(chosen: PoseSource, sources: list[PoseSource]) -> str | None:
    """Say so if the odometry shows that the robot drove on after the last of the chosen poses."""
    end = chosen.track.times[-1]
    for one in sources:
        if one.kind in (Kind.BASE, Kind.ODOMETRY) and one.may_share_a_robot_with(chosen):
            last_seen = one.track.at(end).shift
            later = one.track.poses[bisect.bisect(one.track.times, end + chosen.track.period) :]
            if any(math.dist(last_seen, pose.shift) > _UNSEEN for pose in later):
                return f"{chosen.name} ends at {end:.1f} s, but {one.name} shows the robot go on"
    return None


def _lacking(bag: Bag, asked: Asked, sources: list[PoseSource]) -> InputError:
    if sources:
        what = asked.pose_topic or "tf"
        if asked.base_frame:
            what = f"the frame {asked.base_frame} on {what}"
        return InputError(f"it has no poses of {what}; {_among(sources)}")
    if topics := ", ".join(topic.name for topic in bag.topics_of(*POSES)):
        return InputError(f"no pose on {topics} can be used: none is finite and has a quaternion")
    words = f"it has no topic of the types {', '.join(POSES)}"
    if bag.topics_of(TRANSFORMS):
        words += ", and no frame of a robot moves on tf"
    return InputError(f"{words}; it has {', '.join(topic.name for topic in bag.topics)}")


def _among(sources: list[PoseSource]) -> str:
    lines = ["choose one of"]
    for one in sources:
        option = f"--pose-topic {one.topic.name}"
        if one.is_tf:
            option += f" --base-frame {one.child}"
        lines.append(escaped(f"{option}  ({counted(one.track.count, 'pose')} in '{one.frame}')"))
    return NEXT_LINE.join(lines)
