"""Carrying out the dispatcher's runs on a robot over ROS."""

import math
from collections.abc import Callable
from typing import Any

from accrl.msg import AgentState

from accrl_ros.agents.interface import Learner
from accrl_ros.goals.book import Book
from accrl_ros.goals.dispatcher import Dispatcher
from accrl_ros.goals.goal import Feedback, Goal, Kind, Result
from accrl_ros.goals.journal import Journal
from accrl_ros.goals.run import GoalRun
from accrl_ros.ltl.tokens import MOST_CHARACTERS
from accrl_ros.reporting.training_run import TrainingRun
from accrl_ros.ros.adapters.mission_server import MissionServer
from accrl_ros.ros.adapters.wire import state_for_a_run
from accrl_ros.ros.node import BaseNode
from accrl_ros.scenario.loading import Scenario
from accrl_ros.training.protocol import ObservationMsg
from accrl_ros.util.arrays import Floats
from accrl_ros.util.errors import InputError
from accrl_ros.util.wording import Report, counted

_TERMS = ("mission", "laps", "min_probability", "deadline", "priority", "best_effort")


class GoalHost:
    """`on_run` is given each run as it begins, and None when the robot is to stand.

    Attributes:
        server: None until it serves goals.
    """

    def __init__(
        self,
        node: BaseNode,
        training: TrainingRun,
        book: Book,
        journal: Journal,
        durations: Callable[[], Floats],
        publish: Callable[[AgentState], None],
        on_run: Callable[[GoalRun | None], None],
    ) -> None:
        self._node = node
        self._training = training
        self.durations = durations
        self._publish = publish
        self._on_run = on_run
        self._awaited = 0
        self.server: MissionServer | None = None
        self.dispatcher = Dispatcher(self, book, journal)

    @property
    def scenario(self) -> Scenario:
        return self._training.scenario

    @property
    def learner(self) -> Learner:
        return self._training.learner

    def serve(self) -> None:
        self._take_over("sent")
        self.server = self.server or MissionServer(self._node, self.dispatcher, self._goal_for)

    def accept_goals_again(self) -> None:
        """Learning has ended, though its last plan may take a while."""
        if self.server:
            self.server.refusal = None

    def carry_out(self, runs: int) -> None:
        """Each is a goal of the scenario's mission. Those left at a restart take their place."""
        self._take_over("run")
        queue = self.dispatcher.queue
        mission = self.scenario.work.text
        for number, goal in enumerate(queue.goals):
            if goal.mission != mission or number >= runs:
                queue.end(goal, Result("the robot has other runs to make now"))
        queue.totals.clear()
        deadline = self.learner.settings.deadline or 0.0
        for _ in range(0 if queue.goals else runs):
            queue.accept(Goal(mission=mission, kind="run", deadline=deadline, waits=True))

    def give_back(self, reason: str) -> None:
        """End all goals, since the robot has something else to do."""
        if self.server:
            self.server.refusal = reason
        self.dispatcher.cancel_all(reason)
        self.dispatcher.put_aside(reason)
        self.dispatcher.is_free = False

    def wind_down(self) -> bool:
        self.dispatcher.put_aside("the learner is ending")
        if self.server is None:
            return True
        has_answered = self.server.has_answered_all
        self.server.refusal = "the learner is ending"
        kept = "" if self._node.config.simulate else "; it takes the goal up when it starts again"
        self.server.answer_all(f"the learner is ending{kept}")
        return has_answered

    def admits(self, message: ObservationMsg) -> bool:
        """A run's observations begin with the one that answers it."""
        run = self.dispatcher.run
        return run is not None and (bool(run.loop.counts.episodes) or message.goal == self._awaited)

    def report(self) -> tuple[Report, str]:
        """The fields of `--json` for runs, and the same in words."""
        totals = self.dispatcher.queue.totals
        words = (
            f"{'Goals' if self.server else 'Runs'}: {totals['completed']:,} of {totals['runs']:,} "
            f"succeeded, in {counted(totals['run_moves'], 'move')}."
        )
        if (left := len(self.dispatcher.queue.goals)) and not self._node.config.simulate:
            words += f" The same command goes on with {left:,} more."
        return dict(totals), words

    # What the dispatcher asks for.

    def stand(self) -> None:
        self._publish(AgentState(phase=AgentState.SERVING))
        self._on_run(None)

    def begin_run(self, run: GoalRun) -> None:
        self._on_run(run)
        formula = run.scenario.automaton.formula.text
        state = state_for_a_run(AgentState.SERVING, formula, run.agent.past)
        self._awaited = state.goal
        self._publish(state)

    def say(self, words: str) -> None:
        self._node.get_logger().info(words)

    def on_feedback(self, goal: Goal, feedback: Feedback) -> None:
        if self.server:
            self.server.tell(goal, feedback)

    def on_result(self, goal: Goal, result: Result) -> None:
        if self.server:
            self.server.answer(goal, result)

    def _take_over(self, kind: Kind) -> None:
        assert self.learner.online is not None
        self.learner.online.planner.carry_out()
        self.dispatcher.queue.kind = kind
        self.dispatcher.is_free = True
        if goals := self.dispatcher.queue.goals:
            self.say(f"going on with {counted(len(goals), 'goal')} from before the restart")

    def _goal_for(self, request: Any) -> Goal:
        if not 0 <= request.deadline < math.inf:
            raise InputError(f"the deadline must be 0 or more seconds, and is {request.deadline:g}")
        if len(request.mission) > MOST_CHARACTERS:
            raise InputError(f"the mission is over the limit of {MOST_CHARACTERS:,} characters")
        if not math.isfinite(request.min_probability):
            raise InputError("min_probability must be a number from 0 to 1")
        terms = {name: getattr(request, name) for name in _TERMS}
        goal = Goal(waits=request.queue, **terms)
        if not goal.mission.strip():
            goal.mission = self.scenario.work.text
            goal.deadline = goal.deadline or self.learner.settings.deadline or 0.0
        return goal
