"""Hours of the week, such as "18:00-06:00", "Sat-Sun" or "Mon-Fri 12:00-13:00"."""

import re
import time
from collections.abc import Iterable

import numpy as np

from accrl_ros.util.errors import InputError

_DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_MINUTES = 24 * 60
_DAY = "|".join(_DAYS)
_TIME = r"(?:[01]?\d|2[0-3]):[0-5]\d|24:00"
_FORM = re.compile(
    rf"(?:(?P<first>{_DAY})(?:\s*[-\u2013]\s*(?P<last>{_DAY}))?)?\s*"
    rf"(?:(?P<begin>{_TIME})\s*[-\u2013]\s*(?P<end>{_TIME}))?"
)


class Hours:
    """They are in the local time zone. With no `spans`, they are the whole week."""

    def __init__(self, spans: Iterable[str] = ()) -> None:
        self._minutes = np.zeros(7 * _MINUTES, bool)
        for span in list(spans) or ["00:00-24:00"]:
            self._add(span)

    def __contains__(self, stamp: float) -> bool:
        local = time.localtime(stamp)
        return bool(self._minutes[local.tm_wday * _MINUTES + 60 * local.tm_hour + local.tm_min])

    def _add(self, span: str) -> None:
        """Hours that end before they begin go on into the next day."""
        found = _FORM.fullmatch(span.strip().lower())
        if not (found and found[0]):
            raise InputError(
                f"'{span}' are no hours; write them as 18:00-06:00, Sat-Sun or Mon-Fri 12:00-13:00"
            )
        first = _DAYS.index(found["first"] or "mon")
        last = _DAYS.index(found["last"] or found["first"] or "sun")
        begin = _minute_of(found["begin"] or "00:00")
        end = _minute_of(found["end"] or "24:00")
        minutes = np.arange(begin, end if end > begin else end + _MINUTES)
        for day in range(first, first + (last - first) % 7 + 1):
            self._minutes[(day * _MINUTES + minutes) % len(self._minutes)] = True


def _minute_of(clock: str) -> int:
    hour, minute = map(int, clock.split(":"))
    return 60 * hour + minute


def first_monday() -> float:
    """Return the ROS time at which a simulated week begins, which is a local midnight."""
    return time.mktime((2001, 1, 1, 0, 0, 0, 0, 0, -1))
