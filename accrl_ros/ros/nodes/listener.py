"""The listener node: a learner that only listens, as to a bag that is played."""

import signal
import threading
from collections.abc import Callable
from typing import Any

from accrl.msg import LaserView, Observation, StepTaken

from accrl_ros.evaluation.replay.building import RecordedBuilding
from accrl_ros.model.world_info import SourceKind
from accrl_ros.reporting.offline_run import OfflineRun
from accrl_ros.reporting.summary import describe_run
from accrl_ros.ros.adapters.wire import read_observation
from accrl_ros.ros.node import BACKLOG, LASER_VIEW, OBSERVATION, STEP_TAKEN, BaseNode
from accrl_ros.ros.spinning import ros, spin
from accrl_ros.scenario.loading import load_scenario
from accrl_ros.training.protocol import RecordedOrder
from accrl_ros.util.errors import InputError
from accrl_ros.util.stopping import Stop

_CATCHING_UP = 0.7  # seconds after Ctrl-C


class ListenerNode(BaseNode):
    """Learns each move once, also from a bag that loops, and publishes nothing."""

    def __init__(self) -> None:
        super().__init__("listener", None)
        scenario = load_scenario(self.config.scenario)
        settings = scenario.settings.but(**self.learning)
        source: SourceKind = "robot" if self.config.robot else "grid"
        self.run = OfflineRun(scenario, settings, self.config.out, source)
        self._order = RecordedOrder()
        self.heard = 0
        self.create_subscription(Observation, OBSERVATION, self._on_observation, BACKLOG, raw=True)
        if building := self.run.recorded.model.building:
            recorded = RecordedBuilding(building, self.warn_once)
            self._listen(LaserView, LASER_VIEW, recorded.hear_a_view)
            self._listen(StepTaken, STEP_TAKEN, recorded.hear_a_step)

    def _listen(self, kind: type, topic: str, hear: Callable[[Any], None]) -> None:
        def on_message(message: Any) -> None:
            self.heard += 1
            hear(message)

        self.create_subscription(kind, topic, on_message, BACKLOG)

    def _on_observation(self, raw: bytes) -> None:
        observation = read_observation(raw)
        self.heard += 1
        try:
            if not observation.at.fits(self.run.scenario.world):
                raise InputError(f"cell {observation.at.cell} or its actions are out of range")
            if (follows := self._order.follows(observation)) is not None:
                self.run.hear(observation, follows)
        except InputError as error:
            self.complain_once("fit", f"dropping observations that do not fit: {error}")


def main() -> None:
    """SIGUSR1 says that the bag has ended. Unlike Ctrl-C, it cuts nothing short."""
    has_ended = threading.Event()
    signal.signal(signal.SIGUSR1, lambda *_: has_ended.set())
    with ros():
        node = ListenerNode()
        stop = Stop()
        heard = -1

        def is_done() -> bool:
            """What is still queued is taken in first, unless more keeps coming."""
            nonlocal heard
            is_quiet = heard == node.heard
            heard = node.heard
            is_over = stop.requested or has_ended.is_set()
            return (is_quiet and is_over) or stop.waited > _CATCHING_UP

        spin([node], until=is_done)
    if node.run.recorded.moves:
        print(describe_run(node.run.finish(evaluate=False)), flush=True)
    else:
        print("No moves were heard, so nothing was learned.", flush=True)
