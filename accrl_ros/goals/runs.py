"""A robot's `runs` of its own mission, whose stage outlasts a crash. It needs no Spot."""

from collections.abc import Callable
from typing import Any

from accrl_ros.goals.book import Book
from accrl_ros.goals.following import Following
from accrl_ros.goals.goal import Goal, Result
from accrl_ros.goals.journal import Journal
from accrl_ros.model.observation import Observation
from accrl_ros.robot.policy_agent import PolicyAgent
from accrl_ros.training.loop import Callback, Ending, TrainingLoop
from accrl_ros.world.world import World


class Runs(Callback):
    """Keeps a goal in the book for the run that is open. A new episode goes on with that run.

    Attributes:
        goal: that of the open run.
        count: the runs to make. With one from before a restart, only those that were left then.
    """

    def __init__(
        self,
        agent: PolicyAgent,
        world: World,
        book: Book,
        journal: Journal,
        say: Callable[[str], object],
        count: int,
    ) -> None:
        self._agent = agent
        self._world = world
        self._book = book
        self._journal = journal
        self._say = say
        self._mission = agent.policy().mission
        self._following: Following | None = None
        self._earlier_laps = 0
        for goal in [one for one in book.goals if one.kind == "run"]:
            if goal.mission != self._mission or not goal.has_begun:
                self._end(goal, Result("the robot has another mission now"))
        self.goal = next((one for one in book.goals if one.kind == "run"), None)
        self.count = min(count, self.goal.runs_after + 1) if self.goal else count
        self._ended = 0
        agent.past = self.goal.past if self.goal else ()

    @property
    def has_a_stage(self) -> bool:
        """The next episode does not begin the mission anew, so the robot must be told."""
        return self.goal is not None and bool(self.goal.past or self.goal.open_try)

    def settle_tries(self) -> bool:
        """Returns False while the robot cannot say how its last task has ended."""
        return self._book.settle_tries(self._journal)

    def before_sending(self, action_id: int, action: int) -> None:
        if self._following:
            self._following.before_sending(action_id, action)

    def on_observation(self, action: int | None, seen: Observation) -> None:
        if action is None:
            self._begin()
        if self._following:
            self._following.on_observation(action, seen)

    def on_episode_end(self, loop: TrainingLoop[Any], ending: Ending) -> None:
        if self.goal:
            verdict = self._agent.tracker.verdict
            self._end(self.goal, Result(ending.value, verdict, ending is Ending.COMPLETED))
        self._ended += 1
        self.goal = None
        self._following = None
        self._agent.past = ()

    def on_step(self, loop: TrainingLoop[Any]) -> None:
        if self.goal and self._following:
            self.goal.laps_done = self._earlier_laps + self._agent.laps
            self._following.save()

    def _begin(self) -> None:
        agent = self._agent
        journal = self._journal
        if self.goal is None:
            goal = Goal(mission=self._mission, kind="run", is_checked=True)
            goal.runs_after = max(self.count - self._ended - 1, 0)
            self.goal = self._book.numbered(goal)
            self._book.goals.append(goal)
            journal.note_goal(goal, "one of the runs")
        elif self.goal.past:
            self._say("going on from the stage that the last run had reached")
        goal = self.goal
        journal.note_beginning(goal)
        goal.has_begun = True
        agent.past = goal.past
        self._earlier_laps = goal.laps_done - agent.laps
        self._following = Following(goal, agent.tracker.automaton, self._world, self._book, journal)
        self._following.listen_to(agent, self._say)
        self._following.has_news = True

    def _end(self, goal: Goal, result: Result) -> None:
        self._journal.note_result(goal, result)
        self._journal.run = None
        self._book.remove(goal)
