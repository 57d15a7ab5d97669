"""The signals on a robot, step by step."""

from collections.abc import Collection, Mapping

import numpy as np

from accrl_ros.scenario.schema import SignalSection
from accrl_ros.scenario.signal_reader import SignalReader
from accrl_ros.world.signals import drawn
from accrl_ros.world.world import World


class Signals:
    """A step has each signal that is on at its end, or came on during it.

    In a rehearsal, each is simulated until a real message comes.
    """

    def __init__(
        self, world: World, given: Mapping[str, SignalSection], is_rehearsal: bool = False
    ) -> None:
        self.readers = [SignalReader(*one) for one in given.items()]
        self._world = world
        self._is_rehearsal = is_rehearsal
        self._simulated = world.first_signals
        self._random = np.random.default_rng(0)

    @property
    def real(self) -> list[SignalReader]:
        return [one for one in self.readers if one.is_heard or not self._is_rehearsal]

    @property
    def on(self) -> frozenset[str]:
        """In the step so far."""
        real = {one.name: one.is_on or one.was_on for one in self.real}
        return self._simulated.difference(real).union(filter(real.get, real))

    @property
    def on_now(self) -> frozenset[str]:
        """The same without any pulse that is over."""
        return self.on.difference(one.name for one in self.real if not one.is_on)

    def forget_pulses(self) -> None:
        for one in self.readers:
            one.was_on = False

    def begin_run(self) -> None:
        self._simulated = self._world.first_signals

    def end_step(self, regions: Collection[str]) -> None:
        """Simulated signals change now, in a cell with these regions."""
        if self._is_rehearsal:
            self._simulated = drawn(self._world.signals, self.on, regions, self._random)
