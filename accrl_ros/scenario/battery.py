"""The scale of `BatteryState.percentage`, which ROS defines up to 1 and many bases send to 100."""

import math
from typing import Any

PERCENTAGE = "percentage"

_FULLEST_FRACTION = 1.5  # A battery that has just been charged may report a little over 1.
_FULLEST_PERCENT = 150.0  # More is a code for "unknown", such as 255.


def is_percentage(holder: Any, field: str) -> bool:
    """Tell whether this field of a message, from rclpy or from a bag, is a battery's."""
    return field == PERCENTAGE and type(holder).__name__.endswith("BatteryState")


def shows_scale_to_100(battery: Any) -> bool:
    """Tell whether a `BatteryState` can only come from a base that counts to 100."""
    percentage = battery.percentage
    if percentage > _FULLEST_FRACTION:
        return bool(percentage <= _FULLEST_PERCENT)
    # An almost empty battery looks like a full one, unless it also gives its charge.
    capacity = battery.capacity if battery.capacity > 0 else battery.design_capacity
    if capacity > 0 and battery.charge > 0:
        return math.isclose(percentage, 100 * battery.charge / capacity, rel_tol=0.5)
    return False
