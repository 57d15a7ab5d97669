"""Choosing the robot's pose among what a bag offers, by evidence and not by topics' names."""

from typing import NamedTuple

from accrl_ros.bags.messages import ESTIMATE, POSES, TRANSFORMS
from accrl_ros.bags.pose_sources import LEAPING, SINGLE, SPARSE, PoseSource, pose_sources
from accrl_ros.bags.reading import Bag
from accrl_ros.bags.survey import Survey
from accrl_ros.localization.placement import AMCL_POSE
from accrl_ros.util.errors import InputError
from accrl_ros.util.wording import counted

_ALIKE, _SAME = 0.5, 0.15  # metres between two that are of one robot, and as good as each other
_MISSED = 1.0  # metres of the run that a source may lack at its ends


class Asked(NamedTuple):
    """What the user has said. Each may be empty."""

    pose_topic: str = ""
    base_frame: str = ""
    map_frame: str = ""


class Choice(NamedTuple):
    """`reason` is empty if the user chose. `has_localizer`: something else places the robot."""

    source: PoseSource
    reason: str
    has_localizer: bool


def choose_poses(bag: Bag, asked: Asked) -> Choice:
    survey = Survey(bag)
    topic, base, frame = (word.lstrip("/") for word in asked)
    sources = found = pose_sources(survey, frame, base)
    if topic:
        found = [one for one in found if one.topic.name.lstrip("/") == topic]
    if base:
        found = [one for one in found if one.is_tf]
    if not found:
        raise _lacking(bag, asked, pose_sources(survey, frame, ""))
    is_told = len(found) == 1 and (topic or base)
    source, reason = (found[0], "") if is_told else _by_evidence(bag, found)
    placed = (one for one in sources if one.grid_frame and one.may_share_a_robot_with(source))
    return Choice(source, reason, any(map(_shows_a_localizer, placed)))


def _shows_a_localizer(one: PoseSource) -> bool:
    """AMCL is known by its topic, as on a robot, since at rest it gives a single pose."""
    is_estimate = one.topic.kind == ESTIMATE and not one.flaw
    return one.is_tf or is_estimate or one.topic.name.endswith(AMCL_POSE)


def _by_evidence(bag: Bag, sources: list[PoseSource]) -> tuple[PoseSource, str]:
    paths = [one for one in sources if not one.flaw]
    if not paths:
        return _last_resort(bag, sources), "as the only candidate"
    # What the bag itself calls a robot is the measure of the others, and tf most of all.
    witness = max(paths, key=lambda one: (one.is_base, one.is_base and one.is_tf, one.track.count))
    gaps = {one: one.gap_to(witness) for one in paths if one is not witness} | {witness: 0.0}
    alike = [one for one in paths if gaps[one] <= _ALIKE]
    rivals = [one for one in paths if one not in alike]

    if len(rivals) == 1 and _is_localizer_of(rivals[0], witness):
        bag.warn_once(f"{rivals[0].name} and {witness.name} disagree on how the robot moved")
        return rivals[0], "as the only estimate in the map's frame"
    # Paths of one shape in several frames are no help, unless one of those leads to the grid's.
    frames = {one.frame for one in alike if witness.child not in one.tree.ancestry(one.frame)}
    is_unplaced = len(frames) > 1 and not any(one.grid_frame for one in alike)
    if is_unplaced or not all(_is_outweighed(one, witness) for one in rivals):
        raise InputError(f"it is not clear which is the robot's pose; {_among(sources)}")

    def merit(one: PoseSource) -> tuple[bool | int, ...]:
        is_whole = one.misses_of(witness) < _MISSED
        is_true = gaps[one] <= _SAME or not witness.grid_frame
        is_direct = one.frame == one.grid_frame
        is_placed = one.grid_frame is not None
        return is_placed, is_whole, is_true, not one.is_tf, is_direct, one.is_base, one.track.count

    chosen = max(alike, key=merit)
    if (missed := chosen.misses_of(witness)) >= _MISSED:
        bag.warn_once(f"{chosen.name} lacks at least {missed:.1f} m of the run on {witness.name}")
    findings = dict.fromkeys(alike, "agrees") | dict.fromkeys(rivals, "is somewhere else")
    others = [f"{one.name} {one.flaw or findings[one]}" for one in sources if one is not chosen]
    return chosen, f"by its motion; {', '.join(others)}" if others else "as the only candidate"


def _is_localizer_of(one: PoseSource, witness: PoseSource) -> bool:
    """Beside odometry that tf does not place, and whose wheels may have slipped."""
    is_estimate = one.topic.kind == ESTIMATE and one.grid_frame is not None
    return is_estimate and not witness.grid_frame and one.robot == witness.robot


def _is_outweighed(rival: PoseSource, witness: PoseSource) -> bool:
    """A path that is not where the robot's own frames put it: a point ahead, or a person."""
    if not witness.is_base or (rival.grid_frame and not witness.grid_frame):
        return False
    if rival.is_base:  # such as the wheels' odometry, beside a filter's
        is_own = rival.may_share_a_robot_with(witness) and not rival.is_tf
        return witness.is_tf and is_own and witness.tree.connects(rival.child, witness.child)
    return not (rival.topic.kind == ESTIMATE and rival.frame == rival.grid_frame)


def _last_resort(bag: Bag, sources: list[PoseSource]) -> PoseSource:
    """Goals are single, few, or held for a while. A localizer's poses may be few too."""
    left = [
        one
        for one in sources
        if one.flaw != SINGLE and (one.flaw not in (SPARSE, LEAPING) or one.topic.kind == ESTIMATE)
    ]
    if len(left) != 1:
        raise InputError(f"nothing in it moves as a robot does; {_among(sources)}")
    bag.warn_once(f"{left[0].name} {left[0].flaw}, so it may not be the robot's pose")
    return left[0]


def _lacking(bag: Bag, asked: Asked, sources: list[PoseSource]) -> InputError:
    if sources:
        what = f"the frame {asked.base_frame} on " * bool(asked.base_frame)
        return InputError(f"it has no poses of {what}{asked.pose_topic or 'tf'}; {_among(sources)}")
    if topics := ", ".join(topic.name for topic in bag.topics_of(*POSES)):
        return InputError(f"no pose on {topics} can be used: none is finite and has a quaternion")
    return InputError(
        f"it has no topic of the types {', '.join(POSES)}"
        f"{', and no frame of a robot moves on tf' * bool(bag.topics_of(TRANSFORMS))}; it has "
        f"{', '.join(topic.name for topic in bag.topics)}"
    )


def _among(sources: list[PoseSource]) -> str:
    lines = ["choose one of"]
    for one in sources:
        option = f"--pose-topic {one.topic.name}" + f" --base-frame {one.child}" * one.is_tf
        facts = f"{counted(one.track.count, 'pose')} in '{one.frame}'"
        flaw = f"; it {one.flaw}" if one.flaw not in (None, SINGLE) else ""
        lines.append(f"  {option}  ({facts}{flaw})")
    return "\n".join(lines)
