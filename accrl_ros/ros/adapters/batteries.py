"""The robot node's rates of discharge, which outlast it."""

import contextlib
import json

from pydantic import FiniteFloat, TypeAdapter

from accrl_ros.robot.discharge import discharges_of
from accrl_ros.robot.signals import Signals
from accrl_ros.ros.adapters.flags import Flags
from accrl_ros.scenario.spec import ScenarioSpec

_FLAG = "discharge"
_SAVE_PERIOD = 30.0  # seconds of driving
_STORED = TypeAdapter(dict[str, tuple[FiniteFloat, FiniteFloat]])


class Batteries:
    def __init__(self, spec: ScenarioSpec, signals: Signals, flags: Flags) -> None:
        self._discharges = discharges_of(signals.readers, spec.rules.text, spec.world)
        self._flags = flags
        self._unsaved = 0.0
        with contextlib.suppress(ValueError):  # A rate that is lost is soon learned again.
            stored = _STORED.validate_python(json.loads(flags.read(_FLAG) or "{}"))
            for one in self._discharges:
                one.drop, one.seconds = stored.get(one.reader.name, (0.0, 0.0))

    def elapse(self, seconds: float, is_driving: bool, cell: int | None, speed: float) -> None:
        for one in self._discharges:
            one.elapse(seconds, is_driving, cell, speed)
        if is_driving:
            self._unsaved += seconds

    def save(self) -> None:
        """That takes time, so call it only while the robot stands."""
        if self._discharges and self._unsaved >= _SAVE_PERIOD:
            self._unsaved = 0.0
            rates = {one.reader.name: (one.drop, one.seconds) for one in self._discharges}
            self._flags.write(_FLAG, json.dumps(rates))
