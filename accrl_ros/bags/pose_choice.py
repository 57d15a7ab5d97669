"""Choosing the robot's pose among what a bag offers, by evidence and not by topics' names."""

from typing import NamedTuple

from accrl_ros.bags.first_guess import Leaps, forget_first_guesses
from accrl_ros.bags.messages import POSES, TRANSFORMS
from accrl_ros.bags.motion import FEW, FIXED, LEAPING, SINGLE
from accrl_ros.bags.pose_sources import Gap, PoseSource, pose_sources
from accrl_ros.bags.reading import Bag
from accrl_ros.bags.survey import Survey
from accrl_ros.util.errors import NEXT_LINE, InputError
from accrl_ros.util.escaping import escaped
from accrl_ros.util.wording import counted

_ALIKE, _SAME = 0.5, 0.2  # metres between two that are of one robot, and as good as each other
_ALONE = "as the only candidate"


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
    reason: str = ""
    doubt: str | None = None
    has_localizer: bool = False
    leaps: Leaps | None = None


def choose_poses(bag: Bag, asked: Asked) -> Choice:
    survey = Survey(bag)
    forget_first_guesses(survey)
    topic, base, frame = (word.lstrip("/") for word in asked)
    sources = found = pose_sources(survey, frame, base)
    if topic:
        found = [one for one in found if one.topic.name.lstrip("/") == topic]
    if base:
        found = [one for one in found if one.is_tf]
    if not found:
        raise _lacking(bag, asked, pose_sources(survey, frame, ""))
    choice = Choice(found[0]) if len(found) == 1 and (topic or base) else _by_evidence(found)
    if choice.source.is_localizer:
        choice = choice._replace(leaps=Leaps(survey, choice.source.topic))
    localizers = (one for one in sources if not one.flaw and (one.is_tf or one.is_localizer))
    placed = (one for one in localizers if one.grid_frame)
    return choice._replace(has_localizer=any(map(choice.source.may_share_a_robot_with, placed)))


def _by_evidence(sources: list[PoseSource]) -> Choice:
    paths = [one for one in sources if not one.flaw]
    if not paths:
        return _last_resort(sources)
    # What the bag itself calls a robot is the measure of the others, and tf most of all.
    witness = max(paths, key=lambda one: (one.is_base, one.is_base and one.is_tf, one.track.count))
    gaps = {one: one.gap_to(witness) for one in paths if one is not witness} | {witness: Gap(0, 0)}
    alike = [one for one in paths if gaps[one].worst <= _ALIKE]
    rivals = [one for one in paths if one not in alike]
    if len(rivals) == 1 and _is_localizer_of(rivals[0], witness):
        doubt = f"{rivals[0].name} and {witness.name} disagree on how the robot moved"
        return Choice(rivals[0], "as the only estimate in the map's frame", doubt)
    # Paths of one shape in several frames are no help, unless one of those leads to the grid's.
    frames = {one.frame for one in alike if witness.child not in one.tree.ancestry(one.frame)}
    is_unplaced = len(frames) > 1 and not any(one.grid_frame for one in alike)
    if is_unplaced or not all(_is_outweighed(one, witness, gaps[one]) for one in rivals):
        raise InputError(f"it is not clear which is the robot's pose; {_among(sources)}")

    misses = {one: one.misses_of(witness) for one in alike}

    def merit(one: PoseSource) -> tuple[int, ...]:
        """A bare pose that follows the base closely may still be a controller's reference."""
        error = max(misses[one], gaps[one].worst + gaps[one].noise)
        is_true = error <= _SAME and (one.is_base or one.is_localizer)
        is_placed, is_direct = one.grid_frame is not None, one.frame == one.grid_frame
        # Only a pose with the clock of tf finds just the transform of its own moment.
        is_timely = is_direct or not witness.is_tf or one.has_clock_of(witness)
        is_good = one is witness or (is_true and is_timely)
        return is_placed, is_good, not one.is_tf, is_direct, one.is_base, one.track.count

    chosen = max(alike, key=merit)
    findings = dict.fromkeys(alike, "agrees") | dict.fromkeys(rivals, "goes another way")
    others = [f"{one.name} {one.flaw or findings[one]}" for one in sources if one is not chosen]
    reason = f"by its motion; {', '.join(others)}" if others else _ALONE
    if misses[chosen] > _ALIKE:
        return Choice(chosen, reason, f"{chosen.name} lacks a part of the path on {witness.name}")
    is_known = any(one.is_base or one.is_localizer for one in alike)
    for one in () if is_known else sources:
        if one.flaw == FIXED and one.track.extent:  # It is measured, and so may be a parked robot.
            return Choice(chosen, reason, f"{one.name} {FIXED}, but may be the robot all the same")
    return Choice(chosen, reason)


def _is_localizer_of(one: PoseSource, witness: PoseSource) -> bool:
    """Beside odometry that tf does not place, and whose wheels may have slipped."""
    is_placed = one.is_localizer and one.grid_frame is not None
    return is_placed and not witness.grid_frame and one.robot == witness.robot


def _is_outweighed(rival: PoseSource, witness: PoseSource, gap: Gap) -> bool:
    """It is not where the robot's own frames put it, and is no other robot's."""
    if not witness.is_base or (rival.grid_frame and not witness.grid_frame):
        return False
    if rival.is_tf:
        return not rival.is_base
    if not (rival.is_base or (rival.is_localizer and rival.frame == rival.grid_frame)):
        return True  # such as a point ahead, or a person
    is_own = rival.may_share_a_robot_with(witness)
    is_on_it = witness.is_tf and witness.tree.connects(rival.child, witness.child)
    return is_own and (is_on_it or gap.usual <= _ALIKE)  # such as slipping wheels, or GNSS


def _last_resort(sources: list[PoseSource]) -> Choice:
    """Goals are few, or held for a while."""
    left = [one for one in sources if one.flaw not in (SINGLE, FEW, LEAPING)]
    if len(left) != 1:
        raise InputError(f"nothing in it moves as a robot does; {_among(sources)}")
    doubt = f"{left[0].name} {left[0].flaw}, so it may not be the robot's pose"
    return Choice(left[0], _ALONE, doubt)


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
        lines.append(escaped(f"{option}  ({facts}{flaw})"))
    return NEXT_LINE.join(lines)
