"""Continuous environments, and a judge of runs in them that needs no automaton."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium import spaces

Word = list[set[str]]
Discs = Sequence[tuple[str, float, float, float]]
"""Each has its name, its centre and its radius."""

# The geometry is that of Jackermeier and Abate, "DeepLTL", ICLR 2025.
FLATWORLD: Discs = [
    ("red", -1.4, 0.55, 0.4),
    ("magenta", -1.1, 1.1, 0.5),
    ("yellow", -1.0, -1.2, 0.3),
    ("orange", -1.53, -0.5, 0.32),
    ("blue", 0.1, 0.0, 0.8),
    ("red", 0.5, -1.3, 0.35),
    ("green", 0.7, 0.7, 0.5),
    ("green", 1.5, -0.75, 0.4),
    ("aqua", 0.8, 0.2, 0.3),
]


def names_at(discs: Discs, x: float, y: float) -> set[str]:
    return {name for name, a, b, radius in discs if math.hypot(x - a, y - b) < radius}


class FlatWorld(gymnasium.Env):
    """A point steps 0.08 in one of eight directions, or stays. Leaving the square is the end."""

    def __init__(self, discs: Discs = FLATWORLD, has_a_box: bool = False) -> None:
        self._discs = discs
        self.observation_space = spaces.Box(-2.1, 2.1, (2,), np.float64)
        self.action_space = spaces.Box(-1, 1, (2,), np.float32) if has_a_box else spaces.Discrete(9)
        angles = np.arange(8) * math.tau / 8
        self._directions = np.vstack([np.column_stack([np.cos(angles), np.sin(angles)]), (0, 0)])

    def reset(self, *, seed: int | None = None, options: Any = None):
        super().reset(seed=seed)
        self._place = self.np_random.uniform(-2, 2, 2)
        while names_at(self._discs, *self._place):
            self._place = self.np_random.uniform(-2, 2, 2)
        return self._place.copy(), {"propositions": set()}

    def step(self, action):
        assert self.action_space.contains(action)
        self._place = self._place + 0.08 * (action if np.ndim(action) else self._directions[action])
        is_outside = bool(abs(self._place).max() > 2)
        info = {"propositions": names_at(self._discs, *self._place)}
        return self._place.copy(), 0.0, is_outside, False, info


class Unicycle(gymnasium.Env):
    """It drives from the left of a yard of 6 × 6 m to a goal on the right, past six hazards.

    The actions are its speed and its rate of turn. Each step is noisy, and a band across the
    middle has a current. A fence keeps it in the yard. The `layout` is a seed.
    """

    def __init__(self, layout: int) -> None:
        random = np.random.default_rng(layout)
        self.discs = [("goal", random.uniform(4.8, 5.4), random.uniform(1, 5), 0.4)]
        while len(self.discs) < 7:
            x, y = random.uniform((1.8, 0.3), (4.4, 5.7))
            radius = random.uniform(0.25, 0.5)
            if all(math.hypot(x - a, y - b) > radius + r + 0.3 for _, a, b, r in self.discs):
                self.discs.append(("hazard", x, y, radius))
        self._current = random.choice([-0.03, 0.03])
        low, high = np.array([(0, 0, -math.pi), (6, 6, math.pi)])
        self.observation_space = spaces.Box(low, high, dtype=np.float64)
        self.action_space = spaces.Box(np.float32([0, -1]), np.float32([1, 1]))

    def reset(self, *, seed: int | None = None, options: Any = None):
        super().reset(seed=seed)
        self._pose = self.np_random.uniform((0.3, 0.5, -math.pi), (1.0, 5.5, math.pi))
        return self._pose.copy(), {"labels": set()}

    def step(self, action):
        speed, turn = np.clip(action, self.action_space.low, self.action_space.high)
        x, y, heading = self._pose
        drift = self._current if 2.5 < x < 3.5 else 0.0
        change = (
            0.1 * speed * math.cos(heading),
            0.1 * speed * math.sin(heading) + drift,
            0.3 * turn,
        )
        x, y, heading = self._pose + self.np_random.normal(change, (0.02, 0.02, 0.05))
        self._pose = np.array([*np.clip((x, y), 0, 6), (heading + math.pi) % math.tau - math.pi])
        return self._pose.copy(), 0.0, False, False, {"labels": names_at(self.discs, x, y)}


def on_the_flag(observation) -> set[str]:
    return {"flag"} if observation[0] >= 0.5 else set()


def has_fallen(observation) -> set[str]:
    x, _, angle, _ = observation
    return {"fallen"} if abs(x) > 2.4 or abs(angle) > math.radians(12) else set()


class Stage(NamedTuple):
    """Reach a place with all the names `reach`, and until then none of `avoid`."""

    reach: str
    avoid: str = ""


def steps_for(word: Word, *stages: Stage, start: int = 0) -> float:
    """Return the step at which a word has passed the stages in turn; infinite if it does not."""
    for reach, avoid in stages:
        for step in range(start, len(word)):
            if set(reach.split()) <= word[step]:
                start = step
                break
            if word[step] & set(avoid.split()):
                return math.inf
        else:
            return math.inf
    return start


def _fifth(word: Word) -> float:
    """For `(blue -> F magenta) U (yellow | ((green & blue) & F orange))`."""
    best = math.inf
    owed = 0.0
    for step, names in enumerate(word):
        if "yellow" in names:
            best = min(best, max(step, owed))
        if {"green", "blue"} <= names:
            best = min(best, max(steps_for(word, Stage("orange"), start=step), owed))
        if "blue" in names:
            owed = steps_for(word, Stage("magenta"), start=step)
    return best


class Task(NamedTuple):
    """`steps` gives those in which a word has succeeded, which are infinite if it has not."""

    make: Callable[[], gymnasium.Env]
    mission: str
    steps: Callable[[Word], float]
    labels: Callable[[Any], set[str]] | None = None


def flatworld(**how: Any) -> gymnasium.Env:
    return gymnasium.wrappers.TimeLimit(FlatWorld(**how), 500)


FLATWORLD_TASKS = [
    Task(
        flatworld,
        "F((red & magenta) & F((blue & green) & F yellow))",
        lambda word: steps_for(word, Stage("red magenta"), Stage("blue green"), Stage("yellow")),
    ),
    Task(
        flatworld,
        "F(orange & (!red U magenta))",
        lambda word: min(
            steps_for(word, Stage("orange"), Stage("magenta", "red"), start=step)
            for step in range(len(word))
            if step == 0 or "orange" in word[step]
        ),
    ),
    Task(
        flatworld,
        "(!red U (green & blue & aqua)) & F(orange & F(red & magenta))",
        lambda word: max(
            steps_for(word, Stage("green blue aqua", "red")),
            steps_for(word, Stage("orange"), Stage("red magenta")),
        ),
    ),
    Task(
        flatworld,
        "((!yellow & !orange) U (green & blue)) & (!green U magenta)",
        lambda word: max(
            steps_for(word, Stage("green blue", "yellow orange")),
            steps_for(word, Stage("magenta", "green")),
        ),
    ),
    Task(flatworld, "(blue -> F magenta) U (yellow | ((green & blue) & F orange))", _fifth),
]
MOUNTAIN_CAR = Task(
    lambda: gymnasium.make("MountainCar-v0"),
    "F flag",
    lambda word: steps_for(word, Stage("flag")),
    on_the_flag,
)
CART_POLE = Task(
    lambda: gymnasium.make("CartPole-v1"),
    "G !fallen",
    lambda word: 500 if len(word) > 500 and not any(word) else math.inf,
    has_fallen,
)


def unicycle(layout: int) -> Task:
    return Task(
        lambda: gymnasium.wrappers.TimeLimit(Unicycle(layout), 300),
        "F goal & G !hazard",
        lambda word: steps_for(word, Stage("goal", "hazard")),
    )


def drawn_discs(layout: int) -> Discs:
    """FlatWorld's discs in other places: turned by any angle, mirrored, and each a little moved."""
    random = np.random.default_rng(layout)
    turn = np.exp(1j * random.uniform(0, math.tau))
    discs = []
    for name, x, y, radius in FLATWORLD:
        centre = 0.95 * turn * complex(x, -y) + complex(*random.uniform(-0.04, 0.04, 2))
        discs.append((name, centre.real, centre.imag, radius))
    return discs


def judged(task: Task, policy: Any, runs: int) -> tuple[float, float]:
    """Return the share of runs that succeed, and their mean steps, by `start` and `step` alone."""
    env = task.make()
    steps = []
    for run in range(runs):
        observation, info = env.reset(seed=10_000 + run)
        memory = policy.start
        word = []
        is_over = False
        while True:
            told = info.get("labels", info.get("propositions"))
            word.append(task.labels(observation) if task.labels else told)
            if is_over or (len(word) % 25 == 0 and task.steps(word) < math.inf):
                break
            memory, action = policy.step(memory, observation, word[-1])
            observation, _, terminated, truncated, info = env.step(action)
            is_over = terminated or truncated
        steps.append(task.steps(word))
    succeeded = [one for one in steps if one < math.inf]
    return len(succeeded) / runs, float(np.mean(succeeded)) if succeeded else math.nan


def _is_up(observation) -> set[str]:
    return {"up"} if observation[0] > 0.95 else set()


PENDULUM = Task(
    lambda: gymnasium.make("Pendulum-v1"),
    "F G up",
    lambda word: 200 if len(word) > 200 and all(word[-50:]) else math.inf,
    _is_up,
)
