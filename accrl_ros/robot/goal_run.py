"""One goal of the action server, from its plan to its result, without ROS."""

import math
from collections.abc import Callable
from typing import NamedTuple

from accrl_ros.agents.interface import Learner
from accrl_ros.model.observation import Observation
from accrl_ros.planning.forecast import Forecast
from accrl_ros.robot.learning_agent import LearningAgent
from accrl_ros.robot.policy_agent import PolicyAgent
from accrl_ros.scenario.loading import Scenario
from accrl_ros.scenario.mission_tables import MissionTables
from accrl_ros.training.loop import Budget, Callback, Ending, TrainingLoop
from accrl_ros.util.arrays import Floats
from accrl_ros.util.wording import counted

_HOPELESS = 1e-3  # a probability
_SETTING_OFF = -1  # in place of the previous action


class Feedback(NamedTuple):
    verdict: str
    laps: int
    probability: float
    expected_seconds: float


class Result(NamedTuple):
    message: str
    verdict: str = "unknown"
    laps: int = 0
    moves: int = 0


class GoalRun(Callback):
    """Plans as it is made. Then give its `loop` the robot's observations, until it has a `result`.

    `durations` gives [previous action, action], how long a step takes.
    """

    def __init__(
        self,
        scenario: Scenario,
        learner: Learner,
        laps: int,
        min_probability: float,
        durations: Callable[[], Floats],
        on_feedback: Callable[[Feedback], None],
    ) -> None:
        self.scenario = scenario
        self._laps = laps
        self._least = min_probability
        self._durations = durations
        self._on_feedback = on_feedback
        mission = MissionTables(scenario.automaton)
        assert learner.online is not None
        online = learner.online.for_goal(scenario.automaton_for(learner.settings))
        self.agent = LearningAgent(online, scenario.world, mission, learner.settings)
        self.loop: TrainingLoop[PolicyAgent] = TrainingLoop(self.agent, Budget(runs=1), [self])
        self.result: Result | None = None
        self.has_succeeded = False
        self._previous = _SETTING_OFF
        self._ending = Ending.CUT_SHORT

    def end(self, message: str) -> Result:
        """Unless it has ended before."""
        verdict = self.agent.tracker.verdict if self.loop.counts.episodes else "unknown"
        self.result = self.result or Result(
            message, verdict, self.agent.laps, self.loop.counts.moves
        )
        self.loop.action = None
        return self.result

    def on_observation(self, action: int | None, seen: Observation) -> None:
        self._previous = _SETTING_OFF if action is None else action
        self._seen = seen

    def on_episode_end(self, loop: TrainingLoop[PolicyAgent], ending: Ending) -> None:
        self._ending = ending

    def on_step(self, loop: TrainingLoop[PolicyAgent]) -> None:
        agent = self.agent
        is_first = not loop.counts.moves
        if not loop.counts.episodes:
            self.end("the robot stands where it has no allowed move")
            return
        if is_first:  # A run that begins in an accepting state has not yet gone round.
            agent.laps = 0
            agent.most_laps = self._laps or math.inf
        if loop.action is None or loop.counts.episodes > 1:
            self.has_succeeded = self._ending is Ending.COMPLETED and loop.counts.episodes == 1
            self._tell(Forecast(float(self.has_succeeded), 0.0))
            self.end(self._ending_in_words())
            return
        node = agent.state, self._seen.cell
        ahead = agent.online.forecast(agent.actions(), node, self._durations(), self._previous)
        self._tell(ahead or Forecast(0.0, 0.0))
        if ahead is None or (is_first and ahead.probability < _HOPELESS):
            self.end(
                f"the mission is impossible from {self._place()}: no way to complete it is known"
            )
        elif is_first and not ahead.probability >= self._least:
            self.end(
                f"its probability is {math.floor(1000 * ahead.probability) / 1000:g}, which is "
                f"under the min_probability of {self._least:g}"
            )

    def _tell(self, ahead: Forecast) -> None:
        self._on_feedback(Feedback(self.agent.tracker.verdict, self.agent.laps, *ahead))

    def _ending_in_words(self) -> str:
        agent = self.agent
        world = self.scenario.world
        counts = self.loop.counts
        if self.has_succeeded:
            is_over = agent.tracker.verdict != "pending"
            return "completed the mission" if is_over else f"completed {counted(agent.laps, 'lap')}"
        if self._ending is Ending.VIOLATED:
            on = [name for name in world.signal_names if name in self._seen.labels]
            where = f"{self._place()}, with {' and '.join(on)} on" if on else self._place()
            return f"the mission is violated {'' if counts.moves else 'at once '}in {where}"
        if self._ending is Ending.TASK_FAILED and (task := world.task_of(self._previous)):
            return f"the task {task.name} failed in {counted(task.tries, 'try', 'tries')}"
        if self._ending is Ending.NO_ROOM:
            return f"the mission is impossible from {self._place()}, since {agent.lack_of_room}"
        if self._ending is Ending.HORIZON:
            return f"given up at the horizon, after {counted(counts.step, 'move')} without an end"
        return "the run broke off: messages were lost, time jumped back, or the robot node is new"

    def _place(self) -> str:
        world = self.scenario.world
        cell = self._seen.cell
        point = "({:g}, {:g})".format(*world.grid.centres[cell].round(3))
        return f"{' and '.join(sorted(world.labels[cell])) or 'the cell'} at {point}"
