"""Following a run step by step, so that its goal's stage is on the disk and in the journal."""

from collections.abc import Callable, Collection

from accrl_ros.goals.book import Book
from accrl_ros.goals.goal import Goal, Try
from accrl_ros.goals.journal import Journal
from accrl_ros.goals.stage import Stage
from accrl_ros.ltl.tables import Tables
from accrl_ros.model.observation import Observation
from accrl_ros.robot.policy_agent import PolicyAgent
from accrl_ros.training.loop import Callback
from accrl_ros.world.world import World


class Following(Callback):
    """Add it to the run's loop, and call `save` once the goal has all of a step.

    Attributes:
        has_news: the stage or the laps have changed since the last `save`.
    """

    def __init__(
        self, goal: Goal, mission: Tables, world: World, book: Book, journal: Journal
    ) -> None:
        self.goal = goal
        self._stage = Stage(mission, goal.past)
        self._world = world
        self._book = book
        self._journal = journal
        self._laps = goal.laps_done
        self._labels = frozenset[str]()
        self.has_news = False

    def listen_to(self, agent: PolicyAgent, say: Callable[[str], object]) -> None:
        def explain(words: str) -> None:
            self._journal.write("way", words, self.goal)
            say(words)

        agent.listeners = [self._read]
        agent.choice.say = explain

    def on_observation(self, action: int | None, seen: Observation) -> None:
        self._labels = frozenset(seen.labels)
        task = None if action is None else self._world.task_of(action)
        # A step that was broken off may leave a call running, whose outcome is yet to come.
        if task and not seen.carried:
            outcome = "is done" if task.name in seen.labels else "has failed"
            self._journal.write("task", f"{task.name} {outcome}", self.goal)
            self.goal.open_try = None
            self.has_news = True

    def before_sending(self, action_id: int, action: int) -> None:
        if task := self._world.task_of(action):
            labels = self._labels.difference(self._world.task_names) | {task.name}
            self.goal.open_try = Try(task=task.name, action_id=action_id, labels=sorted(labels))
            self._book.save()
            self._journal.write("task", f"{task.name} is to be done", self.goal)

    def save(self) -> bool:
        """Returns whether a lap has ended."""
        goal = self.goal
        has_a_new_lap = goal.laps_done > self._laps
        if has_a_new_lap:
            self._laps = goal.laps_done
            goal.since = self._journal.now()
            self._journal.write("lap", f"lap {goal.laps_done:,} is done", goal)
        if self.has_news or has_a_new_lap:
            self.has_news = False
            self._book.save()
        return has_a_new_lap

    def _read(self, labels: Collection[str]) -> None:
        self.has_news |= self._stage.read(labels)
