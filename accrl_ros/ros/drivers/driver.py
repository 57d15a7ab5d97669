"""What the robot node asks of a driver, and how every driver stops."""

import math
import time
from abc import ABC, abstractmethod
from typing import NamedTuple

from accrl_ros.localization.frames import Frames
from accrl_ros.robot.costmap import Costmap
from accrl_ros.robot.move import End
from accrl_ros.robot.path import Path
from accrl_ros.robot.pursuit import Velocity
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.ros.drivers.commands import Commands
from accrl_ros.ros.nav2.parameters import Controller
from accrl_ros.ros.node import BaseNode
from accrl_ros.util.arrays import Floats
from accrl_ros.world.pose import Pose

# Seconds.
REPEAT_PERIOD = 0.05
_STOPPING = 1.0  # for which a stop is repeated; after that, a joystick may have the topic
_LAST_WORDS = 0.2


class Situation(NamedTuple):
    """Where the robot is, in the grid's `frame`.

    Attributes:
        velocity: [2], in that frame.
        now: seconds on the clock that stamps its poses.
        controller: Nav2's.
        others_limit: the speed that Nav2's speed zones allow here.
    """

    pose: Pose
    velocity: Floats
    frame: str
    frames: Frames
    now: float
    costmap: Costmap
    controller: Controller
    others_limit: float


class Goal(NamedTuple):
    """To follow a `path`, or with none to stand, or to turn to a `heading`.

    `is_news` says that the pose or the move has just come, and `interval` how often a pose does.
    """

    path: Path | None
    pose: Pose
    costmap: Costmap
    interval: float
    is_news: bool
    heading: float | None = None


class Feedback(NamedTuple):
    """Why the robot cannot go on for now; that the move has ended; or why a person must come."""

    hindrance: str | None = None
    end: End | None = None
    pause: str | None = None


class Driver(ABC):
    """Call `drive`, `nudge`, `rest` or `stop` often. A driver decides what is worth sending.

    Attributes:
        is_enabled: the base is this driver's. Otherwise it must not be sent even a stop.
    """

    def __init__(self, node: BaseNode, settings: RobotSettings) -> None:
        self._node = node
        self._settings = settings
        self.commands = Commands(node, settings)
        self._sent_at = -math.inf
        self._stop_until = -math.inf
        self.is_stopped = True
        self.is_enabled = False

    @property
    def is_heard(self) -> bool:
        return self.commands.topic.is_heard

    @property
    def uses_nav2(self) -> bool:
        """Nav2 lies between this driver and the base."""
        return self.commands.go_through_nav2

    @property
    def velocity(self) -> Velocity | None:
        """The latest that it has worked out, if it sends velocities."""
        return None

    def why_unheard(self) -> str:
        advice = "start Nav2" if self.uses_nav2 else "start the base, or set command_topic"
        return f"nothing subscribes to {self.commands.topic.name}; {advice}"

    def why_held(self) -> str | None:
        """Why it cannot drive for now, though it is heard."""
        return None

    def see(self, situation: Situation) -> None:  # noqa: B027
        """This is called at each step in which the robot has a pose, also while it is held."""

    def enable(self) -> None:
        """Take the base over. It may still have the velocity of a node that died."""
        self.is_enabled = True
        self.stop(insist=True)

    def disable(self) -> None:
        self.is_enabled = False

    @abstractmethod
    def drive(self, goal: Goal) -> Feedback: ...

    @abstractmethod
    def nudge(self) -> bool:
        """Turn on the spot, if this driver can."""

    @abstractmethod
    def rest(self) -> None:
        """Between two moves."""

    def stop(self, insist: bool = False) -> None:
        """Stop the robot if it was driven; with `insist`, whoever drove it."""
        if not self.is_enabled:
            return
        now = time.monotonic()
        if not self.is_stopped:
            self._sent_at = -math.inf
        if insist or not self.is_stopped:
            self.is_stopped = True
            self._stop_until = now + _STOPPING
        if self._sent_at + REPEAT_PERIOD <= now < self._stop_until:
            self._sent_at = now
            self._send_stop()

    def release(self) -> None:
        """Stop, and then leave the base alone, since a task may drive it."""
        self.stop()
        self._stop_until = -math.inf

    def stop_for_good(self) -> bool:
        """A base may keep its last velocity, so wait for the stop to arrive. Returns if it did."""
        if not self.is_enabled:
            return False
        was_heard = self.is_heard
        deadline = time.monotonic() + _LAST_WORDS
        while time.monotonic() < deadline:
            self.stop(insist=True)
            time.sleep(REPEAT_PERIOD / 4)
        return self.commands.flush() and was_heard

    def _send_stop(self) -> None:
        self.commands.send_stop()
