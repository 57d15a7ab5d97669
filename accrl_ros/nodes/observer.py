"""The observer node: turns any robot's poses into observations, and drives nothing."""

import secrets

from accrl.msg import Observation

from accrl_ros.nodes.base import OBSERVATION, STREAM, BaseNode
from accrl_ros.nodes.poses import PoseSource
from accrl_ros.nodes.spinning import ros, spin
from accrl_ros.nodes.wire import write_observation
from accrl_ros.protocol import RESET, Observed, Place
from accrl_ros.robot.options import Options
from accrl_ros.robot.pose import Pose
from accrl_ros.robot.trail import Trail
from accrl_ros.scenario.site import load_site
from accrl_ros.stopping import Stop

_JUMP_BACK = 0.5  # seconds


class ObserverNode(BaseNode):
    """A run begins with the first pose, and again when the stamps jump back, as in a loop."""

    def __init__(self) -> None:
        super().__init__("observer", None)
        site = load_site(self.scenario_source(""))
        topic = self.parameter("pose_topic", "odom", "Odometry or a pose with a stamp.")
        frame = self.parameter("map_frame", "", "The grid's frame: map for a map, else the pose's.")
        self._world, self._trail = site.world, Trail(site.world, Options().edge_margin)
        self._latest = Observed(secrets.randbits(64), 0, 0, 0, 0, RESET, Place(0, (), (), False))
        self._stamp, self._is_new = 0.0, True
        self._observations = self.create_publisher(Observation, OBSERVATION, STREAM)
        self._poses = PoseSource(self, topic, frame or ("map" if site.map else ""), self._on_pose)

    def awaited(self) -> str | None:
        return self._poses.trouble

    def _on_pose(self, pose: Pose) -> None:
        stamp, self._stamp = self._stamp, self._poses.stamp
        if self._stamp < stamp - _JUMP_BACK:
            self._poses.forget_transforms()
            self._trail, self._is_new = Trail(self._world, Options().edge_margin), True
        for cell, _, _ in self._trail.go_to((pose.x, pose.y)):
            if cell is not None:
                session, number, _, episode, step, _, _ = self._latest
                episode, step = (episode + 1, 0) if self._is_new else (episode, step + 1)
                place = Place(cell, tuple(sorted(self._world.labels[cell])), (), False)
                self._latest = Observed(session, number + 1, 0, episode, step, RESET, place)
                self._observations.publish(write_observation(self._latest))
                self._is_new = False


def main() -> None:
    with ros():
        node, stop = ObserverNode(), Stop()
        spin([node], until=lambda: stop.requested)
