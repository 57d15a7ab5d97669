"""Why a passage is gone round or tried, in words."""

import time

from accrl_ros.model import hours
from accrl_ros.model.passages import Passage
from accrl_ros.util.wording import counted, lasting

_PARTS_OF_A_DAY = {5: "nights", 12: "mornings", 17: "afternoons", 22: "evenings", 24: "nights"}
"""By the hour at which each ends."""
_JUST_NOW = 10.0  # seconds
_MORE_LIKELY = 0.15  # than usual, by which the latest sighting is the reason


def how_often(passage: Passage, now: float) -> str:
    closures = passage.closures
    tenths = round(10 * closures.share_at(now))
    if closures.pattern == hours.CONSTANT:
        return f"it is shut {counted(tenths, 'time')} in 10"
    local = time.localtime(now)
    part = next(name for end, name in _PARTS_OF_A_DAY.items() if local.tm_hour < end)
    days = {
        hours.BY_THE_HOUR: "",
        hours.BY_THE_WEEKEND: "weekend " if local.tm_wday >= 5 else "weekday ",
        hours.BY_THE_WEEKDAY: f"{hours.WEEKDAYS[local.tm_wday]} ",
    }[closures.pattern]
    part = part.removesuffix("s") if tenths == 1 else part
    return f"it is shut on {tenths} {days}{part} of 10"


def why_shut(passage: Passage, now: float) -> str:
    closures = passage.closures
    if closures.chance_shut(now) < closures.share_at(now) + _MORE_LIKELY:
        is_in_view = closures.latest.is_shut and 0 <= now - closures.latest.end < _JUST_NOW
        return "it is shut" if is_in_view else how_often(passage, now)
    ago = now - closures.latest.end
    return "it is shut" if ago < _JUST_NOW else f"it was shut {lasting(ago)} ago"
