"""A localizer's first guess, which it publishes until someone gives it the initial pose.

The robot never was at that guess, and did not drive from there to the initial pose.
"""

import math
import statistics
from collections.abc import Callable
from itertools import pairwise

from accrl_ros.bags.frame_tree import is_map, is_odometry
from accrl_ros.bags.messages import ESTIMATE, ODOMETRY
from accrl_ros.bags.storage import Topic
from accrl_ros.bags.survey import Survey, Track
from accrl_ros.localization.jumps import SLIGHT
from accrl_ros.localization.placement import AMCL_POSE
from accrl_ros.world.pose import Point

_INITIAL_POSE = "initialpose"
_PARKED = 0.2  # metres; AMCL speaks after 0.25
_FAR = 1.0  # metres by which a localizer that is under way is not corrected
_DRIFT = 1.25  # the factor by which odometry may be off
_UNUSUAL = 3  # usual steps that make a leap
_FEWEST_STEPS = 2  # that show what is usual
_LATE = 1.0  # seconds by which one topic may begin after another
_SOON = 10.0  # seconds within which a leap back shows that the localizer is merely unsure

Sample = tuple[float, Point]
"""Seconds since the bag began, and a position."""


def is_localizer(topic: Topic) -> bool:
    return topic.kind == ESTIMATE or topic.name.rpartition("/")[2] == AMCL_POSE


class Leaps:
    """Tells a leap of a localizer's pose from driving.

    The time between two poses does not tell, since a localizer is silent while the robot rests.
    """

    def __init__(self, survey: Survey, topic: Topic) -> None:
        self._odometry = _odometry_beside(survey, topic)
        self._given: list[Sample] = []
        for other, track in survey.poses.items():
            if other != topic and other.name == f"{topic.namespace}{_INITIAL_POSE}":
                self._given += zip(track.times, track.points, strict=True)

    def is_leap(self, before: Sample, after: Sample, least: float = _FAR) -> bool | None:
        """Return None if nothing in the bag shows how the robot got from one pose to the next."""
        metres = math.dist(before[1], after[1])
        if metres <= least:
            return False
        for time, point in self._given:
            if before[0] <= time <= after[0] and math.dist(point, after[1]) < metres / 2:
                return True
        odometry = self._odometry
        if odometry is None:
            return None
        if before[0] < odometry.times[0] - _LATE or after[0] > odometry.times[-1] + _LATE:
            return None
        driven = math.dist(odometry.at(before[0]).shift, odometry.at(after[0]).shift)
        return metres > least + _DRIFT * driven


def forget_first_guesses(survey: Survey) -> None:
    """Have each localizer's topic, and each of its transforms, begin at the initial pose."""
    for topic, track in survey.poses.items():
        if is_localizer(topic) and not topic.name.endswith(_INITIAL_POSE):
            _forget_in_topic(track, Leaps(survey, topic))
    for link, track in survey.links.items():
        is_correction = is_map(link.parent) and is_odometry(link.child) and not link.is_static
        if is_correction and (odometry := _odometry_beside(survey, link.topic, link.child)):
            _forget_in_transform(track, odometry)


def _forget_in_topic(track: Track, leaps: Leaps) -> None:
    samples = list(zip(track.times, track.points, strict=True))
    steps = [math.dist(*pair) for pair in pairwise(track.points)]

    def leaps_to(number: int) -> bool:
        is_leap = leaps.is_leap(samples[number - 1], samples[number], SLIGHT)
        if is_leap is not None:
            return is_leap
        later = [step for step in steps[number:] if step > 0]
        if len(later) < _FEWEST_STEPS:
            return math.hypot(*samples[number - 1][1]) < _PARKED < _FAR < steps[number - 1]
        return steps[number - 1] > max(2 * SLIGHT, _UNUSUAL * statistics.median(later))

    track.begin_at(_first_true_sample(samples, leaps_to))


def _forget_in_transform(track: Track, odometry: Track) -> None:
    """The transform leaps if it moves the robot, which may be far from the odometry's origin."""
    samples: list[Sample] = []
    for time, transform in zip(track.times, track.poses, strict=True):
        samples.append((time, transform.then(odometry.at(time)).shift[:2]))

    def leaps_to(number: int) -> bool:
        time, point = samples[number]
        uncorrected = track.poses[number - 1].then(odometry.at(time))
        return math.dist(uncorrected.shift[:2], point) > SLIGHT

    track.begin_at(_first_true_sample(samples, leaps_to))


def _first_true_sample(samples: list[Sample], leaps_to: Callable[[int], bool]) -> int:
    """Return the number of the sample after the last leap that comes before the robot sets off."""
    first = 0
    latest_leap = 0j
    has_set_off = False
    for number, (time, point) in enumerate(samples[1:], 1):
        if has_set_off and (not first or time > samples[first][0] + _SOON):
            break
        if not leaps_to(number):
            has_set_off |= math.dist(samples[first][1], point) > _PARKED
            continue
        leap = complex(*point) - complex(*samples[number - 1][1])
        if abs(leap + latest_leap) < abs(latest_leap) / _UNUSUAL:  # It goes back again.
            return 0
        if not has_set_off:
            first = number
            latest_leap = leap
    return first


def _odometry_beside(survey: Survey, topic: Topic, frame: str = "") -> Track | None:
    """Return the odometry of the topic's namespace, if it is known to work."""
    tracks = [
        track
        for other, track in survey.poses.items()
        if other.kind == ODOMETRY and other.namespace == topic.namespace
    ]
    tracks += [
        track
        for link, track in survey.links.items()
        if is_odometry(link.parent) and link.topic.namespace == topic.namespace
    ]
    tracks = [track for track in tracks if not is_map(track.parent) and track.extent > _PARKED]
    tracks = [track for track in tracks if frame in ("", track.parent)]
    if len({track.parent for track in tracks}) != 1:  # Another may be another robot's.
        return None
    return max(tracks, key=lambda track: track.count)
