"""Finding where a recording's clock was set forward. That looks like a gap, but hides nothing."""

from collections import defaultdict, deque
from collections.abc import Iterable
from typing import NamedTuple

from accrl_ros.bags.messages import ESTIMATE
from accrl_ros.bags.places import Place, Stream, places_in
from accrl_ros.bags.storage import Message, Storage
from accrl_ros.localization.jumps import SLIGHT
from accrl_ros.localization.placement import AMCL_POSE

SILENCE = 2 * 10**9
"""Nanoseconds without a message that may be a step."""

_HOUR = 3600 * 10**9
_AROUND = 100  # messages on each side of a silence that are looked at
_MISSING = 3  # usual periods that make a silence on one topic
_SLOWEST = 0.02  # metres a second, of a robot that is driving

_Read = tuple[Storage, Message]


class Skip(NamedTuple):
    """The clock has skipped the `length` nanoseconds after `start`."""

    start: int
    length: int


def steps_forward(messages: Iterable[_Read]) -> list[Skip]:
    """Look at the silences among a recording's poses and transforms, in the order of time."""
    skips = []
    before = deque[_Read](maxlen=_AROUND)
    after: list[_Read] = []  # those since a silence that is yet to be looked at
    for read in messages:
        latest = after or before
        is_silence = bool(latest) and read[1].time - latest[-1][1].time > SILENCE
        if after and (is_silence or len(after) == _AROUND):
            skips.append(_skip_between(list(before), after))
            before = deque(after, maxlen=_AROUND)
            after = []
        if after or is_silence:
            after.append(read)
        else:
            before.append(read)
    if after:
        skips.append(_skip_between(list(before), after))
    return [skip for skip in skips if skip]


def _skip_between(before: list[_Read], after: list[_Read]) -> Skip | None:
    """It is a step if the robot drives on in mid-motion, or is still in its place after hours."""
    start = before[-1][1].time
    silence = after[0][1].time - start
    earlier = _paths(before)
    later = _paths(after)
    seams = [
        (*earlier[stream][-2:], *later[stream][:2])
        for stream in earlier
        if len(earlier[stream]) > 1 and len(later[stream]) > 1
    ]
    if not seams or not all(_is_in_place(*seam) for seam in seams):
        return None
    if silence < _HOUR and not any(_drives_on(*seam) for seam in seams):
        return None
    period = min(seam[1].time - seam[0].time for seam in seams)
    return Skip(start + period, silence - period) if silence > _MISSING * period else None


def _paths(reads: list[_Read]) -> dict[Stream, list[Place]]:
    """A localizer's topic is left out, since that is silent whenever the robot rests."""
    paths = defaultdict(list)
    for file, message in reads:
        if message.topic.kind != ESTIMATE and not message.topic.name.endswith(AMCL_POSE):
            for stream, place in places_in(file, message):
                paths[stream].append(place)
    return paths


def _is_in_place(first: Place, second: Place, third: Place, _fourth: Place) -> bool:
    """The silence lies between the second place and the third."""
    return abs(third.point - second.point) <= SLIGHT + 2 * abs(second.point - first.point)


def _drives_on(first: Place, second: Place, third: Place, fourth: Place) -> bool:
    """A simulator that was paused drives on too, but its stamps show that no time has passed."""
    step = second.point - first.point
    if abs(step) <= _SLOWEST * (second.time - first.time) / 1e9:
        return False
    if third.stamp - second.stamp < (third.time - second.time) / 1e9 / 2:
        return False
    next_steps = (third.point - second.point, fourth.point - third.point)
    return all(abs(next_step - step) < abs(step) / 2 for next_step in next_steps)
