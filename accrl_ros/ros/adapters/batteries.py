"""The robot node's rates of discharge, and whether it is charging, which outlast it."""

import contextlib
import json

from pydantic import FiniteFloat, TypeAdapter

from accrl_ros.robot.discharge import discharges_of
from accrl_ros.robot.signals import Signals
from accrl_ros.ros.adapters.flags import Flags
from accrl_ros.scenario.spec import ScenarioSpec

_FLAG = "discharge"
_SAVE_PERIOD = 30.0  # seconds of driving
_STORED = TypeAdapter(dict[str, tuple[FiniteFloat, FiniteFloat, bool]])


class Batteries:
    def __init__(self, spec: ScenarioSpec, signals: Signals, flags: Flags) -> None:
        self._discharges = discharges_of(signals.readers, spec.rules.text, spec.world)
        self._flags = flags
        self._unsaved = 0.0
        with contextlib.suppress(ValueError):  # A rate that is lost is soon learned again.
            stored = _STORED.validate_python(json.loads(flags.read(_FLAG) or "{}"))
            for one in self._discharges:
                figures = stored.get(one.reader.name, (0.0, 0.0, False))
                one.drop, one.seconds, one.reader.is_resumed = figures

    def elapse(self, seconds: float, is_driving: bool, cell: int | None, speed: float) -> None:
        for one in self._discharges:
            one.elapse(seconds, is_driving, cell, speed)
        if is_driving:
            self._unsaved += seconds

    def save(self) -> None:
        """That takes time, so call it only while the robot stands."""
        is_due = bool(self._discharges) and self._unsaved >= _SAVE_PERIOD
        figures = {}
        for one in self._discharges:
            reader = one.reader
            if reader.is_heard and reader.is_on != reader.is_resumed:
                reader.is_resumed = bool(reader.is_on)
                is_due = True
            figures[reader.name] = (one.drop, one.seconds, reader.is_resumed)
        if is_due:
            self._unsaved = 0.0
            self._flags.write(_FLAG, json.dumps(figures))
