"""One run for a goal, from its plan to its result or its suspension."""

import math
from collections.abc import Callable

from accrl_ros.agents.interface import Learner
from accrl_ros.goals.goal import Feedback, Goal, Result
from accrl_ros.goals.missions import place_of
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


class GoalRun(Callback):
    """Plans as it is made. Then give its `loop` the robot's observations, while it has an action.

    It goes on from the goal's `past`, and counts the goal's laps and moves. `durations` gives
    [previous action, action], how long a step takes.

    Attributes:
        result: None if the run has broken off, as when messages were lost.
        ending: that of its episode.
    """

    def __init__(
        self,
        scenario: Scenario,
        learner: Learner,
        goal: Goal,
        durations: Callable[[], Floats],
        on_feedback: Callable[[Feedback], None],
    ) -> None:
        self.scenario = scenario
        self.goal = goal
        self._durations = durations
        self._on_feedback = on_feedback
        mission = MissionTables(scenario.automaton)
        assert learner.online is not None
        online = learner.online.for_goal(scenario.automaton_for(learner.settings))
        self.agent = LearningAgent(online, scenario.world, mission, learner.settings, durations)
        self.agent.choice.deadline = goal.deadline or math.inf
        self.agent.past = goal.past.copy()
        self.agent.laps = goal.laps_done
        if goal.has_begun:
            self.agent.most_laps = goal.laps or math.inf
        self.loop: TrainingLoop[PolicyAgent] = TrainingLoop(self.agent, Budget(runs=1), [self])
        self.result: Result | None = None
        self.ending: Ending | None = None
        self._previous = SETTING_OFF
        self._earlier_moves = goal.moves
        self._earlier_late = goal.laps_late

    @property
    def verdict(self) -> str:
        return self.agent.tracker.verdict if self.loop.counts.episodes else "unknown"

    def on_observation(self, action: int | None, seen: Observation) -> None:
        self._previous = SETTING_OFF if action is None else action
        self.seen = seen

    def on_episode_end(self, loop: TrainingLoop[PolicyAgent], ending: Ending) -> None:
        self.ending = ending

    def on_step(self, loop: TrainingLoop[PolicyAgent]) -> None:
        agent = self.agent
        goal = self.goal
        if not loop.counts.episodes:
            self._end("the robot stands where it has no allowed move")
            return
        if loop.counts.episodes > 1 or (loop.action is None and self.ending is None):
            loop.action = None
            return
        if not goal.has_begun:  # A run that begins in an accepting state has not yet gone round.
            agent.laps = 0
            agent.most_laps = goal.laps or math.inf
        goal.laps_done = agent.laps
        goal.laps_late = self._earlier_late + len(agent.late)
        goal.moves = self._earlier_moves + loop.counts.moves
        if self.ending is Ending.COMPLETED:
            self._tell(float(not goal.laps_late), None)
            self._end(self._completion_in_words(), has_succeeded=not goal.laps_late)
        elif self.ending:
            self._tell(0.0, None)
            self._end(self._failure_in_words())
        else:
            self._look_ahead()

    def _look_ahead(self) -> None:
        agent = self.agent
        goal = self.goal
        node = agent.state, self.seen.cell
        ahead = agent.online.forecast(agent.actions(), node, self._durations(), self._previous)
        probability = 0.0
        arrival = None
        if ahead is not None:
            arrival = agent.choice.arrival_with_slips(ahead.seconds)
            probability = ahead.probability * arrival.chance_within(agent.choice.time_left)
        self._tell(probability, arrival)
        if ahead is None or (not goal.has_begun and ahead.probability < _HOPELESS):
            self._end(
                f"the mission is impossible from {self._place()}: no way to complete it is known"
            )
        elif not goal.has_begun and not probability >= goal.min_probability:
            in_time = " to be in time" if goal.deadline else ""
            self._end(
                f"its probability{in_time} is {math.floor(1000 * probability) / 1000:g}, "
                f"which is under the min_probability of {goal.min_probability:g}"
            )
        else:
            goal.has_begun = True

    def _end(self, message: str, has_succeeded: bool = False) -> None:
        words = "; ".join([message, *self.scenario.automaton.formula.warnings])
        self.result = Result(words, self.verdict, has_succeeded)
        self.loop.action = None

    def _tell(self, probability: float, arrival: Arrival | None) -> None:
        seconds = (0.0, 0.0)
        if arrival is not None:
            seconds = max(arrival.mean, 0.0), arrival.quantile(_NINE_IN_TEN)
        self._on_feedback(Feedback(self.verdict, self.agent.laps, probability, *seconds))

    def _completion_in_words(self) -> str:
        agent = self.agent
        goal = self.goal
        deadline = f"the deadline of {goal.deadline:g} s"
        if agent.tracker.verdict != "pending":
            late = f", but {agent.late[-1]:.1f} s after {deadline}" if agent.late else ""
            return f"completed the mission{late}"
        late = f", but {goal.laps_late:,} after {deadline}" if goal.laps_late else ""
        return f"completed {counted(agent.laps, 'lap')}{late}"

    def _failure_in_words(self) -> str:
        world = self.scenario.world
        if self.ending is Ending.VIOLATED:
            on = [name for name in world.signal_names if name in self.seen.labels]
            where = f"{self._place()}, with {' and '.join(on)} on" if on else self._place()
            return f"the mission is violated {'' if self.goal.moves else 'at once '}in {where}"
        if self.ending is Ending.TASK_FAILED and (task := world.task_of(self._previous)):
            return f"the task {task.name} failed in {counted(task.tries, 'try', 'tries')}"
        if self.ending is Ending.NO_ROOM:
            reason = self.agent.lack_of_room
            return f"the mission is impossible from {self._place()}, since {reason}"
        moves = counted(self.loop.counts.step, "move")
        return f"given up at the horizon, after {moves} without an end"

    def _place(self) -> str:
        return place_of(self.scenario.world, self.seen.cell)
