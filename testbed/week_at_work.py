"""A robot's week of deliveries, with a battery, doors, people and kills, judged by the truth.

The dispatcher, the learner and their files are the real ones. The robot moves from cell to cell.
"""

import math
from collections import Counter, deque
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from accrl_ros.goals.book import Book
from accrl_ros.goals.dispatcher import Dispatcher
from accrl_ros.goals.goal import Goal, RobotStatus
from accrl_ros.goals.journal import Journal
from accrl_ros.robot.discharge import discharges_of
from accrl_ros.robot.durations import usual_durations
from accrl_ros.robot.grid_robot import GridRobot
from accrl_ros.scenario.loading import scenario_of
from accrl_ros.scenario.signal_reader import SignalReader
from accrl_ros.scenario.spec import load_spec
from accrl_ros.training.checkpoint import CHECKPOINT, checkpoint_text, resume
from accrl_ros.training.loop import Event, loop_for
from accrl_ros.util.files import write_atomically
from accrl_ros.world.moves import IDLE
from accrl_ros.world.week import first_monday
from testbed.commands import scenario_file

# Seconds.
_DRIVING = 1800.0  # that a full battery lasts
_STANDING = 20_000.0
_CHARGING = 900.0
_A_STAND = 30.0
_CHECKPOINT_PERIOD = 3600.0

_SPEED = 0.2
_FLOOR = """\
d . . . . . . . a . . . . . . . . b
. . . . . . . . . . . . . . . . . .
. . # # # # # # ^ ^ # # # # # # 1 1
. . # # # # # # ^ ^ # # # # # # . .
2 2 # # # # # # ^ ^ # # # # # # . .
. . # # # # # # ^ ^ # # # # # # . .
. . . . 3 . . . . . . . . . . . . .
. . . . 3 . . . . . x x . . . . . .
4 4 # # # # # # . . # # # # # # . .
. . # # # # # # . . # # # # # # . .
c . . . . . . . . . . . . . . . . e
"""
PLACES = "abce"


def ward(folder: Path) -> Path:
    """Return the scenario's file. Its threshold leaves too little charge to cross the building."""
    doors = {
        "night": {"char": "1", "hours": ["20:00-06:00"]},
        "often": {"char": "2", "shut": 0.4, "lasts": 900},
        "people": {"char": "3", "shut": 0.2, "lasts": 5},
        "more people": {"char": "4", "shut": 0.2, "lasts": 8},
    }
    crowd = {"rect": [5, 4.5, 8, 5.5], "hours": ["11:00-14:00"], "slowdown": 2}
    world = {"layout": _FLOOR, "cell_size": 0.5, "slip": "none", "doors": doors}
    tasks = {f"{verb}_{at}": {"at": at, "wait": 20} for verb in ("pick", "drop") for at in PLACES}
    tasks["photo"] = {"at": "e", "wait": 20, "repeatable": True}
    keys = {
        "mission": "G F a & G F c",
        "rules": "G !stairs & G(low -> F(dock & !low))",
        "idle": "F dock",
        "world": world | {"slow_zones": {"crowd": crowd}},
        "regions": {
            "dock": {"char": "d"},
            "stairs": {"char": "x"},
            "aisle": {"char": "^", "one_way": "north"},
        },
        "signals": {"low": {"topic": "battery", "below": 0.04, "hysteresis": 0.85}},
        "tasks": {name: task | {"chance": 0.95} for name, task in tasks.items()},
        "start": {"char": "d"},
    }
    return scenario_file(folder, keys, "ward")


class Order(NamedTuple):
    stamp: float
    goal: Goal


def orders(seed: int, count: int, seconds: float) -> list[Order]:
    """Deliveries and photos. They come in bursts, so that they queue."""
    random = np.random.default_rng(seed)
    bursts = random.uniform(0, seconds, count // 4 + 1)
    stamps = first_monday() + np.sort(random.choice(bursts, count) + random.uniform(0, 300, count))
    made = []
    for stamp in stamps.tolist():
        source, target = random.choice(list(PLACES), 2, replace=False)
        mission = "F photo" if random.random() < 0.15 else f"F(pick_{source} & F drop_{target})"
        terms = {"priority": int(random.integers(3)), "deadline": random.choice([0, 600, 1800])}
        made.append(Order(stamp, Goal(mission=mission, waits=True, **terms)))
    return made


@dataclass
class Reading:
    data: float


class KilledError(Exception):
    pass


class Body(GridRobot):
    """The truth, and what the robot node keeps on its disk.

    Attributes:
        successes: by a goal's number and a task, how often that was really done.
        doubt: the call that was running at a kill: its action's id, its task, and if it succeeded.
    """

    def __init__(self, spec, seed: int) -> None:
        super().__init__(spec.world, spec.named_starts, seed)
        self.spec = spec
        self.stays = True
        self.now = first_monday()
        self.level = 1.0
        self.lowest = 1.0
        self.successes = Counter[tuple[int, str]]()
        self.broken_rules = 0
        self.done_task = 0
        self.doubt: tuple[int, str, bool] | None = None
        self.dies_at = math.inf
        self.rate = (0.0, 0.0)
        self.switch_on()

    def switch_on(self) -> None:
        self.reader = SignalReader("low", self.spec.signals["low"])
        self._discharges = discharges_of([self.reader], self.spec.rules.text, self.spec.world)
        for one in self._discharges:
            one.drop, one.seconds = self.rate
        self.use_the_battery(0.0, is_driving=False)

    @property
    def labels(self) -> frozenset[str]:
        return self._world.labels[self.cell] | ({"low"} if self.reader.is_on else set())

    def status(self, is_at_rest: bool) -> RobotStatus:
        x, y = self._world.grid.centres[self.cell].tolist()
        return RobotStatus(self.cell, x, y, self.labels, "", is_at_rest, self.done_task)

    def observation(self, is_blocked: bool = False):
        seen = super().observation(is_blocked)
        return seen._replace(labels=self.labels | seen.labels.intersection(self._world.task_names))

    def stand(self, seconds: float) -> None:
        self.now += seconds
        self.use_the_battery(seconds, is_driving=False)

    def carry_out(self, action: int, action_id: int, goal: Goal):
        world = self._world
        before = self.now
        origin = self.cell
        if action == IDLE:
            self.now += _A_STAND
        seen = self.step(action)
        self.use_the_battery(self.now - before, is_driving=self.cell != origin)
        goes_south = world.grid.centres[self.cell, 1] < world.grid.centres[origin, 1]
        is_in_the_aisle = "aisle" in world.labels[origin] | world.labels[self.cell]
        self.broken_rules += bool("stairs" in self.labels or (goes_south and is_in_the_aisle))

        task = world.task_of(action)
        has_succeeded = bool(task and task.name in seen.labels)
        if has_succeeded:
            self.successes[goal.number, task.name] += 1
        if self.now >= self.dies_at:
            # Of the kills during a task, half come before its answer is on the disk.
            if task and self._random.random() < 0.5:
                self.doubt = action_id, task.name, has_succeeded
            elif has_succeeded:
                self.done_task = action_id
            raise KilledError
        if has_succeeded:
            self.done_task = action_id
        return seen._replace(labels=self.labels | seen.labels.intersection(world.task_names))

    def use_the_battery(self, seconds: float, is_driving: bool) -> None:
        if "dock" in self._world.labels[self.cell] and not is_driving:
            self.level = min(self.level + seconds / _CHARGING, 1.0)
        else:
            self.level -= seconds / (_DRIVING if is_driving else _STANDING)
        self.lowest = min(self.lowest, self.level)
        self.reader.hear(Reading(round(self.level, 2)))
        for one in self._discharges:
            one.elapse(seconds, is_driving, self.cell, _SPEED)
            self.rate = one.drop, one.seconds


class Program:
    """accrl from one start to the next kill. It is the dispatcher's host."""

    def __init__(self, body: Body, folder: Path, results: dict) -> None:
        self.body = body
        self.folder = folder
        self.results = results
        self.scenario = scenario_of(body.spec)
        settings = self.scenario.settings.but(moves=0)
        self.learner = self.scenario.new_learner(settings, "simulator", serves=True)
        self.durations = partial(usual_durations, self.scenario.world)
        self._learning = loop_for(self.learner)
        if (folder / CHECKPOINT).exists():
            resume(self._learning, folder / CHECKPOINT, self.scenario.world.grid, "simulator")
        self.journal = Journal(folder, lambda: body.now)
        self.dispatcher = Dispatcher(self, Book(folder), self.journal)
        self.dispatcher.queue.kind = "sent"
        self.dispatcher.is_free = True
        self.said = []
        self._action_id = round(body.now * 1000)
        self._saved_at = body.now

    def send(self, goal: Goal) -> Goal:
        self.dispatcher.queue.accept(goal)
        return goal

    def step(self) -> None:
        """Make one move, or else stand for a while."""
        body = self.body
        dispatcher = self.dispatcher
        dispatcher.see(body.status(is_at_rest=dispatcher.run is None))
        dispatcher.look(waits=True)
        run = dispatcher.run
        if run is None:
            body.stand(_A_STAND)
        elif not run.loop.counts.episodes:
            body.agent = run.agent
            run.loop.observe(Event.START, body.reset())
        else:
            self._action_id += 1
            dispatcher.before_sending(self._action_id, run.loop.action)
            seen = body.carry_out(run.loop.action, self._action_id, run.goal)
            run.loop.observe(Event.OUTCOME, seen)
        if body.now > self._saved_at + _CHECKPOINT_PERIOD:
            self._saved_at = body.now
            text = checkpoint_text(self._learning, self.scenario.world.grid, "simulator")
            write_atomically(self.folder / CHECKPOINT, text)

    def stand(self) -> None:
        pass

    def begin_run(self, run) -> None:
        pass

    def say(self, words: str) -> None:
        self.said = [*self.said[-100:], words]

    def on_feedback(self, goal, feedback) -> None:
        pass

    def on_result(self, goal, result) -> None:
        assert goal.number not in self.results
        self.results[goal.number] = goal, result


class Week:
    """Call `work` until it returns False.

    Attributes:
        sent: the goals that were accepted.
        kills_in_a_task: by its name, those that left its outcome in doubt.
        asked: how often a person had to say how a task had ended.
    """

    def __init__(self, folder: Path, seed: int, goals: int, kills: int, seconds: float) -> None:
        self.folder = folder
        self.body = Body(load_spec(ward(folder)), seed)
        self.results = {}
        self.sent = []
        self.kills = 0
        self.kills_in_a_task = Counter[str]()
        self.asked = 0
        self._orders = deque(orders(seed, goals, seconds))
        random = np.random.default_rng([seed, 1])
        stamps = [order.stamp for order in self._orders]
        self._kills = deque(np.sort(random.choice(stamps, kills) + random.uniform(0, 120, kills)))
        self._start()

    def work(self) -> bool:
        while self._orders and self._orders[0].stamp <= self.body.now:
            self.sent.append(self.program.send(self._orders.popleft().goal))
        try:
            self.program.step()
        except KilledError:
            self.kills += 1
            self.program.journal.close()
            self._start()
        return bool(self._orders or self.program.dispatcher.queue.goals)

    @property
    def lost(self) -> int:
        return sum(goal.number not in self.results for goal in self.sent)

    @property
    def undone(self) -> int:
        """The goals that were reported as completed, though a task of theirs was not done."""
        done = Counter(number for number, _ in self.body.successes)
        completed = (
            goal for goal, result in self.results.values() if "completed" in result.message
        )
        return sum(done[goal.number] < _tasks_in(goal) for goal in completed if goal.kind == "sent")

    @property
    def repeated(self) -> Counter[str]:
        """By the task, the successes beyond the first for one goal."""
        repeated = Counter[str]()
        for (_, task), times in self.body.successes.items():
            repeated[task] += times - 1
        return +repeated

    def _start(self) -> None:
        body = self.body
        body.stand(60.0)
        if body.doubt:
            action_id, task, has_succeeded = body.doubt
            self.kills_in_a_task[task] += 1
            if not body.spec.tasks[task].repeatable:
                self.asked += 1
                body.done_task = action_id if has_succeeded else body.done_task
        body.doubt = None
        body.dies_at = self._kills.popleft() if self._kills else math.inf
        body.switch_on()
        self.program = Program(body, self.folder, self.results)


def _tasks_in(goal: Goal) -> int:
    return 1 if "photo" in goal.mission else 2
