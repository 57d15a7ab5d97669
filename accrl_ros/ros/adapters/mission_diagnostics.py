"""The line on /diagnostics of the node that chooses a robot's actions."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from accrl_ros.ros.adapters.diagnostics import ERROR, OK, WARN, Diagnostics
from accrl_ros.ros.node import BaseNode
from accrl_ros.training.loop import Callback, Ending, TrainingLoop

_PERIOD = 1.0  # seconds


class MissionDiagnostics(Callback):
    """Shows the mission that the robot is learning or carrying out, and its violations.

    Attributes:
        activity: what the node is doing, in words.
        error: what keeps it from that, if anything.
        trouble: gives any other such error.
        details: gives further values for the line.
    """

    def __init__(self, node: BaseNode) -> None:
        self.activity = "starting"
        self.error: str | None = None
        self.trouble: Callable[[], str | None] = lambda: None
        self.details: Callable[[], dict[str, object]] = dict
        self._diagnostics = Diagnostics(node)
        self._mission = ""
        self._learning: TrainingLoop[Any] | None = None
        self._violated_runs = Counter[str]()  # for each mission
        node.every(_PERIOD, self.publish)

    def show_learning(self, mission: str, loop: TrainingLoop[Any]) -> None:
        self.activity = "learning"
        self._mission = mission
        self._learning = loop

    def show_runs(self, mission: str, loop: TrainingLoop[Any]) -> None:
        """The mission stays on the line after its runs, so that their violations can be read."""
        self.activity = "carrying out the mission"
        self._mission = mission
        self._learning = None
        loop.callbacks.append(self)
        self.publish()

    def on_episode_end(self, loop: TrainingLoop[Any], ending: Ending) -> None:
        if ending is Ending.VIOLATED:
            self._violated_runs[self._mission] += 1
            self.publish()  # The node may end with this run.

    def publish(self) -> None:
        if self._learning:
            violations = self._learning.counts.violations
            level = OK
        else:
            violations = self._violated_runs[self._mission]
            level = WARN if violations else OK
        error = self.error or self.trouble()
        self._diagnostics.publish(
            ERROR if error else level,
            error or self.activity,
            mission=self._mission,
            violations=violations,
            **self.details(),
        )
