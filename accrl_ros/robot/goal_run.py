"""One goal of the action server, from its plan to its result, without ROS."""

import math
from collections.abc import Callable
from typing import NamedTuple

from accrl_ros.agents.interface import Learner
from accrl_ros.model.observation import Observation
from accrl_ros.planning.arrival import Arrival
from accrl_ros.robot.learning_agent import LearningAgent
from accrl_ros.robot.legs import SETTING_OFF
from accrl_ros.robot.policy_agent import PolicyAgent
from accrl_ros.scenario.loading import Scenario
from accrl_ros.scenario.mission_tables import MissionTables
from accrl_ros.training.loop import Budget, Callback, Ending, TrainingLoop
from accrl_ros.util.arrays import Floats
from accrl_ros.util.wording import counted

_HOPELESS = 1e-3  # a probability
_NINE_IN_TEN = 0.9


class Feedback(NamedTuple):
    verdict: str
    laps: int
    probability: float
    expected_seconds: float
    likely_seconds: float


class Terms(NamedTuple):
    """What a goal asks beside its mission. In each, 0 sets no limit."""

    laps: int = 0
    min_probability: float = 0.0
    deadline: float = 0.0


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
        terms: Terms,
        durations: Callable[[], Floats],
        on_feedback: Callable[[Feedback], None],
    ) -> None:
        self.scenario = scenario
        self._laps = terms.laps
        self._least = terms.min_probability
        self._durations = durations
        self._on_feedback = on_feedback
        mission = MissionTables(scenario.automaton)
        assert learner.online is not None
        online = learner.online.for_goal(scenario.automaton_for(learner.settings))
        self.agent = LearningAgent(online, scenario.world, mission, learner.settings, durations)
        self.agent.choice.deadline = terms.deadline or math.inf
        self.loop: TrainingLoop[PolicyAgent] = TrainingLoop(self.agent, Budget(runs=1), [self])
        self.result: Result | None = None
        self.has_succeeded = False
        self._previous = SETTING_OFF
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
        self._previous = SETTING_OFF if action is None else action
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
            is_complete = self._ending is Ending.COMPLETED and loop.counts.episodes == 1
            self.has_succeeded = is_complete and not agent.late
            self._tell(float(self.has_succeeded), None)
            self.end(self._completion_in_words() if is_complete else self._failure_in_words())
            return
        node = agent.state, self._seen.cell
        ahead = agent.online.forecast(agent.actions(), node, self._durations(), self._previous)
        probability = 0.0
        arrival = None
        if ahead is not None:
            arrival = agent.choice.arrival_with_slips(ahead.seconds)
            probability = ahead.probability * arrival.chance_within(agent.choice.time_left)
        self._tell(probability, arrival)
        if ahead is None or (is_first and ahead.probability < _HOPELESS):
            self.end(
                f"the mission is impossible from {self._place()}: no way to complete it is known"
            )
        elif is_first and not probability >= self._least:
            in_time = "" if math.isinf(agent.choice.deadline) else " to be in time"
            self.end(
                f"its probability{in_time} is {math.floor(1000 * probability) / 1000:g}, "
                f"which is under the min_probability of {self._least:g}"
            )

    def _tell(self, probability: float, arrival: Arrival | None) -> None:
        seconds = (0.0, 0.0)
        if arrival is not None:
            seconds = max(arrival.mean, 0.0), arrival.quantile(_NINE_IN_TEN)
        agent = self.agent
        self._on_feedback(Feedback(agent.tracker.verdict, agent.laps, probability, *seconds))

    def _completion_in_words(self) -> str:
        agent = self.agent
        deadline = f"the deadline of {agent.choice.deadline:g} s"
        if agent.tracker.verdict != "pending":
            late = f", but {agent.late[-1]:.1f} s after {deadline}" if agent.late else ""
            return f"completed the mission{late}"
        late = f", but {len(agent.late):,} after {deadline}" if agent.late else ""
        return f"completed {counted(agent.laps, 'lap')}{late}"

    def _failure_in_words(self) -> str:
        agent = self.agent
        world = self.scenario.world
        counts = self.loop.counts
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
