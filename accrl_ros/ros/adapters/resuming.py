"""Having the robot go on with a run from its stage, and not from the mission's beginning."""

from collections.abc import Callable

from accrl.msg import AgentState

from accrl_ros.goals.journal import Journal
from accrl_ros.goals.runs import Runs
from accrl_ros.ros.adapters.wire import state_for_a_run
from accrl_ros.training.protocol import ObservationMsg


class Resuming:
    """The robot first stands, until it can say how its last task has ended. Call `look` often."""

    def __init__(self, runs: Runs, journal: Journal, publish: Callable[[AgentState], None]) -> None:
        self.runs = runs
        self._journal = journal
        self._publish = publish
        self._is_standing = False
        self._awaited = 0
        if runs.has_a_stage:
            self._stand()
        else:
            publish(AgentState(phase=AgentState.CARRYING_OUT))

    def admits(self, message: ObservationMsg) -> bool:
        """An episode that the robot has begun by itself knows nothing of the stage."""
        if self._awaited and message.goal == self._awaited:
            self._awaited = 0
            self._publish(AgentState(phase=AgentState.CARRYING_OUT))
            return True
        if self._is_standing or self._awaited:
            return False
        if message.step == 0 and self.runs.has_a_stage:
            self._stand()
            return False
        return True

    def look(self) -> None:
        goal = self.runs.goal
        if self._is_standing and self._journal.robot.is_at_rest and self.runs.settle_tries():
            self._is_standing = False
            state = state_for_a_run(AgentState.CARRYING_OUT, "", goal.past if goal else [])
            self._awaited = state.goal
            self._publish(state)

    def _stand(self) -> None:
        self._is_standing = True
        self._publish(AgentState(phase=AgentState.SERVING))
