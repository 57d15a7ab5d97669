"""From the messages on a signal's topic to its being on or off."""

import math
import numbers
from typing import Any

import numpy as np

from accrl_ros.scenario.battery import is_percentage, shows_scale_to_100
from accrl_ros.scenario.schema import SignalSection
from accrl_ros.util.errors import InputError, unknown_name
from accrl_ros.util.validation import from_text

_HYSTERESIS = 0.1  # as a share of the threshold
_HYSTERESIS_AT_ZERO = 0.01
_SINGLE_PRECISION = 1e-6


class SignalReader:
    """One signal. Past a threshold it turns on, and it turns off only well back from there.

    Attributes:
        is_on: None before the first message, unless it has a default.
        was_on: it came on during this step.
        is_heard: a message has said how it stands.
        silence: seconds since one did.
        level: the latest number that was compared with a threshold.
        early_level: a signal that is on `below` a threshold also turns on below this.
        is_resumed: it was on when an earlier program ended, so its hysteresis holds.
    """

    def __init__(self, name: str, given: SignalSection) -> None:
        self.name = name
        self.given = given
        self.is_on = given.default
        self.was_on = False
        self.is_heard = False
        self.silence = (0.0, 0.0)  # seconds on the wall clock and on the robot's
        self._counts_to_100 = False
        self.level: float | None = None
        self.early_level = -math.inf
        self.is_resumed = False
        self._highest = -math.inf
        self._early_until = -math.inf

    def learn_scale(self, message: Any) -> None:
        """Note whether the field is a battery's that counts to 100. It then does so down to 0."""
        *outer, field = _names_in(self.given.field)
        holder = _part_of(message, outer)
        if is_percentage(holder, field) and shows_scale_to_100(holder):
            self._counts_to_100 = True

    def hear(self, message: Any) -> None:
        """Raises InputError if it has no such field. One that is not a number says nothing."""
        value = field_of(message, self.given.field)
        self.learn_scale(message)
        if self._counts_to_100 and self._tests_a_fraction():
            value /= 100
        if not (isinstance(value, numbers.Real) and math.isnan(value)):
            is_on = self._holds(value)
            self.was_on |= is_on and not (self.is_on and self.is_heard)
            self.is_on = is_on
            self.is_heard = True
            self.silence = (0.0, 0.0)

    def _tests_a_fraction(self) -> bool:
        """A threshold over 1 is itself on the scale to 100."""
        given = self.given
        if given.equals is not None:
            return bool(from_text(given.equals, float, "equals") <= 1)
        threshold = given.above if given.below is None else given.below
        return threshold is not None and threshold <= 1

    def _holds(self, value: Any) -> bool:
        given = self.given
        if given.equals is not None:
            return self._equals(value, given.equals)
        if (threshold := given.above if given.below is None else given.below) is None:
            if not isinstance(value, bool):
                raise InputError(f"{given.field} is not true or false; give below, above or equals")
            return value
        if not isinstance(value, numbers.Real):
            raise InputError(f"{given.field} is not a number, as below and above need")
        self.level = float(value)
        usual_band = _HYSTERESIS * abs(threshold) or _HYSTERESIS_AT_ZERO
        band = usual_band if given.hysteresis is None else given.hysteresis
        past = (self.level - threshold) * (1 if given.below is None else -1)
        is_early = self._is_on_early(self.level, usual_band)
        was_on = self.is_on if self.is_heard else self.is_resumed
        return is_early or past > (-band if was_on else 0.0)

    def _is_on_early(self, level: float, band: float) -> bool:
        """It then stays on until the level is higher than it was, or the robot would turn back."""
        self._highest = max(self._highest, level)
        if level >= self._early_until:
            is_early = level < min(self.early_level, self._highest - 2 * band)
            self._early_until = level + band if is_early else -math.inf
        return level < self._early_until

    def _equals(self, value: Any, text: str) -> bool:
        wanted = from_text(text, type(value), "equals")
        if isinstance(value, float):
            return math.isclose(value, wanted, rel_tol=_SINGLE_PRECISION)
        return bool(value == wanted)


def field_of(message: Any, path: str) -> Any:
    """The plain value at a dotted path, such as `pose.position.x` or `buttons.0`."""
    value = _part_of(message, _names_in(path))
    value = value.item() if isinstance(value, np.generic) else value
    value = value[0] if isinstance(value, bytes) and len(value) == 1 else value
    if not isinstance(value, str | numbers.Real):
        parts = ", ".join(f"{path}.{part}" for part in _fields_of(value) or ["0"])
        raise InputError(f"{path} is not a single value; name a part of it, as in {parts}")
    return value


def _names_in(path: str) -> list[str]:
    return path.replace("[", ".").replace("]", "").split(".")


def _part_of(message: Any, names: list[str]) -> Any:
    """Follow the names into a message. A place past the end of a list gives NaN."""
    value = message
    for name in names:
        fields = _fields_of(value)
        if name in fields:
            value = getattr(value, name)
        elif fields or not name.isdigit() or not hasattr(value, "__len__"):
            raise InputError(unknown_name("field", name, fields))
        elif int(name) < len(value):
            value = value[int(name)]
        else:
            return math.nan
    return value


def _fields_of(value: Any) -> list[str]:
    """Of a message from rclpy, or from a bag."""
    if hasattr(value, "get_fields_and_field_types"):
        return list(value.get_fields_and_field_types())
    return [name for name in getattr(value, "__dataclass_fields__", ()) if name[0].islower()]
