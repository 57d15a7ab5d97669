"""What a robot tells a learner of how long its steps take."""

from collections.abc import Callable

import numpy as np
from accrl.msg import StepDurations, StepTaken

from accrl_ros.model.building import BuildingModel
from accrl_ros.robot.durations import expected_durations, usual_durations
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.ros.isolation import is_paired
from accrl_ros.ros.node import LATCHED, STEP_DURATIONS, STEP_TAKEN, STREAM, BaseNode
from accrl_ros.scenario.spec import ScenarioSpec
from accrl_ros.training.loop import Event
from accrl_ros.training.timing import Timing
from accrl_ros.util.arrays import Floats
from accrl_ros.world.pose import wrapped
from accrl_ros.world.world import World

_ANOTHER_HEADING = 0.1  # radians


class StepClock:
    """The robot's side. Add to `seconds` the time in which nothing holds the robot."""

    def __init__(self, node: BaseNode, spec: ScenarioSpec, settings: RobotSettings, session: int):
        self._spec = spec
        self._settings = settings
        self._session = session
        self._taken = node.create_publisher(StepTaken, STEP_TAKEN, STREAM)
        self._durations = node.create_publisher(StepDurations, STEP_DURATIONS, LATCHED)
        self.seconds = 0.0
        self._heading = np.inf
        self._previous: int | None = None
        self._cell = 0
        self.face(0.0)

    def face(self, heading: float) -> None:
        """The robot would set off with this one."""
        if np.isinf(self._heading) or abs(wrapped(heading - self._heading)) > _ANOTHER_HEADING:
            self._heading = heading
            spec = self._spec
            table = expected_durations(spec.world, self._settings, spec.tasks.values(), heading)
            self._expected = table
            self._durations.publish(
                StepDurations(session=self._session, seconds=table.ravel().tolist())
            )

    def note(self, event: Event, action: int, cell: int) -> None:
        """The first move of an episode says little, since the heading before it may be any."""
        if event is Event.CROSSED:
            return
        is_a_task = bool(self._spec.world.task_of(action))
        previous = action if is_a_task else self._previous
        if event is Event.OUTCOME and previous is not None:
            step = StepTaken(session=self._session, previous_action=previous, action=action)
            step.seconds = self.seconds
            step.cell = self._cell
            step.target = cell
            step.expected_seconds = 0.0 if is_a_task else float(self._expected[previous, action])
            self._taken.publish(step)
        self._cell = cell
        self._previous = action if event is Event.OUTCOME else None
        self.seconds = 0.0


class StepTimes:
    """The agent's side, which counts the steps into a `Timing`, and into its `building`."""

    def __init__(
        self,
        node: BaseNode,
        world: World,
        timing: Timing,
        building: Callable[[], BuildingModel | None],
    ) -> None:
        self._building = building
        self._pairing = node.config.pairing
        self._timing = timing
        self._expected = usual_durations(world)
        self.is_heard = False
        node.create_subscription(StepDurations, STEP_DURATIONS, self._on_durations, LATCHED)
        node.create_subscription(StepTaken, STEP_TAKEN, self._on_step, STREAM)

    def durations(self) -> Floats:
        return self._timing.corrected(self._expected)

    def _on_durations(self, message: StepDurations) -> None:
        seconds = np.array(message.seconds, float)
        fits = seconds.size == self._expected.size and np.isfinite(seconds).all()
        if fits and is_paired(message.session, self._pairing):
            self._expected = seconds.reshape(self._expected.shape)
            self.is_heard = True

    def _on_step(self, message: StepTaken) -> None:
        step = message.previous_action, message.action
        fits = max(step) < self._expected.shape[1] and 0 <= message.seconds < np.inf
        if not (fits and self.is_heard and is_paired(message.session, self._pairing)):
            return
        building = self._building()
        if building is None or building.hear_a_step(message):
            self._timing.record(*step, message.seconds, float(self._expected[step]))
