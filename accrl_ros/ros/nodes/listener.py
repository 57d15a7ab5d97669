"""The listener node: a learner that only listens, as to a bag that is played."""

import signal
import threading

from accrl.msg import Observation

from accrl_ros.agents.options import WITHOUT_A_BUDGET
from accrl_ros.reporting.summary import describe_run
from accrl_ros.reporting.training_run import PREPARING, Run
from accrl_ros.ros.adapters.wire import read_observation
from accrl_ros.ros.node import BACKLOG, OBSERVATION, BaseNode
from accrl_ros.ros.spinning import ros, spin
from accrl_ros.scenario.loading import load_scenario
from accrl_ros.training.offline import Student
from accrl_ros.training.order import Order
from accrl_ros.util.errors import InputError
from accrl_ros.util.progress import phase
from accrl_ros.util.stopping import Stop

_CATCHING_UP = 0.7  # seconds after Ctrl-C


class ListenerNode(BaseNode):
    """Learns each move once, also from a bag that loops, and publishes nothing."""

    def __init__(self) -> None:
        super().__init__("listener", None)
        scenario = load_scenario(self.scenario_source())
        chosen = {option.name: self.setting(*option) for option in WITHOUT_A_BUDGET}
        out = self.parameter("out", "", "Folder for policy.json; empty makes one under runs/.")
        on_robot = self.parameter("robot", False, "A real robot made the moves.")
        run = Run(
            scenario,
            scenario.settings.but(**chosen).without_budget(),
            out,
            "robot" if on_robot else "grid",
        )
        with phase(PREPARING):
            run.learner.compile()
        self.student, self._order, self.heard = Student(run), Order(), 0
        self._shape = scenario.world.dynamics.offered.shape
        self.create_subscription(Observation, OBSERVATION, self._on_observation, BACKLOG, raw=True)

    def _on_observation(self, raw: bytes) -> None:
        observation, self.heard = read_observation(raw), self.heard + 1
        try:
            if not observation.at.fits(*self._shape):
                raise InputError(f"cell {observation.at.cell} or its actions are out of range")
            if (follows := self._order.follows(observation)) is not None:
                self.student.hear(observation, follows)
        except InputError as error:
            self.complain_once(
                "fit", f"dropping observations that do not fit the scenario: {error}"
            )


def main() -> None:
    """SIGUSR1 says that the bag has ended. Unlike Ctrl-C, it cuts nothing short."""
    has_ended = threading.Event()
    signal.signal(signal.SIGUSR1, lambda *_: has_ended.set())
    with ros():
        node, stop, heard = ListenerNode(), Stop(), -1

        def is_done() -> bool:
            """What is still queued is taken in first, unless more keeps coming."""
            nonlocal heard
            is_quiet, heard = heard == node.heard, node.heard
            return (
                is_quiet and (stop.requested or has_ended.is_set())
            ) or stop.waited > _CATCHING_UP

        spin([node], until=is_done)
    if node.student.counts.moves:
        print(describe_run(node.student.finish(evaluate=False)), flush=True)
    else:
        print("No moves were heard, so nothing was learned.", flush=True)
