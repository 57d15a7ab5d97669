"""Families of worlds to learn in. Each seed draws a new one."""

import tempfile
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
import yaml

from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.scenario.loading import Scenario, load_scenario, set_up
from accrl_ros.scenario.spec import SHIPPED
from accrl_ros.util.errors import InputError
from accrl_ros.world.dynamics import Dynamics
from accrl_ros.world.grid import Grid
from accrl_ros.world.moves import DIRECTIONS, DOWN, LEFT, RIGHT, UP
from accrl_ros.world.world import World
from testbed.commands import scenario_file


def written(**keys: Any) -> Scenario:
    with tempfile.TemporaryDirectory() as folder:
        return load_scenario(scenario_file(Path(folder), keys, "world"))


def case(name: str, seed: int, **world: Any) -> Scenario:
    """One of the paper's, with its chances drawn anew. The shipped world has seed 0."""
    keys = yaml.safe_load((SHIPPED / f"{name}.yaml").read_text(encoding="utf-8"))
    keys["world"] |= {"seed": seed + 1, **world}
    del keys["learner"]
    return written(**keys)


def windy(seed: int) -> Scenario:
    """A chasm with two bridges. On the near one, a wind that no map shows blows the robot off."""
    random = np.random.default_rng(seed)
    near = int(random.integers(1, 4))
    far = int(random.integers(7, 9))
    first = int(random.integers(3, 5))
    drawing = np.full((10, 10), ".")
    drawing[:, first : first + 3] = "x"
    drawing[near - 1 : near + 2, first : first + 3] = "."
    drawing[far - 1 : far + 2, first : first + 3] = "."
    drawing[near + 2, first : first + 3] = "x"
    drawing[near, 0] = "s"
    drawing[near, 9] = "g"
    scenario = written(
        mission="F g & G !x",
        world={"layout": "\n".join(map("".join, drawing)), "seed": seed, "intended": [0.8, 0.9]},
        start={"char": "s"},
    )
    chances = scenario.world.dynamics.chances.reshape(10, 10, 9, 9)
    gust = random.uniform(0.35, 0.6)
    bridge = chances[: near + 2, first : first + 3]
    bridge[:] = (1 - gust) * bridge + gust * np.eye(9)[DOWN]
    return scenario


def bridge(seed: int) -> Scenario:
    """Three cells wide and four long, over a drop. One move in 25 slips."""
    random = np.random.default_rng(seed)
    middle = int(random.integers(3, 17))
    first = int(random.integers(6, 11))
    drawing = np.full((20, 20), ".")
    drawing[:, first : first + 4] = "x"
    drawing[middle - 1 : middle + 2, first : first + 4] = "."
    drawing[random.integers(20), 1] = "s"
    drawing[random.integers(20), 18] = "g"
    world = {"layout": "\n".join(map("".join, drawing)), "intended": 0.96}
    world["slip"] = ("side", "any")[seed % 2]
    return written(mission="F g & G !x", world=world, start={"char": "s"})


def with_signals_and_tasks(seed: int) -> Scenario:
    random = np.random.default_rng(seed)
    horn = random.uniform(0.05, 0.3)
    works = random.uniform(0.3, 0.9)
    return written(
        mission="F(photo & F d) & G(forklift -> !l) & G !x",
        world={"layout": "d..l...\n...l.x.\n.x.l..s", "seed": seed},
        signals={
            "horn": {"turns_on": horn, "turns_off": 1},
            "forklift": {"after": "horn", "turns_on": 1, "turns_off": 0.4},
        },
        tasks={"photo": {"at": "s", "chance": works, "tries": 2}},
    )


def random_world(seed: int) -> Scenario:
    """With the paper's slip, and starts anywhere. Drawn until its mission can be done."""
    random = np.random.default_rng(seed)
    side = 14
    while True:
        cells = random.permutation(side**2)
        goals = "abcd"[: random.integers(3, 5)]
        drawing = np.full(side**2, ".")
        drawing[cells[: round(cells.size / 12)]] = "x"
        drawing[cells[-len(goals) :]] = list(goals)
        world = {"layout": "\n".join(map("".join, drawing.reshape(side, side))), "seed": seed}
        world |= {"slip": "any"}
        try:
            scenario = written(mission=_mission_of(goals, random), world=world)
        except InputError:
            continue
        if Evaluator(scenario).best_probability() > 0.2:
            return scenario


def _mission_of(goals: str, random: np.random.Generator) -> str:
    """The goals in order, in any order, or in any order with the last one last."""
    in_order = "".join(f"F({goal} & " for goal in goals[:-1]) + f"F {goals[-1]}"
    in_order += ")" * (len(goals) - 1)
    any_order = " & ".join(f"F {goal}" for goal in goals)
    with_a_last = " & ".join(f"F({goal} & F {goals[-1]})" for goal in goals[:-1])
    return f"{random.choice([in_order, any_order, with_a_last])} & G !x"


def absorbing_states(_seed: int) -> Scenario:
    """The grid of Bozkurt et al. (ICRA 2020)."""
    return written(
        mission="(F G a | F G b) & G !c",
        world={
            "layout": ". . c .\n. . a b\n# . c .\nb . a .\n. c . c",
            "actions": "four",
            "intended": 0.8,
            "absorbing": [7, 12, 14],
        },
    )


def frozen_lake(_seed: int) -> Scenario:
    """The true model of Gymnasium's own, read from its table."""
    lake = gymnasium.make("FrozenLake-v1").unwrapped
    chances = np.zeros((16, 4, 16))
    for cell, actions in lake.P.items():
        for action, outcomes in actions.items():
            for chance, end, _, _ in outcomes:
                chances[cell, action, end] += chance
    dynamics = Dynamics(np.tile(np.arange(16), (16, 1)), chances, np.ones((16, 4), bool))
    regions = {"hole": lake.desc.ravel() == b"H", "goal": lake.desc.ravel() == b"G"}
    world = World(Grid(np.zeros((4, 4), bool)), regions, dynamics)
    return set_up(Path("lake"), world, "!hole U goal", np.array([0]), _SETTINGS)


def rooms(seed: int) -> Scenario:
    """Twelve rooms of 3 × 3 cells, to be patrolled from corner to corner. Drawn until it can be."""
    random = np.random.default_rng(seed)
    while True:
        scenario = _draw_rooms(random)
        if Evaluator(scenario).optimum()[0].probability > 0.5:
            return scenario


_SETTINGS = load_scenario("office").settings
_ROWS = 9
_COLUMNS = 12
_SIDEWAYS = {LEFT: (UP, DOWN), RIGHT: (UP, DOWN), UP: (LEFT, RIGHT), DOWN: (LEFT, RIGHT)}


def _draw_rooms(random: np.random.Generator) -> Scenario:
    """The walls lie between cells. Moves are sure, but on ice two in five go sideways."""
    size = _ROWS * _COLUMNS
    place = np.stack(np.divmod(np.arange(size), _COLUMNS), axis=1)
    ahead = place[:, None] + DIRECTIONS[:4]
    in_room = (ahead // 3 == place[:, None] // 3).all(axis=2)
    neighbours = np.where(in_room, ahead @ [_COLUMNS, 1], np.arange(size)[:, None])
    centres = np.flatnonzero((place % 3 == 1).all(axis=1))
    for centre in centres:
        for way, back, step, across in ((RIGHT, LEFT, 1, _COLUMNS), (DOWN, UP, _COLUMNS, 1)):
            door = centre + step + across * random.integers(-1, 2)
            if (ahead[door, way] < (_ROWS, _COLUMNS)).all():
                ways = random.choice(["both", "there", "back", "none"], p=[0.65, 0.1, 0.1, 0.15])
                if ways in ("both", "there"):
                    neighbours[door, way] = door + step
                if ways in ("both", "back"):
                    neighbours[door + step, back] = door

    stops = dict(zip("abcd", centres[[0, 3, 11, 8]], strict=True))
    others = random.permutation(np.setdiff1d(np.arange(size), list(stops.values())))
    hazards = others[:8]
    start = others[8:9]
    beside = np.setdiff1d(np.flatnonzero(np.isin(neighbours, hazards).any(axis=1)), hazards)
    chances = np.tile(np.eye(4), (size, 1, 1))
    for ice in (*random.choice(beside, 3, replace=False), *others[9:12]):
        for action, sides in _SIDEWAYS.items():
            chances[ice, action, [action, *sides]] = 0.6, 0.2, 0.2
    regions = {name: np.arange(size) == cell for name, cell in stops.items()}
    regions["x"] = np.isin(np.arange(size), hazards)
    dynamics = Dynamics(neighbours, chances, np.ones((size, 4), bool))
    world = World(Grid(np.zeros((_ROWS, _COLUMNS), bool)), regions, dynamics)
    return set_up(Path("rooms"), world, "GFa & GFb & GFc & GFd & G!x", start, _SETTINGS)


TWO_STOPS = {
    "mission": "F(shelf & F dock) & G !keep_out",
    "regions": {
        "shelf": {"rect": [-2.25, -0.25, -1.75, 0.25]},
        "dock": {"rect": [1.5, -0.25, 2.0, 0.25]},
        "keep_out": {"rect": [0.25, -0.75, 0.75, 0.5]},  # across the shortest ways
    },
}
"""A scenario for the TurtleBot3 world."""
