"""The observer node: turns any robot's poses into observations, and drives nothing."""

import secrets

from accrl.msg import Observation

from accrl_ros.localization.jumps import TOP_SPEED, is_relocation
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.robot.signals import Signals
from accrl_ros.ros.adapters.poses import JUMP_BACK, PoseSource
from accrl_ros.ros.adapters.signal_topics import SignalTopics
from accrl_ros.ros.adapters.wire import write_observation
from accrl_ros.ros.node import OBSERVATION, STREAM, BaseNode
from accrl_ros.ros.spinning import run_node
from accrl_ros.scenario.spec import load_spec
from accrl_ros.training.protocol import RESET, CellInfo, ObservationMsg
from accrl_ros.world.moves import IDLE
from accrl_ros.world.pose import Pose
from accrl_ros.world.shapes import Regions
from accrl_ros.world.trajectory import Trajectory

_MARGIN = RobotSettings().edge_margin


class ObserverNode(BaseNode):
    """A run begins with the first pose, and again when the stamps jump back, as in a loop.

    It has a step for each cell, and for each change of a signal. It sees no task.
    """

    def __init__(self) -> None:
        super().__init__("observer", None)
        spec = load_spec(self.config.scenario)
        config = self.config
        self._world = spec.world
        self._trajectory = Trajectory(spec.world, _MARGIN)
        self._latest = ObservationMsg(secrets.randbits(64))
        self._stamp = 0.0
        self._is_new = True
        self._observations = self.create_publisher(Observation, OBSERVATION, STREAM)
        self._signals = Signals(spec.world, spec.signals)
        self._signal_topics = SignalTopics(
            self, self._signals, lambda: self._tell(self._trajectory.cell, self._trajectory.regions)
        )
        self._poses = PoseSource(self, config, spec.map is not None, self._on_pose)

    def awaited(self) -> str | None:
        return self._poses.trouble or self._signal_topics.trouble()

    def _on_pose(self, pose: Pose) -> None:
        if doubt := self._poses.doubt():
            self.warn_once(f"some poses may be wrong, since {doubt}")
        stamp = self._stamp
        self._stamp = self._poses.estimator.stamp
        if self._stamp < stamp - JUMP_BACK:
            self._trajectory = Trajectory(self._world, _MARGIN)
            self._is_new = True
        gap = pose.distance(self._trajectory.point or pose)
        travel = TOP_SPEED * (self._stamp - stamp)
        is_relocated = is_relocation(gap, travel, self._world.grid.cell_size)
        for cell, regions, _ in self._trajectory.go_to((pose.x, pose.y), is_relocated):
            self._tell(cell, regions)

    def _tell(self, cell: int | None, regions: Regions) -> None:
        self._signals.forget_pulses()
        if cell is not None:
            at = CellInfo(cell, tuple(sorted(regions | self._signals.on)))
            message = self._latest.then(at, RESET if self._is_new else IDLE, 0)
            self._latest = message._replace(action=RESET)
            self._is_new = False
            self._observations.publish(write_observation(self._latest))


def main() -> None:
    run_node(ObserverNode, quiet=False)
