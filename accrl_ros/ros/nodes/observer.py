"""The observer node: turns any robot's poses into observations, and drives nothing."""

import secrets

from accrl.msg import Observation

from accrl_ros.gridworld.pose import Pose
from accrl_ros.gridworld.trajectory import Trajectory
from accrl_ros.robot.settings import Options
from accrl_ros.ros.adapters.poses import PoseSource
from accrl_ros.ros.adapters.wire import write_observation
from accrl_ros.ros.node import OBSERVATION, STREAM, BaseNode
from accrl_ros.ros.spinning import ros, spin
from accrl_ros.scenario.spec import load_spec
from accrl_ros.training.protocol import RESET, CellInfo, ObservationMsg
from accrl_ros.util.stopping import Stop

_JUMP_BACK = 0.5  # seconds


class ObserverNode(BaseNode):
    """A run begins with the first pose, and again when the stamps jump back, as in a loop."""

    def __init__(self) -> None:
        super().__init__("observer", None)
        spec = load_spec(self.scenario_source(""))
        topic = self.parameter("pose_topic", "odom", "Odometry or a pose with a stamp.")
        frame = self.parameter("map_frame", "", "The grid's frame: map for a map, else the pose's.")
        self._world, self._trajectory = spec.world, Trajectory(spec.world, Options().edge_margin)
        self._latest = ObservationMsg(
            secrets.randbits(64), 0, 0, 0, 0, RESET, CellInfo(0, (), (), False)
        )
        self._stamp, self._is_new = 0.0, True
        self._observations = self.create_publisher(Observation, OBSERVATION, STREAM)
        self._poses = PoseSource(self, topic, frame or ("map" if spec.map else ""), self._on_pose)

    def awaited(self) -> str | None:
        return self._poses.trouble

    def _on_pose(self, pose: Pose) -> None:
        stamp, self._stamp = self._stamp, self._poses.stamp
        if self._stamp < stamp - _JUMP_BACK:
            self._poses.forget_transforms()
            self._trajectory, self._is_new = Trajectory(self._world, Options().edge_margin), True
        for cell, _, _ in self._trajectory.go_to((pose.x, pose.y)):
            if cell is not None:
                session, number, _, episode, step, _, _ = self._latest
                episode, step = (episode + 1, 0) if self._is_new else (episode, step + 1)
                at = CellInfo(cell, tuple(sorted(self._world.labels[cell])), (), False)
                self._latest = ObservationMsg(session, number + 1, 0, episode, step, RESET, at)
                self._observations.publish(write_observation(self._latest))
                self._is_new = False


def main() -> None:
    with ros():
        node, stop = ObserverNode(), Stop()
        spin([node], until=lambda: stop.requested)
